"""The quantiles of z(t + h) − z(t), from two kinds of network.

    near:    √(s / 0.2) f(features)[h],                                      h = 1 to 8,
    season:  regression(h) + error(h) g(features, the features of h),        any h.

s is the series' volatility, so one network serves both a level that hardly moves and an outbreak that triples weekly.
g corrects and spreads the seasonal regression in units of its usual error. It has seen many diseases' seasons, and so
lends their shape and spread to a series with few of its own. The two are averaged, and the near one fades out.
"""

from dataclasses import dataclass

import numpy as np

from epifit.forecasting.paths.dependence import Dependence
from epifit.forecasting.predictors.features.horizons import HorizonFeatures
from epifit.forecasting.predictors.features.table import Features
from epifit.forecasting.predictors.network.inputs import Inputs, season_inputs
from epifit.forecasting.predictors.network.layers import Weights, quantiles_of
from epifit.forecasting.predictors.network.widths import calibrated
from epifit.support.arrays import Array

NEAR_SHARES = np.array([0.6, 0.55, 0.5, 0.5, 0.4, 0.3, 0.2, 0.1])  # by horizon


@dataclass(frozen=True)
class Networks:
    """All that is learnt beforehand."""

    near: Weights
    season: Weights
    widths: Array | None  # the coefficients of `widths.py`
    dependence: Dependence


def near_changes(features: Features, near: Weights, widths: Array | None) -> Array:
    """[row, h, level]."""
    inputs = Inputs.of(features)
    change = inputs.output_factor[:, :, None] * quantiles_of(near, inputs.x)
    return change if widths is None else calibrated(features, change, widths)


def season_changes(features: Features, ahead: HorizonFeatures, season: Weights) -> Array:
    """[row, h, level]."""
    x = season_inputs(Inputs.of(features).x[:, None], ahead.table)
    in_errors = quantiles_of(season, x.reshape(-1, x.shape[-1])).reshape(*ahead.change.shape, -1)
    return ahead.change[:, :, None] + ahead.error[:, :, None] * in_errors


def changes(features: Features, ahead: HorizonFeatures, networks: Networks) -> Array:
    """[row, h, level]. The horizons of `ahead` count up from 1."""
    change = season_changes(features, ahead, networks.season)
    both = min(change.shape[1], len(NEAR_SHARES))
    near = near_changes(features, networks.near, networks.widths)
    change[:, :both] += NEAR_SHARES[:both, None] * (near[:, :both] - change[:, :both])
    return change
