"""From years of an invented disease to examples, as counts or as noisy samples, by week or by month."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from benchmarks.learning.examples import REACH, Examples, at_origin
from benchmarks.learning.simulations.observing import LARGEST_COUNT, shocks
from epifit.data.kinds import Step
from epifit.data.periods import DAYS_IN, WEEK
from epifit.forecasting.predictors.pooling.panel import Panel
from epifit.support.arrays import Array

_ORIGINS = 3  # in each dataset
_LEAST_PAST = 6  # periods
_MONTHLY_CHANCE, _ALONE_CHANCE = 0.25, 0.3
_SAMPLED_CHANCE = 0.25  # that the values are a noisy level, as those of wastewater are
_SAMPLE_NOISE, _COUNT_NOISE = (0.1, 0.6), (0.0, 0.25)  # the ranges of the deviation of a week's log
_LOG10_SIZES, _SIZE_SPREAD = (0.3, 3.3), 0.8  # of a week's mean count, and the deviation of the regions' logs about it


def surveyed(weekly: Array, rng: Generator) -> Iterator[Examples]:
    """`weekly` is the true course, as [region, week], in any unit."""
    sizes = 10 ** rng.uniform(*_LOG10_SIZES) * rng.lognormal(0, _SIZE_SPREAD, (len(weekly), 1))
    sampled = rng.random() < _SAMPLED_CHANCE
    noise = rng.uniform(*(_SAMPLE_NOISE if sampled else _COUNT_NOISE)) * shocks(weekly.shape, rng)
    levels = sizes * weekly / weekly.mean(axis=1, keepdims=True) * np.exp(noise)
    step: Step = "month" if rng.random() < _MONTHLY_CHANCE else "week"
    if step == "month":
        levels = _by_month(levels)
    if not sampled:
        levels = rng.poisson(levels.clip(0, LARGEST_COUNT)).astype(float)
    panel = Panel.of_levels(levels, events=not sampled, additive=not sampled, step=step)
    for origin in rng.integers(_LEAST_PAST, levels.shape[1] - REACH[step], _ORIGINS):
        yield at_origin(panel, origin, alone=rng.random() < _ALONE_CHANCE)


def _by_month(weekly: Array) -> Array:
    weeks = np.arange(weekly.shape[1] + 1)
    edges = np.arange(0, weeks[-1], DAYS_IN["month"] / WEEK)
    return np.diff([np.interp(edges, weeks, np.append(0, row.cumsum())) for row in weekly])
