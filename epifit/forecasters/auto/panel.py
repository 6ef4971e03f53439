"""A panel sets regions side by side, week by week or month by month, on the scale on which they are modelled.

That scale is z = log(level + c). The offset c is one event, where the values are events, plus a fiftieth
of the series' geometric mean. So a change in z is a growth rate, and the unit of the data drops out.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epifit.data.kinds import Step
from epifit.data.periods import DAYS_IN, WEEK, YEAR
from epifit.preprocessing.cleaned import Cleaned
from epifit.preprocessing.seasonality import HISTORY_YEARS, WAVES, Seasonality, log_offset, seasonality
from epifit.support.arrays import Array, Integers
from epifit.support.statistics import at

DETAIL_DAYS = 3 * WEEK  # the last days of daily data, which are kept one by one

SEASONAL_YEARS = 3  # of a dataset. With fewer, a curve foretells less than the last reports do
_PROCESS_VARIANCE = 0.02  # of a period's z; no series counts for more than this allows, however large
_PARTIAL_PERIODS = 2  # one at each end of the data


@dataclass(frozen=True, eq=False)
class Panel:
    """A panel is of one series.

    Each array has a row for each region. `levels` has a column for each period up to the origin.
    """

    step: Step
    additive: bool
    levels: Array  # NaN is unknown
    unit: Array  # 1 where the values are events, and otherwise 0
    days: Array  # the last `DETAIL_DAYS`, in daily data
    sigma: Array  # of the nowcast of the last level's logarithm
    population: Array  # over that of the dataset's mean region

    @classmethod
    def of_levels(cls, levels: Array, events: bool, additive: bool = True, step: Step = "week") -> "Panel":
        """Make one with no days, no nowcast and no population."""
        ones = np.ones((len(levels), 1))
        return cls(step, additive, levels, ones * events, ones * np.full(DETAIL_DAYS, np.nan), ones * 0, ones * np.nan)

    @classmethod
    def of(cls, regions: Sequence[Cleaned | None], origin: int, step: Step, periods: int) -> "Panel":
        """Take that many periods up to the day `origin`. A region that lacks the series is None."""
        additive = next((cleaned.additive for cleaned in regions if cleaned), True)
        panel = cls.of_levels(np.full((len(regions), periods), np.nan), False, additive, step)
        for row, cleaned in enumerate(regions):
            if cleaned:
                panel.levels[row], panel.unit[row] = cleaned.levels(origin, step, periods), cleaned.unit
            if cleaned and cleaned.step == "day":
                panel.days[row] = at(cleaned.daily[None], origin - cleaned.last + np.arange(1 - DETAIL_DAYS, 1))
        return panel

    def rows(self, kept: Integers) -> "Panel":
        by_region = ("levels", "unit", "days", "sigma", "population")
        return replace(self, **{name: getattr(self, name)[kept] for name in by_region})

    @cached_property
    def offset(self) -> Array:
        """Give c."""
        levels, units = np.ascontiguousarray(self.levels, float), self.unit[:, 0].astype(float)
        return np.array([log_offset(own, unit) for own, unit in zip(levels, units, strict=True)]).reshape(-1, 1)

    @cached_property
    def logs(self) -> Array:
        """Give z."""
        return np.log(self.levels + self.offset)

    @cached_property
    def seasonality(self) -> Seasonality:
        """Give each region's. The curves are flat where the history is too short to forecast by them."""
        regions, periods = self.levels.shape
        if periods < SEASONAL_YEARS * self.year:
            flat = np.zeros((regions, WAVES))
            return Seasonality(flat, self.logs, np.zeros(regions, bool), flat, self.year)
        return seasonality(self.logs, self.year)

    @cached_property
    def counting(self) -> Array:
        """Give the variance that Poisson noise gives each z."""
        return self.unit / (self.levels + 1)

    @cached_property
    def weights(self) -> Array:
        """Give the share of each z's variance that is the epidemic's, and not the noise of counting."""
        return np.nan_to_num(_PROCESS_VARIANCE / (_PROCESS_VARIANCE + self.counting))

    @cached_property
    def years_seen(self) -> Array:
        """Give those from each region's first report to the origin."""
        return np.logical_or.accumulate(np.isfinite(self.levels), axis=1).sum(axis=1, keepdims=True) / self.year

    @property
    def year(self) -> float:
        """Give the periods in a year."""
        return YEAR / DAYS_IN[self.step]


def periods_in(days: int, step: Step) -> int:
    """Say how many periods a panel needs for that many days of data."""
    most = int(HISTORY_YEARS * YEAR / DAYS_IN[step])
    return min(int(days / DAYS_IN[step]) + _PARTIAL_PERIODS, most)
