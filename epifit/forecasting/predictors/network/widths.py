"""Step 7: a factor on the width of the network's quantiles.

The network is learnt with noise on its inputs, so it makes too little of how precise a series has lately been.
What it misses is learnt afterwards, without that noise, as in a regression for the variance (Harvey, 1976):

    log(|error| / half-width) = c · u,

where u holds the width itself, the series' recent errors and noise, and the same again where another series leads it.
"""

import numpy as np

from epifit.forecasting.predictors.features.table import Features
from epifit.forecasting.quantiles import LEVELS, MEDIAN
from epifit.support.arrays import Array

QUARTILES = LEVELS.index(0.25), LEVELS.index(0.75)
_LARGEST = np.log(1.25)  # of the factor's log, either way
_LEAST_COUNTING = 0.02  # of the scaled counting noise, for a series that counts nothing


def regressors(features: Features, change: Array) -> Array:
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
    is_led = np.minimum(features.scaled("leading_strength"), 1)
    return np.hstack([noise, is_led[:, None] * noise])


def calibrated(features: Features, change: Array, coefficients: Array) -> Array:
    factor = np.exp(np.clip(regressors(features, change) @ coefficients, -_LARGEST, _LARGEST))
    median = change[:, :, [MEDIAN]]
    return median + factor[:, None, None] * (change - median)
