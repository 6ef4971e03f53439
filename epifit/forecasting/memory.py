"""Sums over the past that forget."""

import numpy as np

from epifit.arrays import Array, compiled


def faded_sums(rows: Array, half_life: float) -> Array:
    """For each row, the sum of it and those before, each at half its weight every `half_life` rows."""
    flat = np.ascontiguousarray(rows, dtype=float).reshape(len(rows), -1)
    return _fade(flat, 0.5 ** (1 / half_life)).reshape(rows.shape)


def delayed(rows: Array, days: int, fill: float = 0.0) -> Array:
    """Each row moved to a later day, such as the one on which its outcome is known."""
    moved = np.full(rows.shape, fill, dtype=float)
    moved[days:] = rows[: max(len(rows) - days, 0)]
    return moved


def when_due(forecasts: Array, fill: float = 0.0) -> Array:
    """[day, weeks ahead], with each forecast moved to the day that it is for."""
    return np.column_stack([delayed(column, 7 * week, fill) for week, column in enumerate(forecasts.T, 1)])


@compiled
def _fade(rows: Array, kept: float) -> Array:
    sums = np.empty_like(rows)
    for t in range(len(rows)):
        for k in range(rows.shape[1]):
            sums[t, k] = rows[t, k] + (kept * sums[t - 1, k] if t else 0.0)
    return sums
