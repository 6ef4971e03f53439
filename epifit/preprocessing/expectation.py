"""This module works out what the reports before one lead a nowcast to expect of it, and how far off that can be.

A cycle is the reports over which the weekday pattern cancels: seven of daily data, or else one. `unit` is 1 where the
values are events, and 0 where they carry no counting noise.
"""

import numpy as np

from epifit.data.periods import WEEK
from epifit.support.arrays import Array, Integers

_ENOUGH_EVENTS, _MOST_CYCLES = 60, 4  # the level is a mean over as many cycles as hold those events, up to so many
_CHANCE_SIGMAS = 2.0  # within which a difference is put down to counting noise
_GROWTH_KEPT = 0.7  # of the last growth
_LARGEST_GROWTH = 1  # of the logarithm, either way
_LEAST_SQUARED_GROWTH = 1e-12
_PATTERN_DAYS, _PATTERN_EVENTS = 56, 20  # a weekday's factor is read from those days, and shrunk as by those events
_REMEMBERED_CYCLES, _LEAST_CHANGES = 26, 3  # whose changes give the drift
_TURN = 3.0  # usual changes; the expectation must not hold back a report that shows an epidemic turning
_LEAST_DRIFT, _UNKNOWN_DRIFT = 0.1, 1.0  # however steady the past, and with no past


def expectation(days: Integers, earlier: Array, cycle: int, unit: float) -> tuple[float, float] | None:
    """Give the recent mean of the `earlier` values, moved on by their growth to the last of `days`, and that growth."""
    if len(earlier) < cycle:
        return None
    window = cycle * _steady_cycles(earlier, cycle, unit)
    recent = earlier[-window:].sum() + unit / 2
    before = earlier[-2 * window : -window].sum() + unit / 2
    growth = _shrunk_growth(recent, before, unit) if len(earlier) >= 2 * window else 0.0
    # The next report lies (window + 1) / 2 reports after the middle of the window.
    level = recent / window * np.exp(growth * (window + 1) / (2 * window))
    weekday_factor = _weekday_factor(days, earlier, unit) if cycle == WEEK else 1
    return float(level * weekday_factor), growth


def _steady_cycles(earlier: Array, cycle: int, unit: float) -> int:
    """Take as many of the last as are needed to hold enough events, if they differ by no more than chance."""
    cycles = min(_MOST_CYCLES, len(earlier) // cycle)
    newest_first = earlier[::-1][: cycles * cycle].reshape(cycles, cycle).sum(axis=1)
    for count in range(1, cycles):
        mean, next_older = newest_first[:count].mean(), newest_first[count]
        poisson_sd = np.sqrt((mean + next_older) / 2 * (1 + 1 / count))  # of their difference
        if abs(next_older - mean) > _CHANCE_SIGMAS * poisson_sd or count * mean >= _ENOUGH_EVENTS * unit:
            return count
    return cycles


def _shrunk_growth(recent: float, before: float, unit: float) -> float:
    """Give the growth from one window to the next, less the part that counting noise could explain."""
    if not (recent and before):
        return 0.0
    growth = np.log(recent / before)
    counting_variance = unit / recent + unit / before
    trust = max(1 - counting_variance / (growth**2 + _LEAST_SQUARED_GROWTH), 0)
    return float(np.clip(_GROWTH_KEPT * growth * trust, -_LARGEST_GROWTH, _LARGEST_GROWTH))


def _weekday_factor(days: Integers, earlier: Array, unit: float) -> float:
    count = min(len(earlier) // WEEK * WEEK, _PATTERN_DAYS)
    values = earlier[-count:]
    same_weekday = days[-count - 1 : -1] % WEEK == days[-1] % WEEK
    if not (same_weekday.any() and values.any()):
        return 1.0
    cushion = _PATTERN_EVENTS * unit
    with_no_pattern = values.mean() * same_weekday.sum()
    return float((values[same_weekday].sum() + cushion) / (with_no_pattern + cushion))


def drift_of(settled: Array, cycle: int, unit: float) -> float:
    """Say how far the level may move in a cycle beyond counting noise, as a share of itself."""
    values = np.maximum(settled[-_REMEMBERED_CYCLES * cycle :], 0)
    later, earlier = values[cycle:], values[:-cycle]
    pair_sums = later + earlier  # each is the Poisson variance of its pair's change
    if len(pair_sums) < _LEAST_CHANGES or not pair_sums.any():
        return _UNKNOWN_DRIFT
    most_by_chance = unit * pair_sums.sum() * (1 + _CHANCE_SIGMAS * np.sqrt(2 / len(pair_sums)))
    beyond_chance = max(np.square(later - earlier).sum() - most_by_chance, 0)
    usual_change = np.sqrt(beyond_chance / np.square(pair_sums / 2).sum())
    return max(_TURN * float(usual_change), _LEAST_DRIFT)
