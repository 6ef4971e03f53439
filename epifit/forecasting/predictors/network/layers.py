"""A quantile regression neural network (Taylor, 2000), learnt beforehand on many epidemics.

It has two hidden layers. For each horizon, it gives the median and the logarithms of the gaps between nine quantiles,
so that they cannot cross. Several networks, learnt from different random starts, are averaged quantile by quantile.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from epifit.forecasting.quantiles import SCORES
from epifit.support.arrays import Array

# The layers' w0, b0, w1, b1, w2 and b2, and w3 from the inputs straight to the outputs. Those of several networks
# have a first axis for the network.
Weights = Mapping[str, Array]

KNOTS = np.array([0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99])  # the levels of the nine quantiles
MIDDLE = len(KNOTS) // 2

_LOG_GAP = -2.5  # of an output of 0
_LARGEST_LOG_GAP = 1
LARGEST_GAP = 0.999 * np.exp(_LARGEST_LOG_GAP)  # with room for rounding


def _outwards() -> Array:
    """[gap, knot]. A knot is the median plus the gaps up to it, or less the gaps down to it."""
    signs = np.zeros((len(KNOTS), len(KNOTS)))
    for knot in range(len(KNOTS)):
        signs[MIDDLE + 1 : knot + 1, knot] = 1
        signs[knot:MIDDLE, knot] = -1
    return signs


OUTWARDS = _outwards()
# [knot, level]. The 23 levels lie on straight lines between the knots, on the scale of normal scores.
_TO_LEVELS = np.array([np.interp(SCORES, ndtri(KNOTS), row) for row in np.eye(len(KNOTS))])


class Pass(NamedTuple):
    """One pass through the network, with what learning needs of it."""

    first: Array  # the hidden layers
    second: Array
    gaps: Array  # [..., h, knot]: from each knot to its neighbour on the median's side
    quantiles: Array  # [..., h, knot]


def forward(weights: Weights, x: Array) -> Pass:
    first = np.maximum(x @ weights["w0"] + weights["b0"], 0)
    second = np.maximum(first @ weights["w1"] + weights["b1"], 0)
    outputs = second @ weights["w2"] + weights["b2"] + x @ weights["w3"]
    outputs = outputs.reshape(*outputs.shape[:-1], -1, len(KNOTS))
    gaps = np.exp(np.minimum(outputs + _LOG_GAP, _LARGEST_LOG_GAP))
    median = outputs[..., [MIDDLE]]
    return Pass(first, second, gaps, median + gaps @ OUTWARDS.astype(gaps.dtype))


def quantiles_of(networks: Weights, x: Array) -> Array:
    """The 23 of the networks' mean, as [row, h, level]."""
    return forward(networks, x.astype(np.float32)).quantiles.mean(axis=0) @ _TO_LEVELS
