"""Fitting one network by Adam on the pinball loss, which is what the weighted interval score adds up."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from benchmarks.learning.examples import FIRST_HORIZONS, Examples
from epifit.forecasting.predictors.network.changes import SEASON_UNIT
from epifit.forecasting.predictors.network.inputs import Inputs, season_inputs
from epifit.forecasting.predictors.network.layers import KNOTS, LARGEST_GAP, MIDDLE, OUTWARDS, Weights, forward
from epifit.forecasting.quantiles import LEVELS
from epifit.support.arrays import Array, Integers

STEPS = 5500
_BATCH = 512  # examples in a step
_HIDDEN_SIZES = 96, 64
_FIRST_OUTPUT_SIZE = 0.1  # of the last layer's random weights, over the others', so that learning starts near no change

# Adam (Kingma and Ba, 2015), with decoupled weight decay.
_PEAK_RATE = 1.5e-3  # from which the learning rate falls evenly to 0
_WARM_UP = 200  # steps
_DECAY = 1.2  # of the weights, times the learning rate
_MEAN_UPDATE, _SQUARE_UPDATE = 0.1, 0.01  # 1 − β₁ and 1 − β₂
_EPSILON = 1e-8

# There are few real seasons. So that none can be recognised and remembered, each input is jittered or dropped.
_JITTER = 0.15  # the deviation of the factor on an input
_DROPPED = 0.05  # the chance that it is 0
_QUIET = 0.05  # the last share of the steps have no such noise, which would leave the intervals too wide
_NOISE_BATCHES = 64  # are drawn beforehand, and each step takes a stretch of them

# A row weighs (its 90% interval's width + floor) ** -power, so that noisy series do not drown the precise ones.
_WIDTH_POWER, _WIDTH_FLOOR = 0.5, 0.1
_LOWER, _UPPER = (list(KNOTS).index(level) for level in (0.05, 0.95))
_LEVELS_OF_KNOT = np.array(
    [1.4, 2.2, 2.5, 3.5, 4, 3.5, 2.5, 2.2, 1.4], np.float32
)  # how many of the 23 each stands for
_HORIZON_WEIGHTS = np.array([1.6, 1.2, 1, 0.9, 0.2, 0.15, 0.12, 0.1], np.float32)
_KNOT_WEIGHTS = _LEVELS_OF_KNOT / len(LEVELS)
_FIRST_SHARE = 0.3  # of the season network's learning, which goes to the first horizons
_USUAL_ERROR = 0.3  # of the seasonal regression

# On the natural scale, the weeks around a peak count most, and an upper quantile that is too high costs what it adds.
# So a quantile weighs (floor + its level over the series' mean) to this power. That is the pinball loss on a scale
# between the logarithmic and the natural one, which has the same best quantiles. The outcome has no say in it.
SIZE_POWER = 0.5
_SIZE_FLOOR, _LARGEST_SIZE = 0.5, 10
_LARGEST_RISE = 3.0  # of the logarithm, from the level that a row is drawn by, that adds to a weight


class Part(NamedTuple):
    """A source's examples, and their share of the learning."""

    share: float
    examples: Examples


class _Task(NamedTuple):
    """What one kind of network is to learn."""

    x: Callable[[Integers], Array]  # of some rows
    y: Array  # [row, h]
    unit: Array  # [row, 1]: the change in z for which a y of 1 stands
    size: Array  # [row, 1]: the level for which a y of 0 stands, over the series' mean
    size_power: float
    chances: Array  # of each row, in a batch
    horizon_weights: Array


def near_network(
    parts: Sequence[Part], seed: int, without: str | None = None, steps: int = STEPS, size_power: float = SIZE_POWER
) -> dict[str, Array]:
    """The features of the step `without` are never seen."""
    inputs = [Inputs.of(part.examples.features(without)) for part in parts]
    x = np.concatenate([each.x.astype(np.float32) for each in inputs])
    unit = np.concatenate([each.output_factor for each in inputs])
    y, size = (
        np.concatenate([part.examples.y for part in parts]),
        np.concatenate([part.examples.size for part in parts]),
    )
    chances = _chances(parts, [_by_size(part.examples.size, size_power) for part in parts])
    return _trained(
        _Task(x.__getitem__, y / unit, unit, _bounded(size)[:, None], size_power, chances, _HORIZON_WEIGHTS),
        seed,
        steps,
    )


def season_network(
    parts: Sequence[Part], seed: int, without: str | None = None, steps: int = STEPS, size_power: float = SIZE_POWER
) -> dict[str, Array]:
    """Each horizon of an example is a row of its own."""
    examples = Examples.joined(part.examples for part in parts)
    at_origin, horizons = Inputs.of(examples.features(without)).x.astype(np.float32), examples.horizons.shape[1]
    of_horizons = examples.ahead_x.reshape(len(examples) * horizons, -1)

    def x(rows: Integers) -> Array:
        return season_inputs(at_origin[rows // horizons], of_horizons[rows].astype(np.float32))

    unit, size = (examples.error / SEASON_UNIT).reshape(-1, 1), _sizes_ahead(examples).reshape(-1, 1)
    y = (examples.ahead_y - examples.change).reshape(-1, 1) / unit
    chances = _chances(parts, [_season_weights(part.examples, size_power) for part in parts])
    return _trained(_Task(x, y, unit, size, size_power, chances, np.ones(1, np.float32)), seed, steps)


def _bounded(sizes: Array) -> Array:
    return np.minimum(np.nan_to_num(sizes), _LARGEST_SIZE).astype(np.float32)


def _sizes_ahead(examples: Examples) -> Array:
    return _bounded(examples.size[:, None] * np.exp(examples.change.astype(float)))


def _by_size(sizes: Array, power: float) -> Array:
    return (_SIZE_FLOOR + _bounded(sizes)) ** power


def _knot_weights(task: _Task, rows: Integers, quantiles: Array) -> Array:
    """[row, h, knot]. Rows are drawn by their size already, so this is each quantile's beside that."""
    rises = np.minimum(task.unit[rows, :, None] * quantiles, _LARGEST_RISE)
    size = task.size[rows, :, None]
    by_size = ((_SIZE_FLOOR + size * np.exp(rises)) / (_SIZE_FLOOR + size)) ** task.size_power
    widths = quantiles[:, :, [_UPPER]] - quantiles[:, :, [_LOWER]]
    by_width = (widths + _WIDTH_FLOOR) ** -_WIDTH_POWER
    return (by_size * by_width * task.horizon_weights[:, None] * _KNOT_WEIGHTS).astype(np.float32)


def _season_weights(examples: Examples, size_power: float) -> Array:
    """The network works in usual errors, so a row with large ones stands for more of the score."""
    is_first = np.arange(examples.horizons.shape[1]) < FIRST_HORIZONS
    by_horizon = np.where(is_first, _FIRST_SHARE / is_first.sum(), (1 - _FIRST_SHARE) / (~is_first).sum())
    by_size = _by_size(_sizes_ahead(examples), size_power)
    by_error = (examples.error / _USUAL_ERROR) ** (1 - _WIDTH_POWER)
    return np.nan_to_num(np.isfinite(examples.ahead_y) * by_horizon * by_size * by_error).ravel()


def _chances(parts: Sequence[Part], weights: Sequence[Array]) -> Array:
    """A source's share is spread over its rows by their weights."""
    chances = np.concatenate([part.share * own / own.sum() for part, own in zip(parts, weights, strict=True)])
    return chances / chances.sum()


def _trained(task: _Task, seed: int, steps: int) -> dict[str, Array]:
    rng = np.random.default_rng(seed)
    batches = rng.choice(len(task.chances), (steps, _BATCH), p=task.chances)
    inputs = task.x(batches[0]).shape[1]
    adam = _Adam(_first_weights(inputs, task.y.shape[1] * len(KNOTS), rng), steps)
    noise = _input_noise(inputs, rng)
    for step, rows in enumerate(batches, 1):
        start = rng.integers(len(noise) - _BATCH)
        factors = noise[start : start + _BATCH] if step < (1 - _QUIET) * steps else 1
        adam.move(step, _gradients(adam.weights, task.x(rows) * factors, task, rows))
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
        "w3": np.zeros((inputs, outputs)),
    }
    return {name: values.astype(np.float32) for name, values in weights.items()}


def _input_noise(inputs: int, rng: Generator) -> Array:
    shape = _NOISE_BATCHES * _BATCH, inputs
    jitter = rng.normal(1, _JITTER, shape)
    kept = rng.random(shape) > _DROPPED
    return (jitter * kept).astype(np.float32)


def _gradients(weights: Weights, x: Array, task: _Task, rows: Integers) -> dict[str, Array]:
    """Of the loss, by backpropagation. `d_name` is the loss's derivative by `name`."""
    first, second, gaps, quantiles = forward(weights, x)
    d_quantiles = _pinball_slopes(quantiles, task.y[rows]) * _knot_weights(task, rows, quantiles)
    d_outputs = (d_quantiles @ OUTWARDS.T.astype(np.float32)) * gaps  # a gap is the exponential of its output
    d_outputs[(gaps >= LARGEST_GAP) & (d_outputs < 0)] = 0  # or an output could grow for ever with no effect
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
    """[row, h, knot]: 1 − τ above the truth and −τ below it, over the number of rows."""
    too_high = quantiles > y[:, :, None]
    return (too_high - KNOTS.astype(np.float32)) * np.isfinite(y)[:, :, None] / len(y)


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
