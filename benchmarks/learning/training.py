"""Fitting one network by Adam on the pinball loss, which is what the weighted interval score adds up."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from benchmarks.learning.examples import Examples
from epifit.forecasting.predictors.network.inputs import INPUT_NAMES, Inputs
from epifit.forecasting.predictors.network.layers import KNOTS, MIDDLE, OUTWARDS, Weights, forward
from epifit.forecasting.predictors.pooling.seasons import AHEAD
from epifit.forecasting.quantiles import LEVELS
from epifit.support.arrays import Array, Integers

STEPS = 5500
_BATCH = 512  # examples in a step
_HIDDEN_SIZES = 96, 64
_FIRST_OUTPUT_SIZE = 0.1  # of the last layer's random weights, over the others', so that learning starts near no change

# Adam (Kingma and Ba, 2015), with decoupled weight decay.
_PEAK_RATE = 3e-3  # from which the learning rate falls evenly to 0
_WARM_UP = 200  # steps
_DECAY = 2.0  # of the weights, times the learning rate
_MEAN_UPDATE, _SQUARE_UPDATE = 0.1, 0.01  # 1 − β₁ and 1 − β₂
_EPSILON = 1e-8

# There are few real seasons. So that none can be recognised and remembered, each input is jittered or dropped.
_JITTER = 0.25  # the deviation of the factor on an input
_DROPPED = 0.08  # the chance that it is 0
_QUIET = 0.05  # the last share of the steps have no such noise, which would leave the intervals too wide
_NOISE_BATCHES = 64  # are drawn beforehand, and each step takes a stretch of them

# A row weighs (its 90% interval's width + floor) ** -power, so that noisy series do not drown the precise ones.
_WIDTH_POWER, _WIDTH_FLOOR = 0.5, 0.1
_LOWER, _UPPER = (list(KNOTS).index(level) for level in (0.05, 0.95))
_LEVELS_OF_KNOT = np.array(
    [1.4, 2.2, 2.5, 3.5, 4, 3.5, 2.5, 2.2, 1.4], np.float32
)  # how many of the 23 each stands for
_HORIZON_WEIGHTS = np.array([1.6, 1.2, 1, 0.9, 0.2, 0.15, 0.12, 0.1], np.float32)
_LOSS_WEIGHTS = _HORIZON_WEIGHTS[:, None] * (_LEVELS_OF_KNOT / len(LEVELS))  # [h, knot]


class Part(NamedTuple):
    """A source's examples, and their share of the learning."""

    share: float
    examples: Examples


def trained(parts: Sequence[Part], seed: int, without: str | None = None, steps: int = STEPS) -> dict[str, Array]:
    """The features of the step `without` are never seen."""
    rng = np.random.default_rng(seed)
    batches = _batches(parts, steps, rng)
    examples = Examples.joined(part.examples for part in parts)
    inputs = Inputs.of(examples.features(without))
    x, y = inputs.x.astype(np.float32), (examples.y / inputs.output_factor).astype(np.float32)
    adam = _Adam(_first_weights(rng), steps)
    noise = _input_noise(rng)
    for step, rows in enumerate(batches, 1):
        start = rng.integers(len(noise) - _BATCH)
        factors = noise[start : start + _BATCH] if step < (1 - _QUIET) * steps else 1
        adam.move(step, gradients(adam.weights, x[rows] * factors, y[rows]))
    return adam.weights


def _batches(parts: Sequence[Part], steps: int, rng: Generator) -> Integers:
    """The rows of each step. A source's share is spread evenly over its examples."""
    chances = np.concatenate([np.full(len(examples), share / len(examples)) for share, examples in parts])
    return rng.choice(len(chances), (steps, _BATCH), p=chances / chances.sum())


def _first_weights(rng: Generator) -> dict[str, Array]:
    inputs, (first, second), outputs = len(INPUT_NAMES), _HIDDEN_SIZES, AHEAD * len(KNOTS)
    weights = {
        "w0": rng.normal(0, 1 / np.sqrt(inputs), (inputs, first)),
        "w1": rng.normal(0, 1 / np.sqrt(first), (first, second)),
        "w2": rng.normal(0, _FIRST_OUTPUT_SIZE / np.sqrt(second), (second, outputs)),
        "b0": np.zeros((1, first)),
        "b1": np.zeros((1, second)),
        "b2": np.zeros((1, outputs)),
        "w3": np.zeros((inputs, outputs)),
    }
    return {name: values.astype(np.float32) for name, values in weights.items()}


def _input_noise(rng: Generator) -> Array:
    shape = _NOISE_BATCHES * _BATCH, len(INPUT_NAMES)
    jitter = rng.normal(1, _JITTER, shape)
    kept = rng.random(shape) > _DROPPED
    return (jitter * kept).astype(np.float32)


def gradients(weights: Weights, x: Array, y: Array) -> dict[str, Array]:
    """Of the loss, by backpropagation. `d_name` is the loss's derivative by `name`."""
    first, second, gaps, quantiles = forward(weights, x)
    d_quantiles = _pinball_slopes(quantiles, y)
    d_outputs = (d_quantiles @ OUTWARDS.T.astype(np.float32)) * gaps  # a gap is the exponential of its output
    d_outputs[:, :, MIDDLE] = d_quantiles.sum(axis=2)  # the median moves every quantile
    d_outputs = d_outputs.reshape(len(x), -1)
    d_second = (d_outputs @ weights["w2"].T) * (second > 0)
    d_first = (d_second @ weights["w1"].T) * (first > 0)
    return {
        "w0": x.T @ d_first,
        "w1": first.T @ d_second,
        "w2": second.T @ d_outputs,
        "w3": x.T @ d_outputs,
        "b0": d_first.sum(axis=0, keepdims=True),
        "b1": d_second.sum(axis=0, keepdims=True),
        "b2": d_outputs.sum(axis=0, keepdims=True),
    }


def _pinball_slopes(quantiles: Array, y: Array) -> Array:
    """[row, h, knot]: 1 − τ above the truth and −τ below it, weighted."""
    widths = quantiles[:, :, [_UPPER]] - quantiles[:, :, [_LOWER]]
    weights = np.isfinite(y)[:, :, None] * (_LOSS_WEIGHTS / len(y))
    weights *= (widths + _WIDTH_FLOOR) ** -_WIDTH_POWER
    too_high = quantiles > y[:, :, None]
    return (too_high - KNOTS.astype(np.float32)) * weights


class _Adam:
    def __init__(self, weights: dict[str, Array], steps: int) -> None:
        self.weights, self._steps = weights, steps
        self._means = {name: np.zeros_like(values) for name, values in weights.items()}
        self._squares = {name: np.zeros_like(values) for name, values in weights.items()}

    def move(self, step: int, slopes: dict[str, Array]) -> None:
        rate = _PEAK_RATE * min(step / _WARM_UP, 1) * (1 - step / self._steps)
        filled = 1 - (1 - _SQUARE_UPDATE) ** step  # the share of the mean square that is not its start at 0
        for name, slope in slopes.items():
            mean, square = self._means[name], self._squares[name]
            mean += _MEAN_UPDATE * (slope - mean)
            square += _SQUARE_UPDATE * (slope * slope - square)
            is_bias = name.startswith("b")
            self.weights[name] *= 1 if is_bias else 1 - rate * _DECAY
            self.weights[name] -= rate * mean / (np.sqrt(square / filled) + _EPSILON)
