"""It fits one network by Adam, on the pinball loss of its quantiles and the log loss of its chance of any case.

The pinball loss is what the weighted interval score adds up. The same seed gives the same weights.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from epifit.forecasters.auto.network import KNOTS, LARGEST_LOG_GAP, MIDDLE, OUTWARDS, Layers, forward
from epifit.support.arrays import Array, Mask
from training.examples import Examples

STEPS = 14000
_BATCH = 512  # examples in a step
_HIDDEN_SIZES = 128, 64
_FIRST_OUTPUT_SIZE = 0.1  # of the last layer's random weights, over the others', so that learning starts near no change

# Adam (Kingma and Ba, 2015), with decoupled weight decay.
_PEAK_RATE = 2e-3  # from which the learning rate falls evenly to 0
_WARM_UP = 200  # steps
_DECAY = 0.3  # of the weights, times the learning rate
_MEAN_UPDATE, _SQUARE_UPDATE = 0.1, 0.01  # 1 − β₁ and 1 − β₂
_EPSILON = 1e-8

# There are few real seasons. So that none can be recognised and remembered, each feature gets noise.
_JITTER, _DROPPED = 0.07, 0.05  # its deviation, and the chance that a feature is 0
_NOISY_SHARE = 0.85  # of the steps. Noise to the end would leave the intervals of a precise series too wide
_NOISE_BATCHES = 64  # are drawn beforehand, and each step takes a stretch of them

# A row weighs 1 / √(its 90% interval's width + this), so that noisy series do not drown the precise ones.
_WIDTH_FLOOR = 0.03
_LOWER, _UPPER = (list(KNOTS).index(level) for level in (0.05, 0.95))
_KNOT_WEIGHTS = np.float32([1.4, 2.2, 2.5, 3.5, 4, 3.5, 2.5, 2.2, 1.4]) / 23  # the share of the 23 levels nearest each
_WITHIN_ROUNDING = 0.999  # of the largest gap
_CHANCE_WEIGHT = 0.3  # of the log loss
# The natural scale is decided around the peaks, so a row is drawn by √(floor + its level over the series' mean).
_SIZE_FLOOR, _LARGEST_SIZE = 0.5, 10


class Part(NamedTuple):
    """It holds a source's examples, and their share of the learning."""

    share: float
    examples: Examples


def trained(parts: Sequence[Part], seed: int, hidden: Mask | None = None, steps: int = STEPS) -> dict[str, Array]:
    """The features that are `hidden` are never seen, and get no weight."""
    rng, examples = np.random.default_rng(seed), Examples.joined(part.examples for part in parts)
    sizes = [np.sqrt(_SIZE_FLOOR + np.fmin(part.examples.size, _LARGEST_SIZE, dtype=float)) for part in parts]
    chances = np.concatenate([part.share * own / own.sum() for part, own in zip(parts, sizes, strict=True)])
    batches = rng.choice(len(examples), (steps, _BATCH), p=chances / chances.sum())
    features, guesses = examples.features.shape[1], examples.guesses.shape[1]
    shown = np.ones(features, np.float32) if hidden is None else np.float32(~hidden)
    adam = _Adam(_first_weights(features, len(KNOTS) + guesses + 1, rng), steps)
    noise_shape = _NOISE_BATCHES * _BATCH, features
    jitter = rng.normal(0, _JITTER, noise_shape).astype(np.float32)
    factors = np.float32((rng.random(noise_shape) > _DROPPED) / (1 - _DROPPED)) * shown
    for step, rows in enumerate(batches, 1):
        noisy = slice(start := rng.integers(len(jitter) - _BATCH), start + _BATCH)
        batch = examples.rows(rows)
        x = (batch.features + jitter[noisy]) * factors[noisy] if step < _NOISY_SHARE * steps else batch.features * shown
        adam.move(step, gradients(adam.weights, replace(batch, features=x, guesses=batch.guesses * shown[:guesses])))
    adam.weights["w0"] *= shown[:, None]
    for name in ("w2", "b2"):
        adam.weights[name][:, len(KNOTS) : -1] *= shown[:guesses]
    return adam.weights


def _first_weights(inputs: int, outputs: int, rng: Generator) -> dict[str, Array]:
    first, second = _HIDDEN_SIZES
    weights = {
        "w0": rng.normal(0, 1 / np.sqrt(inputs), (inputs, first)),
        "w1": rng.normal(0, 1 / np.sqrt(first), (first, second)),
        "w2": rng.normal(0, _FIRST_OUTPUT_SIZE / np.sqrt(second), (second, outputs)),
        "b0": np.zeros((1, first)),
        "b1": np.zeros((1, second)),
        "b2": np.zeros((1, outputs)),
    }
    return {name: values.astype(np.float32) for name, values in weights.items()}


def gradients(layers: Layers, batch: Examples) -> dict[str, Array]:
    """Give those of the loss, by backpropagation. `d_name` is the loss's derivative by `name`."""
    x, guesses, scale, change = batch.features, batch.guesses, batch.scale[:, None], batch.change[:, None]
    first, second, gaps, trust, pull, quantiles, logit = forward(layers, x, guesses, scale, batch.log_rate[:, None])
    had_a_case = np.isfinite(change)
    by_width = (quantiles[:, [_UPPER]] - quantiles[:, [_LOWER]] + _WIDTH_FLOOR) ** -0.5
    d_quantiles = ((quantiles > change) - KNOTS.astype(np.float32)) * had_a_case * by_width * _KNOT_WEIGHTS
    d_median = d_quantiles.sum(axis=1, keepdims=True)  # it moves every quantile
    d_gaps = (d_quantiles @ OUTWARDS.T) * gaps  # a gap is the exponential of its output
    is_largest = gaps >= _WITHIN_ROUNDING * scale * np.exp(LARGEST_LOG_GAP)
    d_gaps[is_largest & (d_gaps < 0)] = 0  # or an output could grow for ever
    d_own_median, d_trust = d_median * (1 - trust), d_median * pull * (1 - trust)
    d_gaps[:, [MIDDLE]] = d_own_median * scale
    d_outputs = np.hstack(
        [d_gaps, d_own_median * guesses[:, :-1], d_trust, _CHANCE_WEIGHT * (expit(logit) - had_a_case)]
    ) / len(x)
    d_second = (d_outputs @ layers["w2"].T) * (second > 0)
    d_first = (d_second @ layers["w1"].T) * (first > 0)
    return {
        "w0": x.T @ d_first,
        "w1": first.T @ d_second,
        "w2": second.T @ d_outputs,
        "b0": d_first.sum(axis=0, keepdims=True),
        "b1": d_second.sum(axis=0, keepdims=True),
        "b2": d_outputs.sum(axis=0, keepdims=True),
    }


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
