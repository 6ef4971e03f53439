"""Ridge regression is weighted least squares with a normal prior on the coefficients.

With a design X, weights W and a penalty P, the Gram matrix is XᵀWX, the moments are XᵀWy, and the coefficients are
(XᵀWX + P)⁻¹XᵀWy.
"""

from typing import NamedTuple

import numpy as np

from epifit.support.arrays import Array, compiled


class RidgeFit(NamedTuple):
    coefficients: Array
    covariance: Array
    log_determinant: float  # of the covariance


def ridge(gram: Array, moments: Array, penalty: Array) -> Array:
    """Give the coefficients of a stack of regressions, whose moments are [..., term, response]."""
    precisions = np.array(gram + penalty, order="C")
    _invert_each(precisions.reshape(-1, *precisions.shape[-2:]))
    return precisions @ moments


@compiled
def ridge_posterior(gram: Array, moments: Array, penalty: Array) -> RidgeFit:
    """Give all that is known of one regression's coefficients."""
    covariance = gram + penalty
    log_determinant = -_invert(covariance)
    return RidgeFit(np.dot(covariance, moments), covariance, log_determinant)


@compiled
def normal_equations(design: Array, response: Array, weights: Array) -> tuple[Array, Array]:
    """Give the Gram matrix and the moments. `design` is [term, row]."""
    weighted = np.empty(design.shape)
    for term in range(len(design)):
        for row in range(len(weights)):
            weighted[term, row] = design[term, row] * weights[row]
    return np.dot(weighted, design.T), np.dot(weighted, response)


@compiled
def penalty_of(prior_variances: Array) -> Array:
    """Give that of independent priors."""
    penalty = np.zeros((len(prior_variances), len(prior_variances)))
    for term, variance in enumerate(prior_variances):
        penalty[term, term] = 1 / variance
    return penalty


@compiled
def _invert_each(matrices: Array) -> None:
    for number in range(len(matrices)):
        _invert(matrices[number])


@compiled
def _invert(matrix: Array) -> float:
    """Invert a positive definite matrix in place, by Gauss and Jordan, and give the log of its former determinant.

    Such a matrix needs no pivoting, and LAPACK is slower at these sizes.
    """
    size, log_determinant = len(matrix), 0.0
    pivot_row = np.empty(size)
    for pivot in range(size):
        log_determinant += np.log(matrix[pivot, pivot])
        scale = 1 / matrix[pivot, pivot]
        matrix[pivot, pivot] = 1
        for column in range(size):
            pivot_row[column] = scale * matrix[pivot, column]
        for row in range(size):
            multiple = matrix[row, pivot]
            matrix[row, pivot] = 0
            for column in range(size):
                matrix[row, column] -= multiple * pivot_row[column]
        for column in range(size):
            matrix[pivot, column] = pivot_row[column]
    return log_determinant
