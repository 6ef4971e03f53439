"""These are means and lags of arrays whose last axis is time, and in which NaN is unknown."""

import numpy as np

from epifit.support.arrays import Array, Integers


def mean(values: Array, weights: Array | float = 1.0, axis: int = -1) -> Array:
    """Give the weighted mean of what is known, keeping the axis. It is NaN where nothing is."""
    known = np.isfinite(values)
    weights = np.where(known, weights, 0)
    total_weight = weights.sum(axis=axis, keepdims=True)
    weighted_sum = (np.where(known, values, 0) * weights).sum(axis=axis, keepdims=True)
    return weighted_sum / np.where(total_weight > 0, total_weight, np.nan)


def median(values: Array | Integers) -> float:
    """Give that of one row with no NaN. NumPy's own takes five times as long on a few hundred values."""
    ordered = np.sort(values)
    return float(ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2


def quantile(values: Array, level: float) -> float:
    """Give a quantile of one row with no NaN, between the two nearest values, as NumPy's slower function does."""
    ordered = np.sort(values)
    row, share = divmod(level * (len(ordered) - 1), 1)
    lower, upper = ordered[int(row)], ordered[min(int(row) + 1, len(ordered) - 1)]
    return float(lower + share * (upper - lower))


def fading(count: int, half_life: float) -> Array:
    """Give weights for that many periods: 1 for the last, and half as much for each `half_life` before it."""
    return 0.5 ** (np.arange(count - 1, -1, -1) / half_life)


def fading_mean(values: Array, half_life: float) -> Array:
    return mean(values, fading(values.shape[-1], half_life))


def at(values: Array, times: Integers) -> Array:
    """Give each row's values at those times, of which the last period's is 0. Any outside the row is NaN."""
    columns = times + values.shape[1] - 1
    found = values.take(columns, axis=1, mode="clip").astype(float, copy=False)
    found[:, (columns < 0) | (times > 0)] = np.nan
    return found


def last(values: Array, count: int) -> Array:
    """Give that many last periods, even of a shorter history."""
    return at(values, np.arange(1 - count, 1))


def highest(values: Array) -> Array:
    return np.fmax.reduce(values, axis=-1, keepdims=True)


def lowest(values: Array) -> Array:
    return np.fmin.reduce(values, axis=-1, keepdims=True)
