"""The generation interval, which ties a growth rate r to a reproduction number R: 1/R = Σ w(s) exp(−rs)."""

from functools import lru_cache

import numpy as np
from scipy.special import gammainc

from epifit.models.catalogue.statistical import GenerationInterval
from epifit.support.arrays import Array

_RATES = np.linspace(-2, 2, 4001)  # per day


def weights_of(interval: GenerationInterval) -> Array:
    """w for 1, 2, ... days. A mean and a deviation are those of a gamma law, rounded to days and at least 1."""
    if interval.weights:
        weights = np.array(interval.weights)
    else:
        assert interval.mean and interval.sd
        shape = (interval.mean / interval.sd) ** 2
        edges = np.arange(1, np.ceil(interval.mean + 5 * interval.sd) + 1) + 0.5
        weights = np.diff(gammainc(shape, edges * shape / interval.mean), prepend=0)
    return weights / weights.sum()


def moments(weights: Array) -> tuple[float, float]:
    days = np.arange(1, len(weights) + 1)
    return float(weights @ days), float(np.sqrt(weights @ np.square(days - weights @ days)))


def log_r_of(rates: Array, weights: Array) -> Array:
    exponents = -np.multiply.outer(rates, np.flatnonzero(weights) + 1.0)
    top = exponents.max(axis=-1)
    return -top - np.log(np.exp(exponents - top[..., None]) @ weights[weights > 0])


def rate_of(log_r: Array, weights: Array) -> Array:
    return np.interp(log_r, _curve(weights.tobytes()), _RATES)


@lru_cache(maxsize=16)
def _curve(weights: bytes) -> Array:
    return log_r_of(_RATES, np.frombuffer(weights))
