"""The 23 quantiles of a value whose variance is φμ + s²μ²."""

from dataclasses import dataclass
from datetime import date

import numpy as np
from scipy.special import stdtrit

from epifit.arrays import Array

LEVELS = (0.01, 0.025, *(round(0.05 * step, 2) for step in range(1, 20)), 0.975, 0.99)
MEDIAN = LEVELS.index(0.5)
FREEDOM = 5.5  # of the errors' Student-t distribution

_SCORES = stdtrit(FREEDOM, LEVELS) * (np.array(LEVELS) != 0.5)


@dataclass(frozen=True)
class Forecast:
    """For each series, an array of [days or weeks after the origin, level]."""

    origin: date
    daily: dict[str, Array]
    weekly: dict[str, Array]


def quantiles(median: Array, error: Array, dispersion: Array, skew: float, towards: Array | None = None) -> Array:
    """[row, level]. Errors are Student-t in asinh(√(s²x/φ)): a square root for few, and a logarithm for many.

    `towards` is a better-founded median. The quantiles on its side reach out to where its own would be.
    """
    knee = (error / np.sqrt(dispersion))[:, None]
    centre = np.arcsinh(knee * np.sqrt(median[:, None]))
    reach = _SCORES * np.where(_SCORES > 0, skew, 1 / skew) * error[:, None] / 2
    if towards is not None:
        gap = np.arcsinh(knee * np.sqrt(towards[:, None])) - centre
        reach += gap * (gap * _SCORES > 0) * np.minimum(np.abs(_SCORES) / 1.2, 1)
    return np.square(np.sinh(np.clip(centre + reach, 0, 40)) / knee)
