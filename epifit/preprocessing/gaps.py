"""This module fills the days on which nothing was reported."""

import numpy as np

from epifit.data.periods import WEEK
from epifit.data.series import TimeSeries
from epifit.support.arrays import Array, compiled

ONE_REPORT = 1.5  # spans; a distance of up to this much has no report missing

_LONGEST_FILL = 14  # days; a longer gap stays unknown
_PRIOR_EVENTS = 3.0  # on both sides of a ratio, which keep that of small counts near 1
_LARGEST_RATIO = 4.0  # from one week to the next, either way


def levels_by_day(reports: TimeSeries) -> Array:
    """Give a level, on a straight line between two reports unless several are missing between them."""
    days = np.arange(reports.days[0], reports.days[-1] + 1)
    gaps = np.diff(reports.days, prepend=reports.days[0])
    is_short = gaps <= np.maximum(_LONGEST_FILL + 1, ONE_REPORT * reports.spans)
    in_a_short_gap = is_short[np.searchsorted(reports.days, days)]
    known = in_a_short_gap | np.isin(days, reports.days)
    return np.where(known, np.interp(days, reports.days, reports.values), np.nan)


@compiled
def fill_gaps(daily: Array) -> None:
    """Give the days of a short gap the count of a week before, moved by the growth between the two weeks.

    Where there is no such day, they lie on a straight line.
    """
    last_known = -1
    for day in range(len(daily)):
        if np.isnan(daily[day]):
            continue
        if day - last_known - 1 <= _LONGEST_FILL:
            for missing in range(last_known + 1, day):
                if missing >= WEEK and daily[missing - WEEK] >= 0:
                    daily[missing] = daily[missing - WEEK] * _weekly_ratio(daily, missing)
                else:
                    rise = daily[day] - daily[last_known]
                    daily[missing] = daily[last_known] + rise * (missing - last_known) / (day - last_known)
        last_known = day


@compiled
def _weekly_ratio(daily: Array, around: int) -> float:
    """Give the ratio of the known days within a week of that one, to the same days a week before."""
    now = before = _PRIOR_EVENTS
    for day in range(max(around - WEEK + 1, WEEK), min(around + WEEK, len(daily))):
        if daily[day] >= 0 and daily[day - WEEK] >= 0:
            now += daily[day]
            before += daily[day - WEEK]
    return min(max(now / before, 1 / _LARGEST_RATIO), _LARGEST_RATIO)
