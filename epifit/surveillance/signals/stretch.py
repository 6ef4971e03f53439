"""A stretch is the reports that one fit of the signals' model sees."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from epifit.data.kinds import Step
from epifit.data.periods import DAYS_IN, WEEK, YEAR, forecast_step
from epifit.support.arrays import Array, Integers, compiled

_MONTH_SLACK = 15.0  # days, since months differ in length


@dataclass(frozen=True)
class Stretch:
    """It holds reports in events, of which the first `known` are the history and the others are to be judged."""

    days: Integers
    spans: Integers
    counts: Array
    exposures: Array  # the days that each covers, times the share of it that is in
    doubts: Array  # the relative variance of that share
    known: int
    step: Step
    adds_up: bool

    @property
    def origin(self) -> int:
        """Give the last day of the history."""
        return int(self.days[self.known - 1])

    @property
    def period_days(self) -> float:
        """Give the length of the weeks or months in which seasons and waves are seen."""
        return DAYS_IN[forecast_step(self.step)]

    @property
    def year(self) -> float:
        """Give the periods in a year."""
        return YEAR / self.period_days

    @property
    def period_exposure(self) -> float:
        """Give the exposure of one such period."""
        return self.period_days if self.adds_up else 1.0

    @cached_property
    def levels(self) -> Array:
        """Give the history by week or month, with NaN where there is no report."""
        return self.period_exposure * self.rates(self.period_days)

    def rates(self, period_days: float) -> Array:
        """Give the history's events for each unit of exposure, in periods of that length up to the origin."""
        return _rates(self.periods_back(period_days), self.counts, self.exposures)

    def periods_back(self, period_days: float) -> Integers:
        """Give the period of each report of the history, counted back from the last."""
        slack = _MONTH_SLACK if period_days > WEEK else 0.0
        return ((self.origin + slack - self.days[: self.known]) / period_days).astype(np.int64)


class Observed(NamedTuple):
    """It holds what the baseline is fitted to. Each array is by report, and only the first `len(trust)` are fitted."""

    days: Integers
    counts: Array
    exposures: Array  # to which the mean is in proportion
    steepness: Array  # s²
    leeway: float  # more τ, within which no report is outlying, since a few seasons do not show how early one can be
    trust: Array  # 0 for a report of a wave that went far above the usual high, and otherwise 1


@compiled
def _rates(periods: Integers, counts: Array, exposures: Array) -> Array:
    events, exposure = np.zeros(periods[0] + 1), np.zeros(periods[0] + 1)
    for row in range(len(periods)):
        events[periods[0] - periods[row]] += counts[row]
        exposure[periods[0] - periods[row]] += exposures[row]
    return events / exposure
