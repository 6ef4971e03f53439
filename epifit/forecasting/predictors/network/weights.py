"""Step 6: a quantile regression neural network (Taylor, 2000), learnt beforehand on many epidemics.

    quantile τ of z(t + h) − z(t) = √(s / 0.2) f(features)[h, τ],   h = 1 to 8.

s is the series' volatility, so one network serves both a level that hardly moves and an outbreak that triples weekly.
f has two hidden layers. It gives the median and the logarithms of the gaps between nine quantiles, so that
they cannot cross. Several networks, learnt from different random starts, are averaged quantile by quantile.
`python -m benchmarks.learning` writes their weights to `weights.npz`.
"""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files

import numpy as np
from scipy.special import ndtri

from epifit.forecasting.predictors.network.widths import calibrated
from epifit.forecasting.predictors.pooling.seasons import AHEAD
from epifit.forecasting.quantiles import SCORES
from epifit.support.arrays import Array

KNOTS = np.array([0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99])
MIDDLE = len(KNOTS) // 2
# Adds up the gaps from the median outwards.
OUTWARDS = np.array(
    [
        [np.sign(k - MIDDLE) * (min(k, MIDDLE) <= j <= max(k, MIDDLE) and j != MIDDLE) for k in range(9)]
        for j in range(9)
    ]
)
_TO_LEVELS = np.array([np.interp(SCORES, ndtri(KNOTS), row) for row in np.eye(len(KNOTS))])
_LARGEST_INPUT = 4.0
_LEAST_VOLATILITY, _USUAL_VOLATILITY = 0.01, 0.2  # a period's change in z
_GROWTH_WEIGHTS = np.array([0.05, 0.05, 0.1, 0.2, 0.25, 0.35])  # of the last six periods in the volatility
_LOG_GAP = -2.5  # of an output of 0

Weights = Mapping[str, Array]  # w0, b0, w1, b1, w2 and b2, and w3 from the inputs straight to the outputs


@cache
def learnt_weights() -> Weights:
    """Each with a first axis for the networks, and `c` for the calibration of their mean."""
    with files(__package__).joinpath("weights.npz").open("rb") as file, np.load(file) as stored:
        return {name: stored[name].astype(float) for name in stored.files}


def inputs(features: Mapping[str, Array]) -> tuple[Array, Array]:
    """The inputs, and the factor on the outputs.
    They are squeezed, so that a value never seen is not extrapolated in full.
    """
    known = {name: np.nan_to_num(values) for name, values in features.items()}
    growth, days, season = (
        known["trend: growth"] / 2,
        known["days: growth"][:, :4] / 2,
        known["seasons: own"][:, [3]] / 4,
    )
    moves = np.square(growth) @ _GROWTH_WEIGHTS + np.square(days).mean(axis=1) + np.square(season[:, 0])
    volatility = np.sqrt(_LEAST_VOLATILITY**2 + moves + np.square(known["trend: counting"][:, 1] / 3))[:, None]
    leading = (
        growth[:, -3:],
        days,
        season,
        known["autoregression: changes"][:, [0, 3]] / 3,
        known["regions: growth"][:, -1:] / 2,
    )
    x = np.hstack([*known.values(), np.hstack(leading) / volatility, np.log(volatility / _USUAL_VOLATILITY) / 1.5])
    return _LARGEST_INPUT * np.tanh(x / _LARGEST_INPUT), np.sqrt(volatility / _USUAL_VOLATILITY)


def layers(weights: Weights, x: Array) -> tuple[Array, Array, Array]:
    first = np.maximum(x @ weights["w0"] + weights["b0"], 0)
    second = np.maximum(first @ weights["w1"] + weights["b1"], 0)
    return first, second, second @ weights["w2"] + weights["b2"] + x @ weights["w3"]


def knots(outputs: Array) -> tuple[Array, Array]:
    """The nine quantiles as [..., h, knot], and the gaps between them."""
    outputs = outputs.reshape(*outputs.shape[:-1], AHEAD, len(KNOTS))
    gaps = np.exp(np.minimum(outputs + _LOG_GAP, 1))
    return outputs[..., [MIDDLE]] + gaps @ OUTWARDS.astype(gaps.dtype), gaps


def changes(features: Mapping[str, Array], weights: Weights | None = None) -> Array:
    """The 23 quantiles of the change in z, as [row, h, level]."""
    x, factor = inputs(features)
    weights = weights or learnt_weights()
    change = factor[:, :, None] * knots(layers(weights, x)[2])[0].mean(axis=0) @ _TO_LEVELS
    return calibrated(features, change, weights["c"]) if "c" in weights else change
