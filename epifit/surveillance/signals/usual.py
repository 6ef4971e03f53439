"""How high a series usually goes, so that no outbreak is taken for its baseline, however slowly it comes.

The usual high is the top of the second highest wave before the present one. A height that was reached only once is an
outbreak's, and must not hide the next.
"""

from typing import NamedTuple

import numpy as np

from epifit.support.arrays import Array, Mask, compiled

_SMOOTHED_YEARS = 0.03  # on each side of a period, over which its level is a mean. That is one week, and no month
_WAVE_YEARS = 0.75  # on each side of a wave's top. The next winter's lies beyond that
_LEAST_PERIODS = 4  # that are taken as usual, however steep a series' first rise is
_UNSEEN_SEASON = 2.5  # times the highest level, which is allowed for where most of a year has not been seen
FAR_ABOVE = 2.0  # times the usual high, from which a past report is an outbreak's


class UsualHigh(NamedTuple):
    level: float  # in events a period, with one added, since a rare disease's high is chance
    periods_back: int  # of that top, from the last period
    far_above: Mask  # by period


@compiled
def usual_high(levels: Array, year: float) -> UsualHigh:
    """Find it in the events of each period, of which NaN is unknown. `year` is in periods."""
    smoothed = _smoothed(levels, int(_SMOOTHED_YEARS * year))
    earlier = smoothed[: _start_of_present_wave(smoothed, round(year))]
    top, reach = int(earlier.argmax()), round(_WAVE_YEARS * year)
    others = earlier.copy()
    others[max(top - reach, 0) : top + reach + 1] = -1
    if (others >= 0).sum() >= reach:
        top = int(others.argmax())
    level = (earlier[top] + 1) * (1.0 if len(earlier) >= reach else _UNSEEN_SEASON)
    return UsualHigh(level, len(levels) - 1 - top, smoothed > FAR_ABOVE * level)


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
