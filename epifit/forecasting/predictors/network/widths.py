"""Step 7: a factor on the width of the network's quantiles.

The network is learnt with noise on its inputs, so it makes too little of how precise a series has lately been.
What it misses is learnt afterwards, without that noise, as in a regression for the variance (Harvey, 1976):

    log(|error| / half-width) = c · u,

where u holds the width itself, the series' recent errors and noise, and the same again where another series leads it.
"""

from collections.abc import Mapping

import numpy as np

from epifit.forecasting.quantiles import LEVELS, MEDIAN
from epifit.support.arrays import Array

QUARTILES = LEVELS.index(0.25), LEVELS.index(0.75)
_LARGEST = np.log(1.25)  # of the factor, either way
_LEAST_COUNTING = 0.02  # of that feature, for a series that counts nothing


def regressors(features: Mapping[str, Array], change: Array) -> Array:
    """u, as [row, regressor], with 1 first. `change` is the network's [row, h, level]."""
    known = {name: np.nan_to_num(values) for name, values in features.items()}
    noise = np.column_stack(
        [
            np.ones(len(change)),
            np.log(change[:, 0, QUARTILES[1]] - change[:, 0, QUARTILES[0]]),
            known["autoregression"][:, :2],
            known["days"][:, 0],
            np.log(known["trend: counting"][:, 1] + _LEAST_COUNTING),
        ]
    )
    return np.hstack([noise, np.minimum(known["other series"][:, [6]], 1) * noise])


def calibrated(features: Mapping[str, Array], change: Array, coefficients: Array) -> Array:
    factor = np.exp(np.clip(regressors(features, change) @ coefficients, -_LARGEST, _LARGEST))
    median = change[:, :, [MEDIAN]]
    return median + factor[:, None, None] * (change - median)
