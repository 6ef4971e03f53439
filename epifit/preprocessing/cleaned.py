"""A cleaned series is the one that is forecast: by day, with the accidents of reporting taken out."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from epifit.data.kinds import Step
from epifit.data.periods import DAYS_IN, WEEK, forecast_step, steps_from
from epifit.data.series import TimeSeries
from epifit.preprocessing.calendar import Effects
from epifit.support.arrays import Array, Integers, compiled
from epifit.support.notices import Notice

_LEAST_KNOWN = 0.8  # the share of a period's days from which its sum is scaled up to the whole


@dataclass(frozen=True, eq=False)
class Cleaned:
    additive: bool  # a count or a rate, which adds up over days. Anything else is a level
    unit: float  # 1 where the values are events, which carry counting noise, and otherwise 0
    step: Step  # the period of its reports
    last: int  # the ordinal of the last day that can be trusted
    daily: Array  # up to `last`, and NaN where nothing is known
    reports: TimeSeries  # as published
    overdue: bool = False  # the days after `last` were published as zeros, and will be made up
    notes: list[Notice] = field(default_factory=list)
    otherwise: Array | None = None  # `daily` on the other reading, while the last reports allow two
    holidays: Effects | None = None  # that have been taken out of `daily`
    with_holidays: Array | None = None  # `daily` as it was before that

    @property
    def first(self) -> int:
        """Give the ordinal of the first of `daily`."""
        return self.last - len(self.daily) + 1

    @property
    def stride(self) -> Step:
        """Give the period that is forecast."""
        return forecast_step(self.step)

    @property
    def as_reported(self) -> Array:
        """Give `daily`, with its holidays."""
        return self.daily if self.with_holidays is None else self.with_holidays[: len(self.daily)]

    def holiday_factors(self, count: int) -> Array:
        """Give the factor on each of the next weeks or months, over what it would be on ordinary days."""
        if self.holidays is None:
            return np.ones(count)
        if self.step == "week":
            return self.holidays.of_weeks(self.last + WEEK * np.arange(1, count + 1))
        by_day = np.exp(self.holidays.on(self.last + np.arange(1, WEEK * count + 1)))
        return by_day.reshape(count, WEEK).mean(axis=1)

    def other_reading(self) -> "Cleaned | None":
        return None if self.otherwise is None else replace(self, daily=self.otherwise, otherwise=None)

    def until(self, last: int) -> "Cleaned":
        """Give the series without the days after that one."""
        return replace(self, last=last, daily=self.daily[: last - self.first + 1], otherwise=None)

    def levels(self, origin: int, step: Step, count: int) -> Array:
        """Give the `count` weeks or months up to `origin`: a sum, or a level's last value. A month has 30.4 days."""
        edges = steps_from(origin, step, np.arange(-count, 1)) - (self.first - 1)
        return _by_period(self.daily, edges, self.additive, DAYS_IN[step])

    def latest_level(self) -> float:
        """Give the level of the last week or month, however few of its days are known."""
        return self._latest_level

    @cached_property
    def _latest_level(self) -> float:
        (level,) = self.levels(self.last, self.stride, 1)
        if np.isfinite(level):
            return float(level)
        days = DAYS_IN[self.stride]
        return float(np.nanmean(self.daily[-round(days) :]) * days)


@compiled
def _by_period(daily: Array, edges: Integers, additive: bool, usual_days: float) -> Array:
    """Give the value of each period, whose `edges` count the days up to them."""
    levels = np.full(len(edges) - 1, np.nan)
    for period in range(len(levels)):
        first, after = edges[period], edges[period + 1]
        if not additive:
            levels[period] = daily[after - 1] if 0 < after <= len(daily) else np.nan
            continue
        total, known_days = 0.0, 0
        for day in range(max(first, 0), min(after, len(daily))):
            if np.isfinite(daily[day]):
                total, known_days = total + daily[day], known_days + 1
        if known_days >= _LEAST_KNOWN * (after - first):
            levels[period] = total / known_days * usual_days
    return levels
