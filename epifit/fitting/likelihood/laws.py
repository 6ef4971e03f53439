"""The Poisson and negative binomial laws, whose variance is μ + φμ²."""

import math

import numpy as np

from epifit.models.declaration import Parameter
from epifit.models.naming import OVERDISPERSION_NAME
from epifit.models.priors import Prior
from epifit.support.arrays import Array, compiled

OVERDISPERSION = Parameter(
    OVERDISPERSION_NAME,
    "φ in a report's variance, μ + φμ²",
    (0, 5),
    0.1,
    prior=Prior(distribution="exponential", mean=0.2),
)
POISSON = -1.0  # in place of φ

_LEAST_MEAN, _LEAST_PHI = 1e-9, 1e-7
_LARGEST_MEAN = 1e15  # that NumPy draws a Poisson count for


@compiled
def count_terms(observed: Array, expected: Array, phi: Array) -> tuple[Array, Array]:
    """Each report's deviance residual, as [report, lane], and each lane's log-likelihood if all were 0.

    So the log-likelihood is the second less half the squares of the first.
    """
    residuals, saturated = np.empty(expected.shape), np.zeros(expected.shape[1])
    for lane in range(expected.shape[1]):
        as_before = lane > 0 and phi[lane] == phi[lane - 1]
        saturated[lane] = saturated[lane - 1] if as_before else _saturated(observed, phi[lane])
        poisson, size = phi[lane] == POISSON, 1 / max(phi[lane], _LEAST_PHI)
        for report in range(len(observed)):
            y, mean = observed[report], expected[report, lane]
            mean = _LEAST_MEAN if mean < _LEAST_MEAN else mean  # unlike max, this keeps a NaN
            of_ratio = y * math.log(y / mean) if y > 0 else 0.0
            of_difference = y - mean if poisson else (y + size) * math.log1p((y - mean) / (mean + size))
            deviance = 2 * (of_ratio - of_difference)
            residuals[report, lane] = math.copysign(math.sqrt(0.0 if deviance < 0 else deviance), mean - y)
    return residuals, saturated


@compiled
def _saturated(observed: Array, phi: float) -> float:
    """The log-likelihood if each report were its own mean. That of a 0 is 0."""
    size = 1 / max(phi, _LEAST_PHI)
    of_size, total = math.lgamma(size), 0.0
    for y in observed:
        if y > 0:
            total -= math.lgamma(y + 1)
            if phi == POISSON:
                total += y * math.log(y) - y
            else:
                total += math.lgamma(y + size) - of_size - size * math.log1p(y / size) - y * math.log1p(size / y)
    return total


def noisy(expected: Array, phi: Array | None, rng: np.random.Generator) -> Array:
    """A report for each expected value."""
    mean = np.clip(expected, 0, _LARGEST_MEAN)
    if phi is not None:
        size = 1 / np.maximum(phi, _LEAST_PHI)
        mean = mean * rng.standard_gamma(size, mean.shape) / size
    return rng.poisson(np.minimum(mean, _LARGEST_MEAN)).astype(float)
