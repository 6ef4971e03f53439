"""How far reports scatter round their mean μ, and which of them lie too far out to be scatter.

The variance is φμ + κμ². With κ = 0 that is the quasi-Poisson law, of cases that come in clumps of about φ. With
φ = 1 it is the negative binomial, of a mean that itself varies by a share √κ.
"""

from typing import NamedTuple

import numpy as np

from epifit.support.arrays import TINY, Array, compiled

_USUAL, _OUTLYING = 2.5, 4.0  # deviations, between which a report's weight falls from 1 to 0
HALF_EVENT = 0.5  # added to a whole history, so that a disease that was never seen is rare and not impossible
_LEAST_EXTRA = 1e-12  # keeps the deviance finite
_SEPARABLE = 1e-3  # the least squared variation of the means at which φ can be told from κ


class Dispersion(NamedTuple):
    clumping: float  # φ
    extra: float  # κ


@compiled
def relative_variances(means: Array, dispersion: Dispersion) -> Array:
    return dispersion.clumping / means + dispersion.extra


@compiled
def deviations(counts: Array, means: Array, dispersion: Dispersion) -> Array:
    """Deviance residuals, which are close to standard normal even where counts are small."""
    clumping, extra = dispersion.clumping, max(dispersion.extra, _LEAST_EXTRA)
    found = np.empty(len(counts))
    for row in range(len(counts)):
        count, mean = counts[row] / clumping, means[row] / clumping
        spread = np.log1p(extra * (count - mean) / (1 + extra * mean))
        half_deviance = -spread / extra
        if count > 0:
            half_deviance += count * (np.log(count / mean) - spread)
        size = np.sqrt(2 * max(half_deviance, 0.0))
        found[row] = size if count > mean else -size
    return found


@compiled
def weights_of(deviation: Array) -> Array:
    """1 for a usual report, and 0 for one that an outbreak or a fault must explain."""
    weights = np.empty(len(deviation))
    for row in range(len(deviation)):
        weights[row] = min(max((_OUTLYING - abs(deviation[row])) / (_OUTLYING - _USUAL), 0.0), 1.0)
    return weights


@compiled
def dispersion_of(counts: Array, means: Array, weights: Array, fitted: float, before: Dispersion) -> Dispersion:
    """By weighted least squares of (y − μ)²/μ on μ, with φ ≥ 1 and κ ≥ 0. `fitted` coefficients made the means."""
    total = by_mean = by_square = scatter = scatter_by_mean = reports = 0.0
    for row in range(len(weights)):
        mean = means[row]
        weight = weights[row] / (before.clumping + before.extra * mean) ** 2
        own_scatter = (counts[row] - mean) ** 2 / mean
        reports += weights[row]
        total += weight
        by_mean += weight * mean
        by_square += weight * mean**2
        scatter += weight * own_scatter
        scatter_by_mean += weight * own_scatter * mean
    if total == 0:
        return before
    unbiased = reports / max(reports - fitted, 1.0)
    scatter, scatter_by_mean = unbiased * scatter, unbiased * scatter_by_mean
    determinant = total * by_square - by_mean**2
    clumping = 1.0
    if determinant > _SEPARABLE * by_mean**2:
        clumping = (scatter * by_square - scatter_by_mean * by_mean) / determinant
    clumping = max(min(clumping, scatter / total), 1.0)
    return Dispersion(clumping, max((scatter_by_mean - clumping * by_mean) / by_square, 0.0))


@compiled
def serial_correlation(deviation: Array, weights: Array) -> float:
    """Of one report's error with the next's, among the first reports, which are those that have weights."""
    products = squares = before = centre = total = 0.0
    for row in range(len(weights)):
        centre += weights[row] * deviation[row]
        total += weights[row]
    for row in range(len(weights)):
        error = weights[row] * (deviation[row] - centre / (total + TINY))
        products += error * before
        squares += error**2
        before = error
    return products / (squares + TINY)
