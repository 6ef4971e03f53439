"""A quantile regression neural network (Taylor, 2000) turns features into a forecast. `make learn` writes it.

For each region and horizon it gives the chance of any case, a weight for each guess, and the gaps between nine
quantiles of the change in z if there is a case:

    median = Σ weight × guess + scale × shift,   gap = scale × exp(output).

Where indicators lead, the median is then moved some of the way to their regression's forecast. The chance is a quiet
region's onset rate, times a factor. So the quantiles cannot cross, and an exact guess is carried on exactly. Several
networks that were learnt from different random starts are averaged.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, ndtri

from epifit.forecasters.auto.inputs import Inputs
from epifit.forecasters.auto.panel import Panel
from epifit.forecasts.paths.dependence import Dependence
from epifit.forecasts.quantiles import QUANTILE_LEVELS
from epifit.support.arrays import TRACE, Array

WEIGHTS_FILE = Path(__file__).with_name("weights.npz")
KNOTS = np.array([0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99])  # the levels of the nine quantiles
MIDDLE = len(KNOTS) // 2
_LOG_GAP, LARGEST_LOG_GAP = -1.0, 3.0  # the first is that of an output of 0
_LARGEST_CHANGE = 14.0  # of z


def _outwards() -> Array:
    """Give the signs as [gap, knot]. A knot is the median plus the gaps up to it, or less the gaps down to it."""
    signs = np.zeros((len(KNOTS), len(KNOTS)), np.float32)
    for knot in range(len(KNOTS)):
        signs[MIDDLE + 1 : knot + 1, knot] = 1
        signs[knot:MIDDLE, knot] = -1
    return signs


OUTWARDS = _outwards()

Layers = Mapping[str, Array]  # w0, b0, w1, b1, w2 and b2. Those of several networks have a first axis for the network


class Pass(NamedTuple):
    """It is one pass through the layers, with what learning needs of it."""

    first: Array
    second: Array
    gaps: Array  # from each knot to its neighbour on the median's side
    trust: Array  # in the indicators' regression
    pull: Array  # which that gives the median
    quantiles: Array  # [..., row, knot]
    logit: Array  # of the chance of any case


def forward(layers: Layers, features: Array, guesses: Array, scale: Array, log_rate: Array) -> Pass:
    """The arrays have a row for each region and horizon, and the last two have one column."""
    first = np.maximum(features @ layers["w0"] + layers["b0"], 0)
    second = np.maximum(first @ layers["w1"] + layers["b1"], 0)
    outputs = second @ layers["w2"] + layers["b2"]
    gaps = scale * np.exp(np.minimum(outputs[..., : len(KNOTS)] + _LOG_GAP, LARGEST_LOG_GAP))
    weighed = (outputs[..., len(KNOTS) : -2] * guesses[:, :-1]).sum(axis=-1, keepdims=True)
    own_median, regression = scale * outputs[..., [MIDDLE]] + weighed, guesses[:, -1:]
    trust = expit(outputs[..., [-2]]) * (regression != 0)
    pull = trust * (regression - own_median)
    return Pass(first, second, gaps, trust, pull, own_median + pull + gaps @ OUTWARDS, log_rate + outputs[..., -1:])


class NetworkForecast(NamedTuple):
    quantiles: Array  # [region, horizon, level]
    chances: Array  # [region, horizon], of a value above 0


@dataclass(frozen=True)
class Network:
    features: list[str]
    layers: Layers
    dependence: Dependence

    @classmethod
    def read(cls, path: Path) -> "Network":
        with np.load(path) as stored:
            layers = {name: stored[name].astype(float) for name in stored.files if name[1:].isdigit()}
            return cls(stored["features"].tolist(), layers, Dependence(*stored["dependence"].tolist()))

    def write(self, path: Path) -> None:
        halved: dict[str, Any] = {name: values.astype(np.float16) for name, values in self.layers.items()}
        np.savez_compressed(path, features=self.features, dependence=self.dependence, **halved)

    def forecast(self, panel: Panel, inputs: Inputs) -> NetworkForecast:
        if inputs.names != self.features:
            raise RuntimeError("The network of auto was learnt with other features. Undo the change, or `make learn`.")
        shape, arrays = inputs.scale.shape, (inputs.features, inputs.guesses, inputs.scale, inputs.log_rate)
        found = forward(self.layers, *(each.reshape(inputs.scale.size, -1) for each in arrays))
        chances = expit(found.logit.mean(axis=0)).reshape(*shape, 1)
        knots = found.quantiles.mean(axis=0).reshape(*shape, -1)
        knots = inputs.led.averaged_with(knots, KNOTS)

        among_positive = 1 - (1 - np.array(QUANTILE_LEVELS)) / (chances + TRACE)  # each level, among the values above 0
        changes = _between(knots, among_positive.clip(TRACE))
        levels = np.exp(panel.logs[:, -1:, None] + np.minimum(changes, _LARGEST_CHANGE)) - panel.offset[:, :, None]
        return NetworkForecast(
            np.where(among_positive > 0, np.maximum(levels, panel.unit[:, :, None]), 0), chances[:, :, 0]
        )


def _between(knots: Array, levels: Array) -> Array:
    """Give the quantiles at those levels, on straight lines between the knots' normal scores."""
    places = np.interp(ndtri(levels), ndtri(KNOTS), np.arange(len(KNOTS)))
    below = np.minimum(places.astype(int), len(KNOTS) - 2)
    lower, upper = (np.take_along_axis(knots, each, axis=-1) for each in (below, below + 1))
    return lower + (places - below) * (upper - lower)


@cache
def shipped_network() -> Network:
    return Network.read(WEIGHTS_FILE)
