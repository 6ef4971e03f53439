"""This module takes an invented epidemic to what would be reported of it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from epifit.data.periods import WEEK
from epifit.forecasters.auto.panel import DETAIL_DAYS, Panel
from epifit.preprocessing.seasonality import HISTORY_YEARS
from epifit.support.arrays import Array
from epifit.support.statistics import last
from training.examples import Case

LARGEST_COUNT = 1e9  # that a Poisson distribution is drawn for
Chances = dict[float, float]  # by value

_NOISE_FACTORS: Chances = {0: 0.35, 0.3: 0.3, 1: 0.25, 2: 0.1}
_RATE_CHANCE = 0.15  # that a batch is of rates, which have no counting noise
_ROUNDED_CHANCE = 0.15  # that a region's counts are only rounded, as a model's output is
_SHOCK_DEGREES = 5  # of freedom, of the Student-t distribution of a drift's shocks
_LAST_CHANGE, _REPORTING_DRIFTS = (
    (0.05, 0.6),
    (0.05, 0.4),
)  # years back, and the size of half a year's change in the log
_START_UP_CHANCE, _START_UP_DEPTHS, _START_UP_YEARS = 0.4, (1, 5), (0.1, 1)


class Observed(NamedTuple):
    values: Array  # [region, time]
    events: bool


def by_region(chances: Chances, regions: int, rng: Generator) -> Array:
    """Choose one of the values for each, as [region, 1]."""
    return rng.choice(list(chances), (regions, 1), p=list(chances.values()))


def shocks(shape: tuple[int, int], rng: Generator) -> Array:
    return rng.standard_t(_SHOCK_DEGREES, shape)


def partly_shared_shocks(shape: tuple[int, int], shared: float, rng: Generator) -> Array:
    """All regions have that share of the variance in common."""
    return np.sqrt(shared) * shocks((1, shape[1]), rng) + np.sqrt(1 - shared) * shocks(shape, rng)


def drift(daily_shocks: Array, size: float, kept: float) -> Array:
    """Give x(t) = kept × x(t − 1) + size × shock(t)."""
    return lfilter([size], [1, -kept], daily_shocks)


def observed(expected: Array, rng: Generator, noise: float) -> Observed:
    """Observe the values exactly, with counting noise, or with more than that.

    `noise` is the usual deviation of that excess's log.
    """
    deviations = noise * by_region(_NOISE_FACTORS, len(expected), rng)
    noisy = expected * rng.lognormal(0, 1, expected.shape) ** deviations
    if rng.random() < _RATE_CHANCE:
        return Observed(noisy, events=False)
    only_rounded = rng.random((len(expected), 1)) < _ROUNDED_CHANCE
    counts = rng.poisson(noisy.clip(0, LARGEST_COUNT))
    return Observed(np.where(only_rounded, np.round(noisy), counts), events=True)


def by_week(daily: Observed, past_weeks: int, additive: bool, by_day: bool) -> Case:
    """Make each region a dataset of the first weeks, which show their last days if the reports are `by_day`."""
    days = daily.values.astype(float)
    weeks = days.reshape(len(days), -1, WEEK)
    levels = weeks.sum(axis=2) if additive else weeks[:, :, -1]
    past = Panel.of_levels(levels[:, :past_weeks], daily.events, additive)
    if by_day:
        past = replace(past, days=last(days[:, : WEEK * past_weeks], DETAIL_DAYS))
    return Case(past, levels[:, past_weeks:], alone=True, kept=len(days))


def with_other_past(case: Case, chance: float, rng: Generator) -> Case:
    """With that chance, scale the earlier years, as when testing changes or reporting starts from nothing."""
    panel = case.panel
    if rng.random() >= chance:
        return case
    years_back = np.arange(panel.levels.shape[1])[::-1] / panel.year
    knots = rng.uniform(*_LAST_CHANGE) + np.arange(2 * HISTORY_YEARS) / 2
    steps = rng.uniform(*_REPORTING_DRIFTS) * shocks((1, len(knots) - 1), rng)[0]
    logs = np.interp(years_back, knots, np.append(0, steps.cumsum()))
    if years_back[0] > knots[1] and rng.random() < _START_UP_CHANCE:
        in_full = rng.uniform(knots[1], years_back[0])
        logs -= rng.uniform(*_START_UP_DEPTHS) * np.clip((years_back - in_full) / rng.uniform(*_START_UP_YEARS), 0, 1)
    levels = panel.levels * np.exp(logs)
    levels = np.where(panel.unit, np.floor(levels + rng.random(levels.shape)), levels)
    return replace(case, panel=replace(panel, levels=levels))
