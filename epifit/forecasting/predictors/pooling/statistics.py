"""Means and correlations of arrays by region and period, in which NaN is unknown."""

import numpy as np

from epifit.support.arrays import Array

Axes = int | tuple[int, ...]

_PRIOR_PAIRS = 5  # a correlation is shrunk as if it had this many more pairs, all unrelated
_LEAST_SQUARES = 1e-12  # so that a series that never changes has a correlation of 0


def mean(values: Array, weights: Array | float = 1, axis: Axes = -1) -> Array:
    """The weighted mean of what is known, keeping the axis. It is NaN where nothing is."""
    known = np.isfinite(values)
    if isinstance(weights, int) and known.size and known.all():  # the usual case, and much quicker
        sums = values.sum(axis=axis, keepdims=True)
        return sums / (values.size // sums.size)
    weights = np.where(known, weights, 0)
    total_weight = weights.sum(axis=axis, keepdims=True)
    weighted_sum = (np.where(known, values, 0) * weights).sum(axis=axis, keepdims=True)
    return weighted_sum / np.where(total_weight > 0, total_weight, np.nan)


def correlation(a: Array, b: Array, weights: Array | float, axis: Axes = -1) -> Array:
    """About zero, since both are growth rates, and shrunk towards 0 where few pairs are known."""
    weights = np.where(np.isfinite(a + b), weights, 0)
    a, b = np.nan_to_num(a), np.nan_to_num(b)

    def total(values: Array) -> Array:
        return (weights * values).sum(axis=axis, keepdims=True)

    pairs = weights.sum(axis=axis, keepdims=True)
    unshrunk = total(a * b) / np.sqrt(total(a * a) * total(b * b) + _LEAST_SQUARES)
    return unshrunk * pairs / (pairs + _PRIOR_PAIRS)


def fading(count: int, half_life: float) -> Array:
    """Weights for that many periods: 1 for the last, and half as much for each `half_life` before it."""
    periods_back = np.arange(count)[::-1]
    return 0.5 ** (periods_back / half_life)


def earlier(values: Array, periods: int, count: int) -> Array:
    """The last `count` columns as they were that many periods before, or after if it is negative."""
    first = values.shape[1] - count - periods
    if first >= 0 and periods >= 0:
        return values[:, first : first + count].astype(float)
    shifted = np.full((len(values), count), np.nan)
    start, stop = max(first, 0), min(first + count, values.shape[1])
    if stop > start:
        shifted[:, start - first : stop - first] = values[:, start:stop]
    return shifted


def change_over(logs: Array, periods: int, count: int) -> Array:
    """The change over that many periods, up to each of the last `count`."""
    return earlier(logs, 0, count) - earlier(logs, periods, count)


def excess(own: Array, other: Array, count: int, periods: int) -> Array:
    """How far `own` stands above its relation to `other` in the `periods` before, for each of the last `count`.

    It tends to go back, as in an error-correction model.
    """
    recent = count + periods
    gap = earlier(own, 0, recent) - earlier(other, 0, recent)
    gaps_before = np.stack([gap[:, periods - back : recent - back] for back in range(1, periods + 1)])
    return gap[:, periods:] - mean(gaps_before, axis=0)[0]
