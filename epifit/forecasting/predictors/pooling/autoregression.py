"""Step 5: an autoregression pooled over regions, learnt from the dataset at hand.

    z(t + h) − z(t) = β(h) · x(t),   h = 1 to 4,

where x holds the region's last growth rates, all regions', earlier seasons', and the other series'.
β is a weighted ridge regression on every region's past, with recent and well-counted periods weighing most.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epifit.forecasting.predictors.pooling.common import RELATION_PERIODS, Common
from epifit.forecasting.predictors.pooling.panel import Panel
from epifit.forecasting.predictors.pooling.seasons import AHEAD, Season
from epifit.forecasting.predictors.pooling.statistics import earlier, excess, fading, mean
from epifit.support.arrays import Array

HORIZONS = 4
_HALF_LIFE = 78.0  # periods
_PRIOR_PERIODS = 12.0  # the ridge pulls β to 0 as this many periods of one region would
_PRIOR_SHARE = 0.02  # and this share of all the data, since regions that move together are not independent
_LEAST_MEAN_SQUARE = 0.01  # of a regressor, so that the ridge also holds one that is always 0
_LEAST_EVIDENCE = 1e-9  # periods, for a series with no past to learn from
_USUAL_CHANGE = 0.8  # of z over four periods; a much larger one weighs less, as under a Student-t law
_LARGEST = 2.0  # of any regressor
_DISTANCE_SCALE = 0.5  # brings a distance in z to the size of a growth rate


def design(panel: Panel, others: Sequence[Panel], season: Season, common: Common) -> Array:
    """x, as [region, period, regressor]. What is unknown is 0."""
    terms = [
        *_own_terms(panel),
        *_terms_of_all_regions(panel, common),
        *_seasonal_terms(panel, season, common.season),
        *(term for other in others for term in _terms_of_other_series(panel, other)),
    ]
    regressors = np.stack(np.broadcast_arrays(*terms), axis=2)
    return np.clip(np.nan_to_num(regressors), -_LARGEST, _LARGEST)


def _own_terms(panel: Panel) -> list[Array]:
    count = panel.span
    growth, one_back, two_back = (earlier(panel.growth, back, count) for back in range(3))
    change_before_those = earlier(panel.logs, 3, count) - earlier(panel.logs, 6, count)
    growth_that_is_noise = (1 - panel.weights[:, -count:]) * growth
    turn_in_closing_days = panel.closing_growth[:, -count:] - growth
    above_mean = _DISTANCE_SCALE * (panel.logs[:, -count:] - mean(panel.logs))
    return [growth, one_back, two_back, change_before_those, growth_that_is_noise, turn_in_closing_days, above_mean]


def _terms_of_all_regions(panel: Panel, common: Common) -> list[Array]:
    growths = [earlier(common.growth, back, panel.span) for back in range(3)]
    return [*growths, excess(panel.logs, common.level, panel.span, RELATION_PERIODS)]


def _seasonal_terms(panel: Panel, own: Season, shared: Season) -> list[Array]:
    shared_changes = [shared.change(periods) for periods in (-1, 1, 2, 4)]
    above_usual = _DISTANCE_SCALE * (panel.logs[:, -panel.span :] - own.level[:, :-AHEAD])
    return [*shared_changes, own.change(periods=3), above_usual]


def _terms_of_other_series(panel: Panel, other: Panel) -> list[Array]:
    growth, one_back = (earlier(other.growth, back, panel.span) for back in range(2))
    turn_in_closing_days = earlier(other.closing_growth, 0, panel.span) - growth
    return [growth, one_back, turn_in_closing_days, excess(panel.logs, other.logs, panel.span, RELATION_PERIODS)]


def later_changes(panel: Panel) -> Array:
    """z(t + h) − z(t), as [region, period, h]."""
    now = panel.logs[:, -panel.span :]
    return np.stack([earlier(panel.logs, -h, panel.span) - now for h in range(1, HORIZONS + 1)], axis=2)


@dataclass(frozen=True)
class Autoregression:
    """There is one row, or one for each region that stands alone."""

    coefficients: Array  # [row, regressor, h]
    evidence: Array  # [row, 1]: the total weight of the periods that it was learnt from

    @classmethod
    def learn(cls, panel: Panel, x: Array, alone: bool = False) -> "Autoregression":
        """β = (XᵀWX + ridge)⁻¹ XᵀWy."""
        y = later_changes(panel)
        weights = _weights(panel, y)
        if not alone:  # all regions' periods become one row's
            x, y, weights = x.reshape(1, -1, x.shape[2]), y.reshape(1, -1, HORIZONS), weights.reshape(1, -1)
        evidence = weights.sum(axis=1, keepdims=True)
        weighted_x = (x * weights[:, :, None]).transpose(0, 2, 1)
        gram = weighted_x @ x
        return cls(np.linalg.solve(gram + _ridge(gram, evidence), weighted_x @ np.nan_to_num(y)), evidence)

    def predict(self, x: Array) -> Array:
        return x @ self.coefficients


def _weights(panel: Panel, y: Array) -> Array:
    """Of each period. It is 0 until all of its horizons have come."""
    by_count_and_age = panel.weights[:, -panel.span :] * fading(panel.span, _HALF_LIFE)
    surprise = np.square(y / _USUAL_CHANGE).mean(axis=2)
    return np.nan_to_num(by_count_and_age / (1 + surprise))


def _ridge(gram: Array, evidence: Array) -> Array:
    """A diagonal in proportion to each regressor's mean square, so that their scales do not matter."""
    mean_squares = np.diagonal(gram, axis1=1, axis2=2) / (evidence + _LEAST_EVIDENCE) + _LEAST_MEAN_SQUARE
    prior_periods = _PRIOR_PERIODS + _PRIOR_SHARE * evidence
    return (prior_periods * mean_squares)[:, :, None] * np.eye(gram.shape[2])
