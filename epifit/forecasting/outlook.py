"""From a forecast by weeks or months to the tables that are served: by day, week and calendar month."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from epifit.data.alignment import sums
from epifit.data.kinds import Step
from epifit.data.periods import DAYS_IN, SHORTEST_DAYS, WEEK, month_end, steps_from
from epifit.data.spreading import spread
from epifit.forecasting.quantiles import LEVELS, MEDIAN, SCORES, PeriodTables
from epifit.forecasting.reports.calendar import Weekdays, weekdays
from epifit.forecasting.reports.cleaned import Cleaned
from epifit.support.arrays import TRACE, Array, Integers, trailing

_SPARE_PERIODS = 2  # beyond the horizon's whole ones, so that the curve through its last days has both ends
_FLOOR_SHARE = 1e-3  # of the highest quantile, added to a level so that 0 has a logarithm
# Within the first period, a random walk's spread grows as time to the power 0.5, and a trend's to the power 1.
_SPREAD_POWER = 0.7
_MADE_UP = 0.7  # the share of overdue days that comes with the next report
_SILENT_WEEKDAY, _REPORTING_WEEKDAY = 0.1, 0.5  # factors under which a weekday has no report, and over which it has
_LONGEST_MONTH = 31  # days
_ROOT_VARIANCE = 1 / 4  # of the square root of a Poisson count
_FULL_ROOT_VARIANCE = 3  # times the root of a mean under 1/9 gives the share of that variance which it has


def steps_needed(cleaned: Cleaned, origin: date, horizon: int) -> int:
    """The weeks or months to forecast after the last trusted day."""
    days = origin.toordinal() - cleaned.last + horizon
    return int(days // SHORTEST_DAYS[cleaned.stride]) + _SPARE_PERIODS


def period_ends(origin: date, horizon: int) -> tuple[Integers, Integers]:
    """In days after the origin: of each whole week, and of each calendar month that ends within the horizon."""
    most_months = horizon // SHORTEST_DAYS["month"] + 1
    months = month_end(np.array(origin.toordinal() + 1), np.arange(most_months)) - origin.toordinal()
    return np.arange(WEEK, horizon + 1, WEEK), months[months <= horizon]


@dataclass(frozen=True)
class Outlook:
    """Each quantile's path. Errors persist, so a sum's quantile is taken to be that path's sum."""

    cleaned: Cleaned
    paths: Array  # [day after `cleaned.last`, level], with no weekday pattern

    @classmethod
    def of(cls, cleaned: Cleaned, quantiles: Array) -> "Outlook":
        """`quantiles` has a row for each week or month ahead, in the terms of `Cleaned.levels`."""
        now, ceiling = cleaned.latest_level(), cleaned.reports.ceiling
        from_now = np.vstack([np.full(len(LEVELS), now), saturated(quantiles, now, ceiling)])
        ends = steps_from(cleaned.last, cleaned.stride, np.arange(len(from_now))) - cleaned.last
        paths = _days_of_sums(from_now, ends, cleaned.stride) if cleaned.additive else _days_of_levels(from_now, ends)
        return cls(cleaned, np.clip(paths, 0, ceiling))

    def days_before(self, origin: date) -> int:
        """How many of the paths' days are up to the origin, and had no report that could be trusted."""
        return origin.toordinal() - self.cleaned.last

    def median(self, origin: date) -> Array:
        """By day after the origin."""
        return self.paths[self.days_before(origin) :, MEDIAN]

    def tables(self, origin: date, horizon: int) -> PeriodTables:
        passed = self.days_before(origin)
        if not self.cleaned.additive:
            return _at_period_ends(self.paths[passed:], origin, horizon)
        pattern = weekdays(self.cleaned, origin)
        paths = self.paths.copy()
        daily: Array = paths[passed : passed + horizon] * np.resize(pattern.factors, horizon)[:, None]
        if self.cleaned.overdue and horizon:
            late = self._overdue_events(passed, pattern)
            next_reporting_day = int(np.argmax(pattern.factors > _REPORTING_WEEKDAY))
            paths[passed] += late
            daily[min(next_reporting_day, horizon - 1)] += late
        if self.cleaned.step == "day":
            daily = _with_own_noise(daily, pattern.noise, self.cleaned.unit)
        week_ends, month_ends = period_ends(origin, horizon)
        weekly = sums(paths, passed + week_ends - 1, np.full(len(week_ends), WEEK))
        monthly = _calendar_months(self.cleaned, paths, origin.toordinal() + month_ends)
        return PeriodTables(daily, weekly, monthly).each(lambda table: np.sort(table, axis=1))

    def accumulated(self, origin: date, horizon: int, total: float) -> PeriodTables:
        """Of a running total that stood at `total` on the last trusted day."""
        rising = total + np.cumsum(self.paths, axis=0)
        return _at_period_ends(rising[self.days_before(origin) :], origin, horizon)

    def _overdue_events(self, passed: int, pattern: Weekdays) -> float:
        """Those that will be made up. The pattern already allows for the weekdays that never have a report."""
        unusual_days = max(passed - trailing(pattern.factors < _SILENT_WEEKDAY), 0)
        return float(_MADE_UP * unusual_days * self.paths[:passed, MEDIAN].mean())


def saturated(levels: Array, now: float, ceiling: float) -> Array:
    """For a share: a rise from `now` takes its part of the room that is left, and so never reaches the ceiling."""
    if ceiling == np.inf:
        return levels
    room = max(ceiling - now, TRACE * ceiling)
    rises = np.maximum(levels - now, 0)
    slowed_rises = -room * np.expm1(-rises / room)
    return np.minimum(levels - rises + slowed_rises, ceiling)


def _days_of_sums(levels: Array, ends: Integers, step: Step) -> Array:
    """Each period's sum shared among its days. The first row is the last known period's, which the curve joins."""
    spans = np.diff(ends, prepend=-round(DAYS_IN[step]))
    amounts = levels * (spans / DAYS_IN[step])[:, None]
    return spread(ends, spans, amounts)[spans[0] :]


def _days_of_levels(levels: Array, ends: Integers) -> Array:
    """On straight lines between the logarithms. The first row is the last known level."""
    floor = _FLOOR_SHARE * levels[1:].max() or 1
    days = np.arange(1, ends[-1] + 1)
    logs = np.column_stack([np.interp(days, ends, column) for column in np.log(levels + floor).T])
    median, part_of_first_period = logs[:, [MEDIAN]], np.minimum(days / ends[1], 1)[:, None]
    widening = part_of_first_period ** (_SPREAD_POWER - 1)  # the lines' own spread grows to the power 1
    return np.exp(median + (logs - median) * widening) - floor


def _at_period_ends(by_day: Array, origin: date, horizon: int) -> PeriodTables:
    week_ends, month_ends = period_ends(origin, horizon)
    by_day = np.sort(by_day, axis=1)
    return PeriodTables(by_day[:horizon], by_day[week_ends - 1], by_day[month_ends - 1])


def _calendar_months(cleaned: Cleaned, paths: Array, last_days: Integers) -> Array:
    """Their sums. The first can have begun already, and then holds what has been reported."""
    recent = cleaned.daily[-_LONGEST_MONTH:]
    recent = np.nan_to_num(recent, nan=float(np.nanmean(recent)))
    recent = np.pad(recent, (_LONGEST_MONTH - len(recent), 0), "edge")
    past_and_future = np.vstack([np.repeat(recent[:, None], len(LEVELS), axis=1), paths])
    last_rows = last_days - cleaned.last + _LONGEST_MONTH - 1
    return sums(past_and_future, last_rows, last_days - month_end(last_days, -1))


def _with_own_noise(daily: Array, noise: float, unit: float) -> Array:
    """A day has more noise than its share of a week's. On the scale of square roots, both kinds add as variances."""
    roots = np.sqrt(daily)
    median = roots[:, [MEDIAN]]
    not_in_the_week = (WEEK - 1) / WEEK  # the rest of a day's counting noise is in its week's already
    counting = unit * not_in_the_week * _ROOT_VARIANCE * np.minimum(_FULL_ROOT_VARIANCE * median, 1)
    reporting = noise * np.square(median / 2)  # a root changes by half the share that its count does
    distance = np.sqrt(np.square(roots - median) + np.square(SCORES) * (counting + reporting))
    return np.square(np.maximum(median + np.sign(SCORES) * distance, 0))
