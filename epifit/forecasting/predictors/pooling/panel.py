"""Regions side by side, week by week or month by month, on the scale on which they are modelled.

That scale is z = log(level + c). The offset c is one event, where the values are events, plus a fiftieth
of the series' geometric mean. So a change in z is a growth rate, and the unit of the data drops out.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epifit.data.kinds import Step
from epifit.data.periods import DAYS_IN, WEEK, YEAR
from epifit.forecasting.reports.cleaned import Cleaned
from epifit.support.arrays import Array, Integers

HISTORY_YEARS = 15
DETAIL_DAYS = 3 * WEEK  # the last days of daily data, which are kept one by one
CLOSING_DAYS = 3  # the last of each week, whose growth is the latest news

_MEMORY = 208  # periods from which a dataset's own coefficients are learnt
_OFFSET_SHARE = 0.02  # of the geometric mean
_PROCESS_VARIANCE = 0.02  # of a period's growth; no series counts for more than this allows, however large
_PARTIAL_PERIODS = 2  # one at each end of the data


@dataclass(frozen=True)
class Panel:
    """One series. Arrays are by region and period, and the last period is the origin's. NaN is unknown."""

    step: Step
    additive: bool
    levels: Array
    unit: Array  # [region, 1]: 1 where the values are events, and otherwise 0
    closing_growth: Array  # in daily data, of each week's closing days over the same days a week before
    days: Array  # in daily data, [region, the last `DETAIL_DAYS`]
    sigma: Array  # [region], of the nowcast of the last level's logarithm

    @classmethod
    def of(cls, regions: Sequence[Cleaned | None], additive: bool, origin: int, step: Step, count: int) -> "Panel":
        """`count` periods up to the day `origin`. A region that lacks the series is None."""
        panel = cls.of_levels(np.full((len(regions), count), np.nan), False, additive, step)
        for row, cleaned in enumerate(regions):
            if cleaned is None:
                continue
            panel.levels[row] = cleaned.levels(origin, step, count)
            panel.unit[row] = cleaned.unit
            if cleaned.step == "day" and step == "week":
                weeks = _days_until(cleaned, origin, WEEK * (count + 1)).reshape(1, -1, WEEK)
                panel.closing_growth[row] = closing_growth(weeks, cleaned.unit)[0, 1:]
                panel.days[row] = _days_until(cleaned, origin, DETAIL_DAYS)
        return panel

    @classmethod
    def of_levels(cls, levels: Array, events: bool, additive: bool = True, step: Step = "week") -> "Panel":
        """With no days known, and no nowcast."""
        regions = len(levels)
        return cls(
            step,
            additive,
            levels,
            unit=np.full((regions, 1), float(events)),
            closing_growth=np.full(levels.shape, np.nan),
            days=np.full((regions, DETAIL_DAYS), np.nan),
            sigma=np.zeros(regions),
        )

    def rows(self, kept: Integers) -> "Panel":
        by_region = ("levels", "unit", "closing_growth", "days", "sigma")
        return replace(self, **{name: getattr(self, name)[kept] for name in by_region})

    @cached_property
    def offset(self) -> Array:
        """c, as [region, 1]."""
        return _offset(self.levels, self.unit)

    @cached_property
    def logs(self) -> Array:
        """z."""
        return np.log(self.levels + self.offset)

    @cached_property
    def growth(self) -> Array:
        """The change in z from the period before."""
        return np.diff(self.logs, axis=1, prepend=np.nan)

    @cached_property
    def counting(self) -> Array:
        """The variance that Poisson noise gives each z."""
        return self.unit / (self.levels + 1)

    @cached_property
    def weights(self) -> Array:
        """The share of each growth's variance that is the epidemic's, and not the noise of its two counts."""
        share = _PROCESS_VARIANCE / (_PROCESS_VARIANCE + 2 * self.counting)
        return np.where(np.isfinite(self.growth), share, 0)

    @property
    def year(self) -> float:
        """In periods."""
        return YEAR / DAYS_IN[self.step]

    @property
    def span(self) -> int:
        """How many of the last periods are learnt from."""
        return min(self.levels.shape[1], _MEMORY)


def periods_in(days: int, step: Step) -> int:
    """How many periods a panel needs for that many days of data."""
    most = int(HISTORY_YEARS * YEAR / DAYS_IN[step])
    return min(int(days / DAYS_IN[step]) + _PARTIAL_PERIODS, most)


def closing_growth(weeks: Array, unit: float) -> Array:
    """[region, week], from [region, week, day]. The first week's is unknown."""
    closing = weeks[:, :, -CLOSING_DAYS:].sum(axis=2)
    return np.diff(np.log(closing + _offset(closing, unit)), axis=1, prepend=np.nan)


def _offset(levels: Array, unit: Array | float) -> Array:
    positive = levels > 0
    count = positive.sum(axis=1, keepdims=True)
    sum_of_logs = np.log(np.where(positive, levels, 1)).sum(axis=1, keepdims=True)
    geometric_mean = np.exp(sum_of_logs / np.maximum(count, 1))
    return unit + _OFFSET_SHARE * geometric_mean


def _days_until(cleaned: Cleaned, origin: int, count: int) -> Array:
    rows = np.arange(origin - count + 1, origin + 1) - cleaned.first
    in_the_data = (rows >= 0) & (rows < len(cleaned.daily))
    return np.where(in_the_data, cleaned.daily.take(rows, mode="clip"), np.nan)
