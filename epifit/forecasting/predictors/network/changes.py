"""The quantiles of z(t + h) − z(t), from two kinds of network.

    near:    √(s / 0.2) f(features)[h],                                      h = 1 to 8,
    season:  regression(h) + error(h) g(features, the features of h) / 0.3,  any h.

s is the series' volatility, so one network serves both a level that hardly moves and an outbreak that triples weekly.
g corrects and spreads the seasonal regression in units of its usual error. It has seen many diseases' seasons, and so
lends their shape and spread to a series with few of its own. A series with many years of steady errors is moved
from there towards the regression with those errors. The result is averaged with the near network's, which fades out.
"""

from dataclasses import dataclass

import numpy as np

from epifit.forecasting.paths.dependence import Dependence
from epifit.forecasting.predictors.features.horizons import HorizonFeatures
from epifit.forecasting.predictors.features.table import Features
from epifit.forecasting.predictors.network.inputs import Inputs, season_inputs
from epifit.forecasting.predictors.network.layers import Weights, quantiles_of
from epifit.forecasting.predictors.network.widths import calibrated, led_share, with_heavier_tails
from epifit.forecasting.quantiles import SCORES
from epifit.support.arrays import Array

SEASON_UNIT = 0.3  # g for one usual error, so that its outputs have the size of f's
NEAR_SHARES = np.array([0.6, 0.55, 0.5, 0.5, 0.4, 0.3, 0.2, 0.1])  # by horizon
_MONTHLY_NEAR_SHARE, _NEW_SERIES_SHARE = 0.4, 2 / 3  # of those: in place of them, and on top
_SURPRISING = 10  # usual errors, in one of these periods' growth
_LAST_GROWTHS = ("growth_0_back", "growth_1_back", "growth_2_back")
_MOST_TRUST = 0.65
_ERRORS_TO_SD = 1.35  # a mean size of errors gives their deviation, with a margin since they were fitted


@dataclass(frozen=True)
class Networks:
    """All that is learnt beforehand."""

    near: Weights
    season: Weights
    widths: Array | None  # the coefficients of `widths.py`
    dependence: Dependence


def near_changes(inputs: Inputs, near: Weights) -> Array:
    """[row, h, level]."""
    return inputs.output_factor[:, :, None] * quantiles_of(near, inputs.x)


def _season_changes(inputs: Inputs, ahead: HorizonFeatures, season: Weights) -> Array:
    """[row, h, level]."""
    x = season_inputs(inputs.x[:, None], ahead.table)
    outputs = quantiles_of(season, x.reshape(-1, x.shape[-1])).reshape(*ahead.change.shape, -1)
    return ahead.change[:, :, None] + ahead.error[:, :, None] / SEASON_UNIT * outputs


def changes(features: Features, ahead: HorizonFeatures, networks: Networks) -> Array:
    """[row, h, level]. The horizons of `ahead` count up from 1."""
    inputs = Inputs.of(features)
    change = _season_changes(inputs, ahead, networks.season)
    by_own_errors = ahead.change[:, :, None] + _ERRORS_TO_SD * ahead.error[:, :, None] * SCORES
    change += _trust_in_own_errors(ahead)[:, :, None] * (by_own_errors - change)
    both = min(change.shape[1], len(NEAR_SHARES))
    near = near_changes(inputs, networks.near)
    if networks.widths is not None:
        near = calibrated(features, ahead, near, networks.widths)
    change[:, :both] += _near_shares(features, ahead)[:, :both, None] * (near[:, :both] - change[:, :both])
    return change if networks.widths is None else with_heavier_tails(change)


def _trust_in_own_errors(ahead: HorizonFeatures) -> Array:
    """Errors that are mostly noise are new in each period, so a few years hold enough of them to go by."""
    noise_share = np.square(np.minimum(ahead.value("first_error"), 1))
    return _MOST_TRUST * noise_share * _experience(ahead)


def _near_shares(features: Features, ahead: HorizonFeatures) -> Array:
    """[row, h]. The season counts for more in a month than in a week, and for less where no year has been seen.

    Its own past says little after a leap such as the series has never made, or where another series leads it.
    """
    in_months = features.value("is_monthly")[:, None] > 0
    shares = NEAR_SHARES * np.where(in_months, _MONTHLY_NEAR_SHARE, 1)
    shares = shares + _NEW_SERIES_SHARE * (1 - _experience(ahead)[:, :1]) * NEAR_SHARES
    leap = np.abs([features.value(name) for name in _LAST_GROWTHS]).max(axis=0)
    surprise = leap[:, None] / (_SURPRISING * ahead.error[:, :1])
    by_own_past = np.exp(-np.square(surprise)) * (1 - led_share(features))
    most = NEAR_SHARES / NEAR_SHARES[0]
    return most + by_own_past * (shares - most)


def _experience(ahead: HorizonFeatures) -> Array:
    """n / (n + 1), where that time of year is known in n years."""
    return -np.expm1(-2 * ahead.value("years_known"))
