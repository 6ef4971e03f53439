"""What a change in transmission does to a forecast, by the renewal equation.

Each quantile's path implies an R(t) = I(t) / Σ w(s) I(t − s). A scenario multiplies that by its factor and runs the
equation again, so with a factor of 1 it gives back the forecast.
"""

from datetime import date

import numpy as np
from pydantic import BaseModel

from epifit.arrays import Array, significant
from epifit.forecasting.outlook import Outlook


class Renewal(BaseModel):
    """With the forecast, this is enough to run scenarios."""

    series: str
    weights: list[float]
    recent: list[float]  # by day, up to the origin

    @classmethod
    def of(cls, series: str, incidence: Array, ahead: Outlook, weights: Array, origin: date) -> "Renewal":
        known = np.append(incidence, ahead.paths[: origin.toordinal() - ahead.cleaned.last, len(ahead.paths[0]) // 2])
        recent = np.pad(known, (len(weights), 0), "edge")[-len(weights) :]
        return cls(series=series, weights=significant(weights, 4).tolist(), recent=significant(recent, 4).tolist())

    def ratios(self, paths: Array, factors: Array) -> Array:
        """The changed paths over the unchanged, as [day, level]. `factors` multiply R on each day."""
        memory, weights = len(self.weights), np.array(self.weights)[::-1]
        usual = np.vstack([np.repeat(np.array(self.recent)[:, None], paths.shape[1], axis=1), paths])
        usual = usual + (1e-9 * usual.max() or 1)
        changed = usual.copy()
        for day, factor in enumerate(factors):
            before = slice(day, day + memory)
            changed[day + memory] *= np.minimum(factor * (weights @ changed[before]) / (weights @ usual[before]), 1e12)
        return (changed / usual)[memory:]
