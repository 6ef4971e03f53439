"""The renewal equation, I(t) = R(t) Σ w(s) I(t − s), needs this in order to go on from a forecast's origin."""

from datetime import date

import numpy as np
from pydantic import BaseModel

from epifit.forecasts.marginals import Marginals
from epifit.support.arrays import Array, significant

_DIGITS = 4  # that are stored


class Renewal(BaseModel):
    """With the forecast, this is enough to run scenarios."""

    series: str
    weights: list[float]
    recent: list[float]  # by day, up to the origin

    @classmethod
    def of(cls, series: str, incidence: Array, ahead: Marginals, weights: Array, origin: date) -> "Renewal":
        known = np.append(incidence, ahead.median[: ahead.days_before(origin)])
        recent = np.pad(known, (len(weights), 0), "edge")[-len(weights) :]
        return cls(
            series=series, weights=significant(weights, _DIGITS).tolist(), recent=significant(recent, _DIGITS).tolist()
        )
