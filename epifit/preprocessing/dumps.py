"""Dumps of old cases are cut to the level around them. Values here are in events.

A report of a week or more is held against its neighbours. A shorter one is held against the same weekday a week before.
"""

from dataclasses import replace

import numpy as np

from epifit.data.periods import WEEK
from epifit.data.series import TimeSeries
from epifit.data.spreading import spread
from epifit.preprocessing.gaps import fill_gaps
from epifit.preprocessing.missing_zeros import LONG_SPAN
from epifit.support.arrays import Array, Integers, Mask, compiled, trailing

# Reports of a week or more.
_NEIGHBOURS = 2  # on each side
_LONG_DUMP = 10.0  # times its neighbours. A smaller jump may well be real
_USUAL_EVENTS = 10.0  # in the report before; a leap from fewer is more often an outbreak than a dump
_LEAP, _LEAST_LEAP = 4.0, 30.0  # times the reports around it, and events, from which a report is in doubt
_CALM_REPORTS = 8  # before a last report, against the highest of which it is held
_LEAST_RATE = 1e-9  # events a day, in place of 0 in a ratio

# Shorter reports.
_FIRST_JUDGED = 13  # the first day that has growth over a week on six days before it
_DAYS_BEFORE, _DAYS_AFTER = 6, 4  # a day, whose growth over a week is taken as its own
_LEAST_DUMP, _LEAST_RISE = 10, 1.5  # events, and times the day a week before, under which a day is not looked at
_LEAST_GROWTH = 0.7  # over a week, that a day's expectation allows for
_DUMP, _DUMP_SIGMAS, _DUMP_MARGIN = 2.5, 4, 5  # a dump is over 2.5 times its expectation E, plus 4√E, plus 5 events
_LEAST_KEPT = 0.5  # of that expectation, in a trimmed day


def without_dumps(reports: TimeSeries) -> tuple[Array, list[int]]:
    """Give the reports shared among their days, and the last days of those that were trimmed."""
    days, spans = reports.days, reports.spans
    values = _without_long_dumps(spans, reports.values)
    dumps = days[values < reports.values].tolist()
    daily = spread(days, spans, values)
    if spans.min() >= LONG_SPAN:
        return daily, dumps
    report_of_day = _report_of_each_day(days, len(daily))
    is_short, was_reported = spans[report_of_day] < LONG_SPAN, np.isfinite(daily)
    daily = np.where(was_reported & is_short, (values / spans)[report_of_day], daily)
    fill_gaps(daily)
    trimmed = _trim_days(daily, report_of_day, is_short) & was_reported
    return daily, dumps + days[np.unique(report_of_day[trimmed])].tolist()


def other_reading(reports: TimeSeries, daily: Array, dumps: list[int]) -> Array | None:
    """Last reports that were trimmed are believed, and one that was believed though it leaps is trimmed."""
    rates = reports.values / reports.spans
    if dumps and (unsettled := trailing(np.isin(reports.days, dumps))):
        report_of_day = _report_of_each_day(reports.days, len(daily))
        in_doubt = (report_of_day >= len(rates) - unsettled) & np.isfinite(daily)
        return np.where(in_doubt, rates[report_of_day], daily)
    calm = rates[-_CALM_REPORTS - 1 : -1]
    if len(calm) < _CALM_REPORTS or reports.spans[-1] < LONG_SPAN:
        return None
    if reports.values[-1] < _LEAST_LEAP or rates[-1] <= _LEAP * calm.max():
        return None
    as_the_last_two = calm[-2:].mean() * reports.spans[-1]
    trimmed, _ = without_dumps(replace(reports, values=np.append(reports.values[:-1], as_the_last_two)))
    return trimmed


def _report_of_each_day(days: Integers, count: int) -> Integers:
    """Give each of the `count` days up to the last report the position of the first report not before it."""
    return np.searchsorted(days, np.arange(days[-1] - count + 1, days[-1] + 1))


@compiled
def _without_long_dumps(spans: Integers, values: Array) -> Array:
    kept, rates = values.copy(), np.zeros(len(values) + 2 * _NEIGHBOURS)
    for row in range(len(values)):
        rates[row + _NEIGHBOURS] = values[row] / spans[row]
    for row, value in enumerate(values):
        if spans[row] < LONG_SPAN:
            continue
        two_before, before, after, two_after = rates[row], rates[row + 1], rates[row + 3], rates[row + 4]
        highest_neighbour = max(two_before, before, after, two_after) * spans[row]
        growth = min(max(before / max(two_before, _LEAST_RATE), 1.0), _LONG_DUMP)  # of an outbreak that is that fast
        if 0 < row < len(values) - 1 and value > _LEAP * highest_neighbour and value >= _LEAST_LEAP:
            kept[row] = highest_neighbour
        elif value > _LONG_DUMP * growth * highest_neighbour and before * spans[row] >= _USUAL_EVENTS:
            kept[row] = highest_neighbour * growth
    return kept


@compiled
def _trim_days(daily: Array, report_of_day: Integers, is_short: Mask) -> Mask:
    """Cut each dump down to what its neighbours and the week before suggest, and say on which days that was done."""
    published, trimmed = daily.copy(), np.zeros(len(daily), np.bool_)
    for day in range(_FIRST_JUDGED, len(daily)):
        count, week_before = daily[day], daily[day - WEEK]
        if not (is_short[day] and count > _LEAST_DUMP and count > _LEAST_RISE * week_before):
            continue
        recent_mean = 0.0
        for earlier in range(day - WEEK, day):
            recent_mean += daily[earlier] / WEEK
        growth = _weekly_growth_around(daily, day)
        if np.isnan(growth) or np.isnan(recent_mean):
            continue
        growth = max(growth, _LEAST_GROWTH)
        by_weekday = week_before * growth
        by_recent_mean = recent_mean * np.sqrt(growth)  # those days lie half a week back
        expected = max(by_weekday, by_recent_mean, _sustained_level(published, report_of_day, day))
        if day + WEEK < len(daily) and daily[day + WEEK] >= 0:
            expected = max(expected, min(daily[day + WEEK], count) / max(growth, 1.0))
        if count > _DUMP * expected + _DUMP_SIGMAS * np.sqrt(expected) + _DUMP_MARGIN:
            daily[day], trimmed[day] = max(by_weekday, _LEAST_KEPT * expected), True
    return trimmed


@compiled
def _weekly_growth_around(daily: Array, day: int) -> float:
    """Give the median ratio of the days near that one to a week before, or NaN. Numba is slow to compile np.median."""
    in_order, count = np.empty(_DAYS_BEFORE + _DAYS_AFTER), 0
    for near in range(max(day - _DAYS_BEFORE, WEEK), min(day + _DAYS_AFTER + 1, len(daily))):
        ratio = (daily[near] + 1) / (daily[near - WEEK] + 1)
        if near != day and ratio > 0:
            place = count
            while place and in_order[place - 1] > ratio:
                in_order[place] = in_order[place - 1]
                place -= 1
            in_order[place] = ratio
            count += 1
    return in_order[count // 2] if count else np.nan


@compiled
def _sustained_level(daily: Array, report_of_day: Integers, day: int) -> float:
    """Give the second highest of the two reports on each side. A dump stands alone, and a new outbreak does not."""
    highest = second = 0.0
    for direction in (-1, 1):
        near = day
        for _ in range(2):
            report = report_of_day[near]
            while 0 <= near < len(daily) and report_of_day[near] == report:
                near += direction
            if not 0 <= near < len(daily):
                break
            if daily[near] > second:
                highest, second = max(highest, daily[near]), min(highest, daily[near])
    return second
