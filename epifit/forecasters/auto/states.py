"""The regressions learn from a series' state in each past period, and from the changes that followed it."""

import numpy as np

from epifit.support.arrays import Array, Integers, fading_means
from epifit.support.statistics import at

_GROWTHS = 3
_KEPT = 0.5 ** (1 / np.array([2, 6, 26, 200]))  # of a weight in each period, by the fading means' half-lives
_LARGEST_TERM = 6  # times its usual size
TERMS = _GROWTHS + len(_KEPT)


def states(values: Array, times: Integers) -> Array:
    """Give the last growths, and the distances from some fading means, as [region, time, term]."""
    growths = np.diff(at(values, times[:, None] + np.arange(-_GROWTHS, 1)))
    means = fading_means(values, _KEPT).take(times + values.shape[1] - 1, axis=1, mode="clip")
    return np.concatenate([growths[:, :, ::-1], means - at(values, times)[:, :, None]], axis=2)


def scaled(terms: Array, sizes: Array) -> Array:
    return (terms / sizes).clip(-_LARGEST_TERM, _LARGEST_TERM)


def changes_after(values: Array, times: Integers, horizons: Integers) -> Array:
    """Give the change from each time to each horizon after it, as [region, time, horizon]."""
    changes = at(values, times[:, None] + horizons)
    changes -= at(values, times)[:, :, None]
    return changes
