"""Step 3: what earlier years did at the same time of year.

A year back is 365.25 days back, whatever the date, so a season can peak in any month.
"""

from dataclasses import dataclass

import numpy as np

from epifit.forecasting.predictors.pooling.statistics import earlier, mean
from epifit.support.arrays import Array

AHEAD = 8  # periods that are forecast directly
ORIGIN = -AHEAD - 1  # the origin's column in a season's arrays
_YEARLY_WEIGHT = 0.85  # of a year beside the one after it


@dataclass(frozen=True)
class Season:
    """Means over earlier years, for each of the last periods and the `AHEAD` that follow. NaN with no such year."""

    growth: Array
    level: Array
    growth_ahead: Array  # [row, year back, period]: each earlier year's, in the periods that are forecast

    @classmethod
    def of(cls, logs: Array, growth: Array, year: float, count: int) -> "Season":
        """For the last `count` periods, of which `year` make a year."""
        years = max(int((logs.shape[1] + AHEAD) / year), 1)
        lags = [round(year * back) for back in range(1, years + 1)]
        weights = _YEARLY_WEIGHT ** np.arange(years)[:, None]

        def by_year(values: Array) -> Array:
            return np.stack([earlier(values, lag - AHEAD, count + AHEAD) for lag in lags], axis=1)

        yearly_growth = by_year(growth)
        return cls(
            growth=mean(yearly_growth, weights, axis=1)[:, 0],
            level=mean(by_year(logs), weights, axis=1)[:, 0],
            growth_ahead=yearly_growth[:, :, -AHEAD:],
        )

    def change(self, periods: int) -> Array:
        """From each of the last periods to that many later, or from that many earlier if it is negative."""
        count = self.growth.shape[1] - AHEAD
        later = range(periods, 0, -1) if periods > 0 else range(0, periods, -1)
        growths = [self.growth_at(offset, count) for offset in later]
        return sum(growths[1:], start=growths[0])

    def growth_at(self, later: int, count: int = 1) -> Array:
        """That many periods after each of the last `count`."""
        return earlier(self.growth, AHEAD - later, count)
