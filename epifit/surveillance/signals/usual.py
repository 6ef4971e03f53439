"""A series' usual high keeps an outbreak from being taken for its baseline, however slowly it comes.

The usual high is the top of the second highest wave before the present one. A height that was reached only once is an
outbreak's, and must not hide the next.
"""

from typing import NamedTuple

import numpy as np

from epifit.support.arrays import Array, Mask, compiled

_SMOOTHED_YEARS = 0.03  # on each side of a period, over which its level is a mean. That is one week, and no month
_WAVE_YEARS = 0.75  # on each side of a wave's top. The next winter's lies beyond that
_OTHER_YEAR = 1.15  # years before or after that top, with which the same time of another year has been seen
_LEAST_PERIODS = 4  # that are taken as usual, however steep a series' first rise is
_UNSEEN_SEASON = 2.5  # times the highest level, which is allowed for where most of a year has not been seen
_STEADY_GROWTH = 0.5  # deviations, by which the growth that is counted on lies under its mean
_GROWTH_BELIEVED = 0.25  # at most, for each year of it that has been seen, since a new disease grows for one or two
FAR_ABOVE = 2.0  # times the usual high, from which a wave is an outbreak


class UsualHigh(NamedTuple):
    level: float  # in events a period, as of the last period. One event is added, since a rare disease's high is chance
    growth: float  # of its logarithm in a year, where the series has grown steadily
    in_outbreak: Mask  # by period


@compiled
def usual_high(levels: Array, year: float) -> UsualHigh:
    """Find it in the events of each period, of which NaN is unknown. `year` is in periods."""
    smoothed = _smoothed(levels, int(_SMOOTHED_YEARS * year))
    present = _start_of_present_wave(smoothed, round(year))
    growth = _steady_growth(smoothed[:present], round(year))
    for period in range(len(smoothed)):
        years_since = (len(smoothed) - 1 - period) / year
        smoothed[period] *= np.exp(growth * years_since)
    earlier, reach = smoothed[:present], round(_WAVE_YEARS * year)
    top, others = earlier.argmax(), earlier.copy()
    others[max(top - reach, 0) : top + reach + 1] = -1
    is_seen_in_another_year = max(top, present - top) >= _OTHER_YEAR * year and others.max() >= 0
    high = 1 + (others.max() if is_seen_in_another_year else earlier[top])
    level = high if present >= reach else _UNSEEN_SEASON * high
    return UsualHigh(level, growth, _outbreaks(smoothed, high, FAR_ABOVE * level))


@compiled
def _outbreaks(levels: Array, high: float, far_above: float) -> Mask:
    """Mark each run of periods above `high` that goes past `far_above`."""
    in_outbreak, start = np.zeros(len(levels), np.bool_), 0
    for period, level in enumerate(levels):
        if 0 <= level <= high:
            start = period + 1
        elif level > far_above or (period > start and in_outbreak[period - 1]):
            in_outbreak[start : period + 1] = True
    return in_outbreak


@compiled
def _steady_growth(levels: Array, year: int) -> float:
    """Give the growth of the logarithm that most periods have had on the year before, or 0."""
    count = total = squares = 0.0
    for period in range(year, len(levels)):
        if min(levels[period], levels[period - year]) >= 0:
            change = np.log((levels[period] + 1) / (levels[period - year] + 1))
            count, total, squares = count + 1, total + change, squares + change**2
    if count < _WAVE_YEARS * year:
        return 0.0
    mean = total / count
    steady = mean - _STEADY_GROWTH * np.sqrt(max(squares / count - mean**2, 0.0))
    return min(max(steady, 0.0), _GROWTH_BELIEVED * count / year)


@compiled
def _smoothed(levels: Array, reach: int) -> Array:
    """Give the mean of what is known within `reach` of each period, or −1 where the period itself is unknown."""
    smoothed = np.full(len(levels), -1.0)
    for period in range(len(levels)):
        if np.isfinite(levels[period]):
            total = count = 0.0
            for other in range(max(period - reach, 0), min(period + reach + 1, len(levels))):
                if np.isfinite(levels[other]):
                    total, count = total + levels[other], count + 1
            smoothed[period] = total / count
    return smoothed


@compiled
def _start_of_present_wave(levels: Array, year: int) -> int:
    """Give the period after the last that was no higher than the mean of the year before it. It is within a year."""
    earliest = min(max(len(levels) - year, _LEAST_PERIODS), len(levels))
    for period in range(len(levels) - 1, earliest - 1, -1):
        total = count = 0.0
        for before in range(max(period - year, 0), period):
            if levels[before] >= 0:
                total, count = total + levels[before], count + 1
        if levels[period] >= 0 and count * levels[period] <= total:
            return period + 1
    return earliest
