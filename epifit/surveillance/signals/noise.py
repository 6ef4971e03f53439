"""This module estimates how far reports scatter round their mean μ, and which of them lie too far out to be scatter.

The variance is φμ + κμ² + τs²μ². The first term is of cases that come in clumps of about φ, as in a quasi-Poisson
distribution. The second is of a mean that itself varies by a share √κ, as in a negative binomial one. The third is of a
season that is √τ weeks early or late, where its curve has the slope s.
"""

from typing import NamedTuple

import numpy as np

from epifit.support.arrays import TINY, Array, compiled, compiled_across_files
from epifit.support.ridge import penalty_of, ridge_posterior

_USUAL, _OUTLYING = 2.3, 3.5  # deviations, between which a report's weight falls from 1 to 0
HALF_EVENT = 0.5  # added to a whole history, so that a disease that was never seen is rare and not impossible
_LEAST_EXTRA = 1e-12  # keeps the deviance finite
_TIMING_PRIOR_SD = 10.0  # of τ, in square weeks
_VAGUE = 1e6  # the prior variance of φ and κ, over that which the data leave. It is as good as none
_QUADRATURE_POINTS = 100
_SEPARABLE = 1e-3  # the least squared variation of the means at which φ can be told from κ


def _variance_left_by_weights() -> float:
    """Give the share of a normal variance that is seen when outlying reports are weighted down."""
    scores = np.linspace(0, _OUTLYING, _QUADRATURE_POINTS)
    weighted_density = np.interp(scores, (_USUAL, _OUTLYING), (1, 0)) * np.exp(-np.square(scores) / 2)
    return float(np.trapezoid(weighted_density * np.square(scores)) / np.trapezoid(weighted_density))


_VARIANCE_LEFT = _variance_left_by_weights()


class Dispersion(NamedTuple):
    clumping: float  # φ
    extra: float  # κ
    timing: float  # τ


@compiled
def with_timing(dispersion: Dispersion, timing: float) -> Dispersion:
    """Add that much to its τ."""
    return Dispersion(dispersion.clumping, dispersion.extra, dispersion.timing + timing)


@compiled
def relative_variance(mean: float, steepness: float, dispersion: Dispersion) -> float:
    """Give the variance over the square of its mean. `steepness` is s²."""
    return dispersion.clumping / mean + dispersion.extra + dispersion.timing * steepness


@compiled
def relative_variances(means: Array, steepness: Array, dispersion: Dispersion) -> Array:
    found = np.empty(len(means))
    for row in range(len(means)):
        found[row] = relative_variance(means[row], steepness[row], dispersion)
    return found


@compiled
def deviation_of(count: float, mean: float, steepness: float, dispersion: Dispersion) -> float:
    """Give the deviance residual, which is close to standard normal even where counts are small."""
    extra = max(dispersion.extra + dispersion.timing * steepness, _LEAST_EXTRA)
    clumps, expected = count / dispersion.clumping, mean / dispersion.clumping
    spread = np.log1p(extra * (clumps - expected) / (1 + extra * expected))
    half_deviance = -spread / extra
    if clumps > 0:
        half_deviance += clumps * (np.log(clumps / expected) - spread)
    size = np.sqrt(2 * max(half_deviance, 0.0))
    return size if clumps > expected else -size


@compiled
def deviations(counts: Array, means: Array, steepness: Array, dispersion: Dispersion) -> Array:
    found = np.empty(len(counts))
    for row in range(len(counts)):
        found[row] = deviation_of(counts[row], means[row], steepness[row], dispersion)
    return found


@compiled
def weight_of(deviation: float) -> float:
    """Give 1 for a usual report, and 0 for one that an outbreak or a fault must explain."""
    return min(max((_OUTLYING - abs(deviation)) / (_OUTLYING - _USUAL), 0.0), 1.0)


@compiled
def weights_of(deviation: Array) -> Array:
    weights = np.empty(len(deviation))
    for row in range(len(deviation)):
        weights[row] = weight_of(deviation[row])
    return weights


@compiled_across_files
def dispersion_of(
    counts: Array, means: Array, steepness: Array, weights: Array, fitted: float, before: Dispersion
) -> Dispersion:
    """Regress (y − μ)²/μ on 1, μ and s²μ, with φ ≥ 1, κ ≥ 0 and τ ≥ 0. `fitted` coefficients made the means."""
    gram, moments, terms = np.zeros((3, 3)), np.zeros(3), np.ones(3)
    for row in range(len(weights)):
        mean = means[row]
        terms[1], terms[2] = mean, steepness[row] * mean
        usual_scatter = before.clumping + before.extra * terms[1] + before.timing * terms[2]
        weight = weights[row] / (2 * usual_scatter**2)  # a square has a variance of twice its squared mean
        scatter = (counts[row] - mean) ** 2 / mean
        for term in range(len(terms)):
            moments[term] += weight * terms[term] * scatter
            for other in range(len(terms)):
                gram[term, other] += weight * terms[term] * terms[other]
    if gram[0, 0] == 0:
        return before
    reports = weights.sum()
    moments *= reports / max(reports - fitted, 1.0) / _VARIANCE_LEFT
    timing = _timing(gram, moments)
    total, by_mean, by_square = gram[0, 0], gram[0, 1], gram[1, 1]
    scatter, scatter_by_mean = moments[0] - timing * gram[0, 2], moments[1] - timing * gram[1, 2]
    determinant = total * by_square - by_mean**2
    clumping = 1.0
    if determinant > _SEPARABLE * by_mean**2:
        clumping = (scatter * by_square - scatter_by_mean * by_mean) / determinant
    clumping = max(min(clumping, scatter / total), 1.0)
    return Dispersion(clumping, max((scatter_by_mean - clumping * by_mean) / by_square, 0.0), timing)


@compiled_across_files
def _timing(gram: Array, moments: Array) -> float:
    if gram[2, 2] == 0:
        return 0.0
    priors = np.array([_VAGUE / gram[0, 0], _VAGUE / gram[1, 1], _TIMING_PRIOR_SD**2])
    return max(ridge_posterior(gram, moments, penalty_of(priors)).coefficients[2], 0.0)


@compiled
def serial_correlation(deviation: Array, weights: Array) -> float:
    """Correlate one report's error with the next's, among the first reports, which are those that have weights."""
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
