"""Weighted least squares with a normal prior on each coefficient."""

import numpy as np

from epifit.support.arrays import Array, compiled


@compiled
def ridge(terms: Array, response: Array, information: Array, prior_variances: Array) -> tuple[Array, Array]:
    """The coefficients and their covariance, from [term, report]. `information` is 1 over each response's variance."""
    weighted = np.empty(terms.shape)
    for term in range(len(terms)):
        for row in range(len(information)):
            weighted[term, row] = terms[term, row] * information[row]
    precision = np.dot(weighted, terms.T)
    for term in range(len(terms)):
        precision[term, term] += 1 / prior_variances[term]
    covariance = _inverted(precision)
    return np.dot(covariance, np.dot(weighted, response)), covariance


@compiled
def _inverted(matrix: Array) -> Array:
    """In place, by Gauss and Jordan. A positive definite matrix needs no pivoting. LAPACK is slower at this size."""
    size = len(matrix)
    pivot_row = np.empty(size)
    for pivot in range(size):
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
    return matrix
