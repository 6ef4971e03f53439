"""Forecasts are given in these 23 quantiles."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from epifit.support.arrays import Array, Integers

QUANTILE_LEVELS = (0.01, 0.025, *(round(0.05 * step, 2) for step in range(1, 20)), 0.975, 0.99)
MEDIAN = QUANTILE_LEVELS.index(0.5)
LOWER, UPPER = QUANTILE_LEVELS.index(0.05), QUANTILE_LEVELS.index(0.95)  # of the 90% interval
MEDIAN_AND_BAND = QUANTILE_LEVELS[LOWER], QUANTILE_LEVELS[MEDIAN], QUANTILE_LEVELS[UPPER]


SCORES = ndtri(QUANTILE_LEVELS) * (np.array(QUANTILE_LEVELS) != 0.5)  # of the standard normal


_EDGES = np.concatenate([[0], (np.array(QUANTILE_LEVELS[1:]) + QUANTILE_LEVELS[:-1]) / 2, [1]])
_CHANCES = np.diff(_EDGES)  # of each level, which stands for those that are nearest to it


def ranks_of(levels: Sequence[float], count: int) -> Integers:
    """Say which of that many values in order are those quantiles."""
    return np.round(np.array(levels) * (count - 1)).astype(np.int64)


def quantiles(values: Array, levels: Sequence[float] = QUANTILE_LEVELS) -> Array:
    """Take the quantiles over the last axis, which becomes that of the levels. Each is one of the values."""
    return np.sort(values, axis=-1)[..., ranks_of(levels, values.shape[-1])]


def mixed(likelier: Array, other: Array, chance: Array | float) -> Array:
    """Give the quantiles of a mixture of two forecasts, by row. The `other` has that chance, which can be a column."""
    values = np.hstack([likelier, other])
    chances = np.broadcast_to(np.hstack([(1 - chance) * _CHANCES, chance * _CHANCES]), values.shape)
    order = np.argsort(values, axis=-1)
    reached = np.cumsum(np.take_along_axis(chances, order, -1), axis=-1)
    positions = np.stack([(reached < level).sum(axis=-1) for level in QUANTILE_LEVELS], axis=-1)
    return np.take_along_axis(values, np.take_along_axis(order, positions, -1), -1)
