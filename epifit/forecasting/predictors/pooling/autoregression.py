"""Step 5: an autoregression pooled over regions, learnt from the dataset at hand.

    z(t + h) − z(t) = β(h) · x(t),   h = 1 to 4,

where x holds the region's last growth rates, all regions', earlier seasons', and the other series'.
β is a weighted ridge regression on every region's past, with recent and well-counted periods weighing most.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epifit.forecasting.predictors.pooling.common import Common, excess, span
from epifit.forecasting.predictors.pooling.panel import Panel, earlier, mean
from epifit.forecasting.predictors.pooling.seasons import AHEAD, Season
from epifit.support.arrays import Array

HORIZONS = 4
_HALF_LIFE = 78.0  # periods
_PRIOR_PERIODS = 12.0  # the ridge pulls β to 0 as this many periods of one region would
_PRIOR_SHARE = 0.02  # and this share of all the data, since regions that move together are not independent
_USUAL_CHANGE = 0.8  # of z over four periods; a much larger one weighs less, as under a Student-t law
_LARGEST = 2.0  # of any regressor


def design(panel: Panel, others: Sequence[Panel], season: Season, common: Common) -> Array:
    """x, as [region, period, regressor]. What is unknown is 0."""
    count = span(panel)

    def back(values: Array, *lags: int) -> list[Array]:
        return [earlier(values, lag, count) for lag in lags]

    now, last = back(panel.logs, 0)[0], back(panel.growth, 0)[0]
    terms = [
        *back(panel.growth, 0, 1, 2),
        np.subtract(*back(panel.logs, 3, 6)),
        (1 - back(panel.weights, 0)[0]) * last,
        back(panel.latest, 0)[0] - last,
        (now - mean(panel.logs, 1)) / 2,
        *back(common.growth, 0, 1, 2),
        excess(panel.logs, common.level, count),
        *(common.season.change(periods) for periods in (-1, 1, 2, 4)),
        season.change(3),
        (now - season.level[:, :-AHEAD]) / 2,
    ]
    for other in others:
        theirs = back(other.growth, 0, 1)
        terms += [*theirs, back(other.latest, 0)[0] - theirs[0], excess(panel.logs, other.logs, count)]
    return np.clip(np.nan_to_num(np.stack(np.broadcast_arrays(*terms), axis=2)), -_LARGEST, _LARGEST)


def outcomes(panel: Panel) -> Array:
    """z(t + h) − z(t), as [region, period, h]."""
    count = span(panel)
    return np.stack(
        [earlier(panel.logs, -h, count) - earlier(panel.logs, 0, count) for h in range(1, HORIZONS + 1)], axis=2
    )


@dataclass(frozen=True)
class Autoregression:
    """There is one row, or one for each region that stands alone."""

    coefficients: Array  # [row, regressor, h]
    evidence: Array  # [row, 1]: the total weight of the periods that it was learnt from

    @classmethod
    def learn(cls, panel: Panel, x: Array, alone: bool = False) -> "Autoregression":
        y, count = outcomes(panel), span(panel)
        weights = earlier(panel.weights, 0, count) * 0.5 ** (np.arange(count)[::-1] / _HALF_LIFE)
        weights = np.nan_to_num(weights / (1 + np.square(y / _USUAL_CHANGE).mean(axis=2)))
        if not alone:
            x, y, weights = x.reshape(1, -1, x.shape[2]), y.reshape(1, -1, HORIZONS), weights.reshape(1, -1)
        weighted, evidence = (x * weights[:, :, None]).transpose(0, 2, 1), weights.sum(axis=1, keepdims=True)
        gram = weighted @ x
        size = np.einsum("rkk->rk", gram) / (evidence + 1e-9) + 0.01
        ridge = ((_PRIOR_PERIODS + _PRIOR_SHARE * evidence) * size)[:, :, None] * np.eye(x.shape[2])
        return cls(np.linalg.solve(gram + ridge, weighted @ np.nan_to_num(y)), evidence)

    def predict(self, x: Array) -> Array:
        return x @ self.coefficients
