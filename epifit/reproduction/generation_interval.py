"""The generation interval, which ties a growth rate r to a reproduction number R: 1/R = Σ w(s) exp(−rs)."""

from functools import lru_cache

import numpy as np
from scipy.special import gammainc

from epifit.forecasters.auto.options import GenerationInterval
from epifit.support.arrays import Array

_RATES = np.linspace(-2, 2, 4001)  # per day
_TAIL_SDS = 5  # after the mean, beyond which w is cut


def weights_of(interval: GenerationInterval) -> Array:
    """w for 1, 2, ... days. A mean and a deviation are those of a gamma law, rounded to days and at least 1."""
    if interval.weights:
        weights = np.array(interval.weights)
    else:
        assert interval.mean and interval.sd
        shape = (interval.mean / interval.sd) ** 2
        edges = np.arange(1, np.ceil(interval.mean + _TAIL_SDS * interval.sd) + 1) + 0.5
        weights = np.diff(gammainc(shape, edges * shape / interval.mean), prepend=0)
    return weights / weights.sum()


def moments(weights: Array) -> tuple[float, float]:
    """The mean and the standard deviation, in days."""
    days = np.arange(1, len(weights) + 1)
    mean = weights @ days
    return float(mean), float(np.sqrt(weights @ np.square(days - mean)))


def noise_share(weights: Array, period_days: int) -> float:
    """The part of a period's noise that reaches its R.

    Within a long period most infectors are among its own cases, so its noise is largely on both sides of the equation.
    """
    mean_days, _ = moments(weights)
    return min(2 * (mean_days / period_days) ** 2, 1)


def log_r_of(rates: Array, weights: Array) -> Array:
    """For growth rates a day. The largest term is taken out of the sum, so that it cannot overflow."""
    exponents = -np.multiply.outer(rates, np.flatnonzero(weights) + 1.0)
    top = exponents.max(axis=-1)
    return -top - np.log(np.exp(exponents - top[..., None]) @ weights[weights > 0])


def rate_of(log_r: Array, weights: Array) -> Array:
    """The inverse of `log_r_of`."""
    return np.interp(log_r, _curve(weights.tobytes()), _RATES)


@lru_cache(maxsize=16)
def _curve(weights: bytes) -> Array:
    return log_r_of(_RATES, np.frombuffer(weights))
