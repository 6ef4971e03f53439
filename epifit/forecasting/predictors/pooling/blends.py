"""A region's other series as two blends: of those that lead the series to forecast, and of those that move with it.

So the network sees the same number of features, however many series a dataset has.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epifit.forecasting.predictors.pooling.common import RELATION_PERIODS, Common
from epifit.forecasting.predictors.pooling.panel import Panel
from epifit.forecasting.predictors.pooling.statistics import earlier, excess, mean
from epifit.support.arrays import Array

GROWTHS = 4  # the last periods in which growth is compared

_FULL_LEAD = 0.25  # the difference of correlations that counts as a tie of 1
_FULL_STRENGTH = 0.5  # a blend with a weaker tie is shrunk towards 0
# A series weighs its tie to these powers, so that the closest one prevails.
_LEADING_POWER = 2
_CONCURRENT_POWER = 6


@dataclass(frozen=True)
class Blend:
    """Each is by region."""

    growth_gaps: Array  # [region, `GROWTHS`]: their growth less ours, with the origin's last
    closing_turn: Array  # the growth of their closing days, less that of their last week
    excess: Array  # how far we stand above our usual relation to them
    strength: Array  # the closest tie, less for counting noise. It is 0 with no other series


def leading_blend(panel: Panel, others: Sequence[Panel], common: Common) -> Blend:
    ties = common.leading / _FULL_LEAD * (common.concurrent > 0)
    return _blend(panel, others, ties, _LEADING_POWER)


def concurrent_blend(panel: Panel, others: Sequence[Panel], common: Common) -> Blend:
    return _blend(panel, others, common.concurrent, _CONCURRENT_POWER)


def _blend(panel: Panel, others: Sequence[Panel], ties: Array, power: int) -> Blend:
    regions = len(panel.levels)
    if not others:
        unknown = np.full((regions, 1), np.nan)
        return Blend(np.tile(unknown, GROWTHS), unknown, unknown, strength=np.zeros((regions, 1)))
    well_counted = np.hstack([other.weights[:, -1:] for other in others])
    weights = np.maximum(ties, 0) ** power * well_counted
    strength = weights.max(axis=1, keepdims=True) ** (1 / power)
    shrinkage = np.minimum(strength / _FULL_STRENGTH, 1)

    def blended(by_series: list[Array]) -> Array:
        return mean(np.stack(by_series, axis=1), weights[:, :, None], axis=1)[:, 0] * shrinkage

    own_growth = earlier(panel.growth, 0, GROWTHS)
    return Blend(
        growth_gaps=blended([earlier(other.growth, 0, GROWTHS) - own_growth for other in others]),
        closing_turn=blended([other.closing_growth[:, -1:] - other.growth[:, -1:] for other in others]),
        excess=blended([excess(panel.logs, other.logs, 1, RELATION_PERIODS) for other in others]),
        strength=strength,
    )
