"""This module takes years of an invented disease to examples, as counts or as noisy samples, by week or by month."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from epifit.data.kinds import Step
from epifit.data.periods import DAYS_IN, WEEK
from epifit.forecasters.auto.inputs import REACH
from epifit.forecasters.auto.panel import Panel
from epifit.support.arrays import TRACE, Array
from training.examples import Case
from training.simulations.observing import LARGEST_COUNT, drift, shocks, with_other_past

_ORIGINS = 3  # in each dataset
_LEAST_PAST = 6  # periods
_MONTHLY_CHANCE, _ALONE_CHANCE, _ONE_REGION_CHANCE = 0.2, 0.25, 0.2
_INDICATOR_CHANCE, _LEADS = 0.25, (1, 5)  # the second is the range of periods by which one is ahead
_DRIVER_CHANCE, _WEATHER_KEPT, _WEATHER_EFFECTS = 0.4, (0, 0.8), (0.1, 0.9)
_LOG_INDICATOR_NOISE, _INDICATOR_POWERS = np.log([0.01, 0.4]), (0.6, 1.2)
_INDICATOR_DRIFT = {"size": 0.3, "kept": 0.95}
_OTHER_PAST_CHANCE = 0.12
_ROUGH_CHANCE, _LOG_CLUSTER_SIZES = 0.3, np.log([0.3, 10])
_ACCIDENT_CHANCES, _ACCIDENT_SIZE = (0, 0.08), 0.6  # the second is the deviation of their log
_SAMPLED_CHANCE = 0.25  # that the values are a noisy level, as those of wastewater are
_SAMPLE_NOISE, _COUNT_NOISE = (0.1, 0.6), (0.0, 0.3)  # the ranges of the deviation of a week's log
_LOG10_SIZES, _SIZE_SPREAD = (0, 3.3), 0.8  # of a week's mean count, and the deviation of the regions' logs about it


def surveyed(weekly: Array, rng: Generator) -> Iterator[Case]:
    """`weekly` is the true course, as [region, week], in any unit."""
    weekly = weekly[: 1 if rng.random() < _ONE_REGION_CHANCE else None]
    step: Step = "month" if rng.random() < _MONTHLY_CHANCE else "week"
    course = by_month(weekly) if step == "month" else weekly
    indicator = None
    if rng.random() < _INDICATOR_CHANCE:
        course, indicator = _driven(course, rng) if rng.random() < _DRIVER_CHANCE else (course, _measured(course, rng))
    sizes = 10 ** rng.uniform(*_LOG10_SIZES) * rng.lognormal(0, _SIZE_SPREAD, (len(course), 1))
    sampled = rng.random() < _SAMPLED_CHANCE
    noise = rng.uniform(*(_SAMPLE_NOISE if sampled else _COUNT_NOISE)) * shocks(course.shape, rng)
    if step == "month":
        sizes, noise = sizes * DAYS_IN[step] / WEEK, noise / np.sqrt(DAYS_IN[step] / WEEK)
    levels = sizes * course / course.mean(axis=1, keepdims=True) * np.exp(noise)
    if rng.random() < _ROUGH_CHANCE:
        levels = _roughly_reported(levels, rng)
    if not sampled:
        levels = rng.poisson(levels.clip(0, LARGEST_COUNT)).astype(float)
    panel = Panel.of_levels(levels, events=not sampled, additive=not sampled, step=step)
    for origin in rng.integers(_LEAST_PAST, levels.shape[1] - REACH[step], _ORIGINS):
        if indicator is None:
            yield with_other_past(Case.cut(panel, origin, alone=rng.random() < _ALONE_CHANCE), _OTHER_PAST_CHANCE, rng)
            continue
        lead = int(rng.integers(*_LEADS))
        leading = Panel.of_levels(indicator[:, lead : origin + 1 + lead], events=False, step=step)
        yield Case.cut(panel, origin, indicators={"indicator": leading})


def _roughly_reported(levels: Array, rng: Generator) -> Array:
    """Let cases come in clusters, and let some reports be far too high or too low."""
    cluster_size = np.exp(rng.uniform(*_LOG_CLUSTER_SIZES))
    accidents = (rng.random(levels.shape) < rng.uniform(*_ACCIDENT_CHANCES)) * rng.normal(
        0, _ACCIDENT_SIZE, levels.shape
    )
    return rng.gamma(levels / cluster_size, cluster_size) * np.exp(accidents)


def _driven(course: Array, rng: Generator) -> tuple[Array, Array]:
    """Give a course that the weather moves too, and that weather."""
    weather = drift(rng.normal(size=course.shape), 1, rng.uniform(*_WEATHER_KEPT))
    weather /= weather.std()
    return course ** rng.random() * np.exp(rng.uniform(*_WEATHER_EFFECTS) * weather), np.exp(weather / 2)


def _measured(weekly: Array, rng: Generator) -> Array:
    """Give another measure of the same course, with noise and a drift of its own."""
    noise, wandering = (np.exp(rng.uniform(*_LOG_INDICATOR_NOISE)) * shocks(weekly.shape, rng) for _ in range(2))
    return (weekly + TRACE) ** rng.uniform(*_INDICATOR_POWERS) * np.exp(noise + drift(wandering, **_INDICATOR_DRIFT))


def by_month(weekly: Array) -> Array:
    weeks = np.arange(weekly.shape[1] + 1)
    edges = np.arange(0, weeks[-1], DAYS_IN["month"] / WEEK)
    return np.diff([np.interp(edges, weeks, np.append(0, row.cumsum())) for row in weekly])
