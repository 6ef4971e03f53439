"""A series as it is forecast: by day, with the accidents of reporting taken out."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from epifit.data.kinds import Step
from epifit.data.periods import DAYS_IN, WEEK, forecast_step, steps_from
from epifit.data.series import TimeSeries
from epifit.preprocessing.calendar import Effects
from epifit.support.arrays import Array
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
        """The ordinal of the first of `daily`."""
        return self.last - len(self.daily) + 1

    @property
    def stride(self) -> Step:
        """The period that is forecast."""
        return forecast_step(self.step)

    @property
    def as_reported(self) -> Array:
        """`daily`, with its holidays."""
        return self.daily if self.with_holidays is None else self.with_holidays[: len(self.daily)]

    def holiday_factors(self, count: int) -> Array:
        """On each of the next weeks or months, over what it would be on ordinary days."""
        if self.holidays is None:
            return np.ones(count)
        if self.step == "week":
            return self.holidays.of_weeks(self.last + WEEK * np.arange(1, count + 1))
        by_day = np.exp(self.holidays.on(self.last + np.arange(1, WEEK * count + 1)))
        return by_day.reshape(count, WEEK).mean(axis=1)

    def other_reading(self) -> "Cleaned | None":
        return None if self.otherwise is None else replace(self, daily=self.otherwise, otherwise=None)

    def until(self, last: int) -> "Cleaned":
        """Without the days after that one."""
        return replace(self, last=last, daily=self.daily[: last - self.first + 1], otherwise=None)

    def levels(self, origin: int, step: Step, count: int) -> Array:
        """Of the `count` weeks or months up to `origin`: a sum, or a level's last value. A month has 30.4 days."""
        period_ends = steps_from(origin, step, np.arange(-count, 1))
        days_so_far = period_ends - self.first + 1
        edges = np.clip(days_so_far, 0, len(self.daily))
        if not self.additive:
            in_the_data = (days_so_far[1:] > 0) & (days_so_far[1:] <= len(self.daily))
            return np.where(in_the_data, self.daily[edges[1:] - 1], np.nan)
        known = np.isfinite(self.daily)
        known_days = np.diff(np.append(0, np.cumsum(known))[edges])
        padded = np.append(np.where(known, self.daily, 0), 0)  # so that an edge can lie past the last day
        totals = np.add.reduceat(padded, edges)[:-1]
        daily_means = totals / np.maximum(known_days, 1)
        return np.where(known_days >= _LEAST_KNOWN * np.diff(period_ends), daily_means * DAYS_IN[step], np.nan)

    def latest_level(self) -> float:
        """Of the last week or month, however few of its days are known."""
        return self._latest_level

    @cached_property
    def _latest_level(self) -> float:
        (level,) = self.levels(self.last, self.stride, 1)
        if np.isfinite(level):
            return float(level)
        days = DAYS_IN[self.stride]
        return float(np.nanmean(self.daily[-round(days) :]) * days)
