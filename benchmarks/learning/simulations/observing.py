"""From an invented epidemic to what would be reported of it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from epifit.data.periods import WEEK
from epifit.forecasting.predictors.pooling.panel import DETAIL_DAYS, Panel, closing_growth
from epifit.forecasting.predictors.pooling.statistics import earlier
from epifit.support.arrays import Array

LARGEST_COUNT = 1e9  # that a Poisson law is drawn for
Chances = dict[float, float]  # by value

_NOISE_FACTORS: Chances = {0: 0.35, 0.3: 0.3, 1: 0.25, 2: 0.1}
_RATE_CHANCE = 0.15  # that a batch is of rates, which have no counting noise
_ROUNDED_CHANCE = 0.15  # that a region's counts are only rounded, as a model's output is
_SHOCK_DEGREES = 5  # of freedom, of the Student-t law of a drift's shocks


class Observed(NamedTuple):
    values: Array  # [region, time]
    events: bool


class Split(NamedTuple):
    past: Panel
    future: Array  # [region, week]


def by_region(chances: Chances, regions: int, rng: Generator) -> Array:
    """One of the values for each, as [region, 1]."""
    return rng.choice(list(chances), (regions, 1), p=list(chances.values()))


def shocks(shape: tuple[int, int], rng: Generator) -> Array:
    return rng.standard_t(_SHOCK_DEGREES, shape)


def drift(daily_shocks: Array, size: float, kept: float) -> Array:
    """x(t) = kept × x(t − 1) + size × shock(t)."""
    return lfilter([size], [1, -kept], daily_shocks)


def observed(expected: Array, rng: Generator, noise: float) -> Observed:
    """Exactly, with counting noise, or with more than that. `noise` is the usual deviation of that excess's log."""
    deviations = noise * by_region(_NOISE_FACTORS, len(expected), rng)
    noisy = expected * rng.lognormal(0, 1, expected.shape) ** deviations
    if rng.random() < _RATE_CHANCE:
        return Observed(noisy, events=False)
    only_rounded = rng.random((len(expected), 1)) < _ROUNDED_CHANCE
    counts = rng.poisson(noisy.clip(0, LARGEST_COUNT))
    return Observed(np.where(only_rounded, np.round(noisy), counts), events=True)


def split(daily: Observed, past_weeks: int, additive: bool, by_day: bool) -> Split:
    """Into the first weeks, which show their days if the reports are `by_day`, and the weeks that follow."""
    days = daily.values.astype(float)
    weeks = days.reshape(len(days), -1, WEEK)
    levels = weeks.sum(axis=2) if additive else weeks[:, :, -1]
    past = Panel.of_levels(levels[:, :past_weeks], daily.events, additive)
    if by_day:
        past = replace(
            past,
            closing_growth=closing_growth(weeks[:, :past_weeks], float(daily.events)),
            days=earlier(days[:, : WEEK * past_weeks], 0, DETAIL_DAYS),
        )
    return Split(past, levels[:, past_weeks:])
