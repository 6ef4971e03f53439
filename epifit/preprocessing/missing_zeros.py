"""Some zeros stand for no report at all. Values here are in events."""

from dataclasses import replace

import numpy as np

from epifit.data.kinds import Step
from epifit.data.periods import WEEK
from epifit.data.series import TimeSeries
from epifit.support.arrays import Integers

LONGEST_SILENCE = 22  # days for which a report can be held back
LONG_SPAN = 5  # days; a report that covers as many is most of a week

_UNLIKELY_ZEROS = 8.0  # events that were due; Poisson noise gives none with a chance of e⁻⁸
_STOPPED_LEVEL = 50.0  # events a week, from which an epidemic does not fall to none for good in one report
_EARLIER_PERIODS = 4  # before the last busy one, which show whether it was usual
_LONE_DUMP = 2  # the last busy period counts for at most so many times their mean, so one dump makes nothing due
_FADING = 4  # times under their mean, at which it shows an epidemic that was ending anyway
_HABIT_DAYS, _HABIT_EVENTS = 21, 20  # that show on which weekdays a region reports
_LEAST_CATCH_UP = 5  # events in a report that makes up for the zeros before it


def without_awaited(reports: TimeSeries) -> TimeSeries:
    """Give the reports without the zeros at the end, if they rather stand for a report that has not come."""
    if reports.values[-1] > 0 or not len(busy := np.flatnonzero(reports.values > 0)):
        return reports
    real, zero_days = reports.rows(slice(busy[-1] + 1)), reports.days[busy[-1] + 1 :]
    return real if _are_unlikely(zero_days, real, reports.step) else reports


def _are_unlikely(zero_days: Integers, real: TimeSeries, step: Step) -> bool:
    silent_days = int(zero_days[-1] - real.days[-1])
    last_level = _weekly_events(real, periods_back=0, periods=1)
    earlier_total = _weekly_events(real, periods_back=1, periods=_EARLIER_PERIODS)
    earlier_level = earlier_total / _EARLIER_PERIODS
    due_a_week = min(last_level, _LONE_DUMP * earlier_level)
    if silent_days > LONGEST_SILENCE or step != "day":
        return due_a_week >= _STOPPED_LEVEL and last_level >= earlier_level / _FADING
    # Even a few cases can be awaited, if these weekdays never have a report.
    shows_a_habit = real.days[-1] - real.days[0] >= _HABIT_DAYS and last_level + earlier_total >= _HABIT_EVENTS
    if silent_days < WEEK and shows_a_habit and not reports_on_those_weekdays(real, zero_days):
        return True
    return silent_days * due_a_week / WEEK > _UNLIKELY_ZEROS


def _weekly_events(reports: TimeSeries, periods_back: int, periods: int) -> float:
    """Give the events a week of each of those periods, added up. A period is the last report's, or at least a week."""
    period = max(int(reports.spans[-1]), WEEK)
    ages = reports.days[-1] - reports.days
    within = (ages >= periods_back * period) & (ages < (periods_back + periods) * period)
    return float(np.maximum(reports.values[within], 0).sum() * WEEK / period)


def reports_on_those_weekdays(reports: TimeSeries, days: Integers) -> bool:
    lately_busy = (reports.days[-1] - reports.days < _HABIT_DAYS) & (reports.values > 0)
    return bool(np.isin(reports.days[lately_busy] % WEEK, days % WEEK).any())


def covering_silent_days(reports: TimeSeries) -> TimeSeries:
    """Make each report cover the zeros just before it, unless those can be believed."""
    days, spans, values = reports.days, reports.spans, reports.values
    least_catch_up = np.where(spans[1:] >= LONG_SPAN, _STOPPED_LEVEL, _LEAST_CATCH_UP)
    may_catch_up = (values[:-1] == 0) & (np.abs(values[1:]) >= least_catch_up)
    if not may_catch_up.any():  # as in most series, which then need not be cut into runs
        return reports
    # A run is a report with the zeros that lead up to it without a gap.
    next_follows_on = np.append(np.diff(days) <= spans[1:], False)
    ends = np.flatnonzero(~((values == 0) & next_follows_on))
    starts = np.append(0, ends[:-1] + 1)
    value_before = np.append(0, values[ends[:-1]])

    too_long = days[ends] - days[starts] > LONGEST_SILENCE
    too_few = np.abs(values[ends]) < _LEAST_CATCH_UP
    quiet_weeks = (spans[ends] >= LONG_SPAN) & (np.minimum(value_before, values[ends]) < _STOPPED_LEVEL)
    believed = too_long | too_few | quiet_weeks

    kept = np.repeat(believed, ends - starts + 1)
    kept[ends] = True
    longer = spans.copy()
    longer[ends] = np.where(believed, spans[ends], days[ends] - days[starts] + spans[starts])
    return replace(reports, spans=longer).rows(kept)
