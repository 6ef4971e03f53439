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
_LEAST_MEAN, _LEAST_PHI = 1e-9, 1e-7


@compiled
def count_terms(observed: Array, expected: Array, phi: Array) -> tuple[Array, Array]:
    """Each report's deviance residual, as [report, lane], and each lane's log-likelihood if all were 0.

    So the log-likelihood is the second less half the squares of the first. A negative φ means Poisson.
    """
    residuals, saturated = np.empty(expected.shape), np.zeros(expected.shape[1])
    for lane in range(expected.shape[1]):
        size = 1 / max(phi[lane], _LEAST_PHI)
        fresh = not lane or phi[lane] != phi[lane - 1]
        saturated[lane], base = (0.0, math.lgamma(size)) if fresh else (saturated[lane - 1], 0.0)
        for i in range(len(observed)):
            y, mean = observed[i], expected[i, lane]
            mean = _LEAST_MEAN if mean < _LEAST_MEAN else mean
            own = y * math.log(y / mean) if y > 0 else 0.0
            half = own - (y - mean) if phi[lane] < 0 else own - (y + size) * math.log1p((y - mean) / (mean + size))
            residuals[i, lane] = math.copysign(math.sqrt(2 * (0.0 if half < 0 else half)), mean - y)
            if fresh and y > 0:
                saturated[lane] -= math.lgamma(y + 1)
                if phi[lane] < 0:
                    saturated[lane] += y * math.log(y) - y
                else:
                    saturated[lane] += (
                        math.lgamma(y + size) - base - size * math.log1p(y / size) - y * math.log1p(size / y)
                    )
    return residuals, saturated


def noisy(expected: Array, phi: Array | None, rng: np.random.Generator) -> Array:
    """A report for each expected value."""
    mean = np.clip(expected, 0, 1e15)
    if phi is not None:
        size = 1 / np.maximum(phi, _LEAST_PHI)
        mean = mean * rng.standard_gamma(size, mean.shape) / size
    return rng.poisson(np.minimum(mean, 1e15)).astype(float)
