"""Step 3: what earlier years did at the same time of year.

A year back is 365.25 days back, whatever the date, so a season can peak in any month.
"""

from dataclasses import dataclass

import numpy as np

from epifit.forecasting.predictors.pooling.panel import earlier, mean
from epifit.support.arrays import Array

AHEAD = 8  # periods that are forecast directly
_YEARLY_WEIGHT = 0.85  # of a year beside the one after it


@dataclass(frozen=True)
class Season:
    """Means over earlier years, for each of the last periods and the `AHEAD` that follow. NaN with no such year."""

    growth: Array
    level: Array
    years: Array  # [row, year back, period]: each year's growth over the 4 periods up to the origin and those ahead

    @classmethod
    def of(cls, logs: Array, growth: Array, year: float, count: int) -> "Season":
        lags = [round(year * back) for back in range(1, max(int((logs.shape[1] + AHEAD) / year), 1) + 1)]
        weights = _YEARLY_WEIGHT ** np.arange(len(lags))[:, None]
        growths, levels = (
            np.stack([earlier(each, lag - AHEAD, count + AHEAD) for lag in lags], axis=1) for each in (growth, logs)
        )
        return cls(mean(growths, weights, 1)[:, 0], mean(levels, weights, 1)[:, 0], growths[:, :, -AHEAD - 4 :])

    def change(self, periods: int) -> Array:
        """From each of the last periods to that many later, or from that many earlier if it is negative."""
        count = self.growth.shape[1] - AHEAD
        shifts = range(AHEAD - periods, AHEAD) if periods > 0 else range(AHEAD, AHEAD - periods)
        return sum(earlier(self.growth, shift, count) for shift in shifts) + np.zeros(1)
