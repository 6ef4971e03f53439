"""Step 8: the width and the shape of the networks' quantiles.

The near network is learnt with noise on its inputs, so it makes too little of how precise a series has lately been.
What it misses is learnt afterwards, without that noise, as in a regression for the variance (Harvey, 1976):

    log(|error| / half-width) = c · u,

where u holds the width itself, the series' recent errors and noise, and the same again where another series leads it.
There u also has the errors that the series makes with no such help.
"""

import numpy as np

from epifit.forecasting.predictors.features.horizons import HorizonFeatures
from epifit.forecasting.predictors.features.table import Features
from epifit.forecasting.quantiles import LEVELS, MEDIAN, SCORES, UPPER
from epifit.support.arrays import Array

QUARTILES = LEVELS.index(0.25), LEVELS.index(0.75)
_NARROWEST, _WIDEST = 0.7, 1.25  # of the factor
_LEAST_COUNTING = 0.02  # of the scaled counting noise, for a series that counts nothing
_CENTRE, _TAILS = 0.94, 1.04  # factors on the 50% interval, and on the 90% one and beyond
_SHAPE = np.interp(np.abs(SCORES), SCORES[[QUARTILES[1], UPPER]], [_CENTRE, _TAILS])


def led_share(features: Features) -> Array:
    """[row, 1]: from 0 where no series leads this one, to 1 where one plainly does."""
    return np.minimum(features.scaled("leading_strength"), 1)[:, None]


def regressors(features: Features, ahead: HorizonFeatures, change: Array) -> Array:
    """u, as [row, regressor], with 1 first. `change` is the network's [row, h, level]."""
    lower, upper = change[:, 0, QUARTILES].T
    noise = np.column_stack(
        [
            np.ones(len(change)),
            np.log(upper - lower),
            features.scaled("recent_error_1"),
            features.scaled("usual_error_1"),
            features.scaled("daily_noise"),
            np.log(features.scaled("counting_noise_of_4") + _LEAST_COUNTING),
        ]
    )
    where_led = np.hstack([noise, np.log(ahead.error[:, :1])])
    return np.hstack([noise, led_share(features) * where_led])


def calibrated(features: Features, ahead: HorizonFeatures, change: Array, coefficients: Array) -> Array:
    factor = np.exp(regressors(features, ahead, change) @ coefficients).clip(_NARROWEST, _WIDEST)
    return _stretched(change, factor[:, None, None])


def with_heavier_tails(change: Array) -> Array:
    """A mean of forecasts is nearer the truth than they are, as a rule, and a new disease surprises them all."""
    return _stretched(change, _SHAPE)


def _stretched(change: Array, factors: Array) -> Array:
    """About the median."""
    median = change[:, :, [MEDIAN]]
    return median + factors * (change - median)
