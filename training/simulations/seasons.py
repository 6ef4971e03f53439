"""This module invents yearly epidemics, from all alike to hardly so, in regions that may lie in both hemispheres.

Time is in weeks.
"""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from epifit.data.periods import WEEK, YEAR
from epifit.forecasters.auto.inputs import REACH
from epifit.forecasters.auto.panel import Panel
from epifit.support.arrays import TRACE, Array, Integers
from training.examples import Case
from training.simulations.observing import drift, observed, partly_shared_shocks, with_other_past

_YEAR_WEEKS, _YEAR_MONTHS = YEAR / WEEK, 12
_YEARS, _CYCLIC_YEARS = (2, 15), (8, 20)
_REGIONS = 3, 13
_ORIGINS, _RISING_ORIGINS = 3, 4  # in each dataset, after the first third
_RISE_PERIODS = 2
_MONTHLY_CHANCE = 0.15
_ADDITIVE_CHANCE = 0.75
_OTHER_PAST_CHANCE = 0.15
_ALONE_CHANCE = 0.3  # that each region learns from its own past only

_WIDTHS = 2.5, 9  # weeks
_SLOWER_FALL = 1, 1.5  # the width after the peak, over that before
_SHAPES = 1.3, 2.2  # 2 is a bell curve, and less has longer tails
_ROUNDED_TOP = 0.3  # added to the squared distance from a peak
_LOG10_FLOORS = -3, -0.3  # of the level between seasons, over a usual peak
_LOG10_SIZES, _SIZE_SPREAD = (1.3, 4), 0.8  # of a usual peak, and the deviation of the regions' logs about it
_NOISE = 0.15  # of a period's log

_REGION_DELAY = 1.5  # weeks: the deviation of a region's usual peak
_SOUTHERN_SHARES = {0: 0.85, 0.4: 0.15}  # of the regions, by chance
# Deviations from year to year, at an irregularity of 1.
_IRREGULARITIES = 0, 0, 0.3, 0.6, 1, 1, 1.5  # each as likely
_SHARED_DELAY, _OWN_DELAY = 3, 1.2  # weeks
_SHARED_LOG_HEIGHT, _OWN_LOG_HEIGHT = 0.45, 0.25
_SHARED_LOG_WIDTH = 0.15

_UNTIMELY_CHANCE, _UNTIMELY_WEEKS = 0.2, (-6, 11)  # by which a season comes early, on top of that
_OUTSIZED_CHANCE, _OUTSIZED_FACTORS = 0.08, (1.5, 4)  # that a season is far larger, as a new strain's is
_SKEW = 0.35
_WANDERING, _WANDERING_KEPT = 0.05, 0.85  # of the log, in each period
_CYCLE_YEARS, _CYCLE_DEPTHS = (2, 2, 3, 3, 4), (0.7, 3)  # the last is of the small years' log
_BREAK_CHANCE, _BREAK_SIZES = 0.4, (0.1, 0.5)
_BREAK_WEEKS, _BREAK_LENGTH, _RECOVERY = (-3, 4), 1.2, (3, 10)  # the first is a mean and a deviation, from the peak

_FLAT_CHANCE = 0.2  # that one region goes its own way, and hardly moves
_FLAT_SIZE, _FLAT_WALK = 30, 0.002  # times its usual peak, and the deviation of its growth
_SPARED_CHANCE, _LOG10_SPARED_RATES = 0.2, (-3.5, -1.5)  # that one has only stray cases, and those of a period


def seasons(rng: Generator, datasets: int, cyclic: bool = False) -> Iterator[Case]:
    """In `cyclic` ones only every few years is large, and the history is long enough to show that."""
    for _ in range(datasets):
        years, regions = int(rng.integers(*(_CYCLIC_YEARS if cyclic else _YEARS))), int(rng.integers(*_REGIONS))
        monthly = rng.random() < _MONTHLY_CHANCE
        periods_a_year = _YEAR_MONTHS if monthly else YEAR / WEEK
        past = int(years * periods_a_year)
        periods = past + REACH["month" if monthly else "week"]
        curves = _curves(np.arange(periods) / periods_a_year * _YEAR_WEEKS, years, regions, cyclic, rng)
        sizes = 10 ** rng.uniform(*_LOG10_SIZES) * rng.lognormal(0, _SIZE_SPREAD, (regions, 1))
        levels, events = observed(curves * sizes, rng, _NOISE)
        if rng.random() < _FLAT_CHANCE:
            walk = np.cumsum(rng.normal(0, _FLAT_WALK, periods))
            levels[0] = np.round(sizes[0] * _FLAT_SIZE * np.exp(walk))
        if events and rng.random() < _SPARED_CHANCE:
            levels[-1] = rng.poisson(10 ** rng.uniform(*_LOG10_SPARED_RATES), periods)
        additive = rng.random() < _ADDITIVE_CHANCE
        panel = Panel.of_levels(levels.astype(float), events, additive, "month" if monthly else "week")
        for origin in _origins(curves[:, :past], rng):
            yield with_other_past(Case.cut(panel, origin, alone=rng.random() < _ALONE_CHANCE), _OTHER_PAST_CHANCE, rng)


def _origins(curves: Array, rng: Generator) -> Integers:
    """Draw some at any time, and some by how much the curves have just risen, since a year has few such periods."""
    times = np.arange(curves.shape[1] // 3, curves.shape[1])
    rises = np.maximum(curves[:, times] - curves[:, times - _RISE_PERIODS], 0).mean(axis=0) + TRACE
    return np.append(rng.choice(times, _ORIGINS), rng.choice(times, _RISING_ORIGINS, p=rises / rises.sum()))


def _curves(t: Array, years: int, regions: int, cyclic: bool, rng: Generator) -> Array:
    """Give the sum of one curve for each season, as [region, period]. A usual peak is near 1."""
    irregularity, usual_width = rng.choice(_IRREGULARITIES), rng.uniform(*_WIDTHS)
    shape, floor = rng.uniform(*_SHAPES), 10 ** rng.uniform(*_LOG10_FLOORS)
    season_numbers = np.arange(-1, years + 3)[:, None]  # with those whose tails reach into the data
    shared, own = (1, len(season_numbers), 1), (regions, len(season_numbers), 1)

    def by_season(shared_deviation: float, own_deviation: float) -> Array:
        return irregularity * (rng.normal(0, shared_deviation, shared) + rng.normal(0, own_deviation, own))

    delays = _region_delays(regions, rng)
    usual_peaks = _YEAR_WEEKS * season_numbers + rng.uniform(0, _YEAR_WEEKS) + delays
    peaks = usual_peaks + by_season(_SHARED_DELAY, _OWN_DELAY)
    peaks -= (irregularity > 0) * (rng.random(shared) < _UNTIMELY_CHANCE) * rng.uniform(*_UNTIMELY_WEEKS, shared)
    log_heights = by_season(_SHARED_LOG_HEIGHT, _OWN_LOG_HEIGHT)
    heights = np.exp(log_heights - _SKEW * np.square(log_heights.clip(max=1)))  # few are far above the usual
    is_outsized = rng.random(shared) < irregularity * _OUTSIZED_CHANCE
    heights *= np.where(is_outsized, rng.uniform(*_OUTSIZED_FACTORS, shared), 1)
    if cyclic:
        phases = season_numbers % rng.choice(_CYCLE_YEARS)
        heights = heights * np.exp(-rng.uniform(*_CYCLE_DEPTHS) * (phases > 0))
        peaks = peaks + rng.normal(0, _SHARED_DELAY) * phases
    widths = usual_width * np.exp(irregularity * rng.normal(0, _SHARED_LOG_WIDTH, shared))
    distance = (t - peaks) / (widths * np.where(t > peaks, rng.uniform(*_SLOWER_FALL), 1))
    log_fall = (np.square(distance) + _ROUNDED_TOP) ** (shape / 2) / shape
    waves = (heights * np.exp(-log_fall)).sum(axis=1) * _break(t, usual_peaks[0, 0, 0], rng)
    wandering = drift(partly_shared_shocks(waves.shape, rng.random(), rng), irregularity * _WANDERING, _WANDERING_KEPT)
    return (waves + floor) * np.exp(wandering)


def _break(t: Array, usual_peak: float, rng: Generator) -> Array:
    """Give the factor by which a break at the same date each year, such as a school holiday, sets the epidemic back."""
    weeks_after = (t - usual_peak - rng.normal(*_BREAK_WEEKS) + _YEAR_WEEKS / 2) % _YEAR_WEEKS - _YEAR_WEEKS / 2
    size = rng.uniform(*_BREAK_SIZES) * (rng.random() < _BREAK_CHANCE)
    return np.exp(-size * np.tanh(weeks_after / _BREAK_LENGTH) * np.exp(-np.abs(weeks_after) / rng.uniform(*_RECOVERY)))


def _region_delays(regions: int, rng: Generator) -> Array:
    """Draw the delays, as [region, 1, 1]. A southern region's seasons come half a year later."""
    delays = rng.normal(0, _REGION_DELAY, (regions, 1, 1))
    latitudes = rng.random((regions, 1, 1))
    southern = latitudes < rng.choice(list(_SOUTHERN_SHARES), p=list(_SOUTHERN_SHARES.values()))
    return delays + southern * _YEAR_WEEKS / 2
