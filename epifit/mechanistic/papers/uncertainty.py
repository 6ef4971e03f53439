"""This module gives intervals for the estimated parameters.

The residuals of a smooth curve through epidemic data run on one side for weeks, so the usual
formula for independent errors is far too sure. Here each series' residuals are an AR(1) process Σ,
and the covariance is the sandwich H⁻¹ JᵀΣJ H⁻¹ with H = JᵀJ.
"""

import numpy as np
from scipy.special import stdtrit

from epifit.mechanistic.inference.fit import Fit, Intervals, Piece
from epifit.mechanistic.schemas import ParameterInterval
from epifit.support.arrays import Array, compiled

LEVEL = 0.95
_CORRELATIONS = np.array([0.0, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98])  # the φ that are tried
_OPEN_SHARE = 0.5  # of its range, which an unidentified value's interval spans
_LEAST_SIZE = 0.002  # of its range, which stands for the size of a value near 0
_LEAST_SINGULAR = 1e-6  # over the largest. A smaller singular value is the finite differences' own error
_UNSEEN_SHARE = 1e-3  # of a parameter's direction. With more outside what the data see, it has no interval
_LEAST_EXPECTED_SIZE = 1e-3


def parameter_intervals(fit: Fit) -> Intervals:
    """Give the intervals by parameter and start day.

    A value is unidentified if its interval spans half its range or twice its size.
    """
    intervals = {}
    for piece in fit.pieces:
        problem, x = piece.problem, piece.optimum.x
        if not len(x):
            continue
        reach = _half_widths(piece)
        lower, upper = np.maximum(x - reach, problem.lower), np.minimum(x + reach, problem.upper)
        width = problem.upper - problem.lower
        size = np.maximum(np.abs(x), _LEAST_SIZE * width)
        unidentified = (upper - lower >= _OPEN_SHARE * width) | (reach > size)
        for row, (name, start) in enumerate(problem.layout.labels):
            if start < piece.until:
                intervals[name, start] = ParameterInterval(
                    lower=lower[row], upper=upper[row], identified=not unidentified[row]
                )
    return intervals


def _half_widths(piece: Piece) -> Array:
    problem = piece.problem
    residuals, jacobian = problem.linearise(piece.optimum.x)
    norms = np.linalg.norm(jacobian, axis=0)
    if not np.isfinite(norms).all() or not norms.any():
        return np.full(len(norms), np.inf)
    basis, singular, directions = np.linalg.svd(jacobian / np.where(norms > 0, norms, 1), full_matrices=False)
    seen = singular > _LEAST_SINGULAR * singular[0]
    basis = basis[:, seen]
    spread, freedom = np.zeros((basis.shape[1],) * 2), 0.0
    for rows, weights in zip(np.split(np.arange(len(residuals)), len(problem.weights)), problem.weights, strict=True):
        rows = rows[1:][weights[1:] > 0]  # the first day is where the model starts, and has no error
        if len(rows) > 1:
            own, own_freedom = _series_spread(residuals[rows], basis[rows])
            spread, freedom = spread + own, freedom + own_freedom
    inverse = directions[seen].T / singular[seen]
    variance = np.maximum(((inverse @ spread) * inverse).sum(axis=1), 0)
    blind = np.square(directions[seen]).sum(axis=0) < 1 - _UNSEEN_SHARE
    widths = stdtrit(max(freedom, 1), (1 + LEVEL) / 2) * np.sqrt(variance) / np.where(norms > 0, norms, 1)
    return np.where(blind | (freedom == 0), np.inf, widths)


def _series_spread(residuals: Array, basis: Array) -> tuple[Array, float]:
    """Give one series' UᵀΣU, and its effective degrees of freedom.

    The fit absorbs the slow part of the errors, so the residuals are smaller and less correlated than
    the errors are. Σ is the one whose residuals would be expected to look like these.
    """
    n, gram, steps = len(residuals), basis.T @ basis, np.diff(basis, axis=0)
    size, roughness = residuals @ residuals, np.square(np.diff(residuals)).sum()
    for phi in _CORRELATIONS:
        coloured = _correlate(basis, phi)
        inner = basis.T @ coloured
        expected_size = max(n - 2 * np.trace(inner) + (inner * gram).sum(), _LEAST_EXPECTED_SIZE)
        of_errors = 2 * (n - 1) * (1 - phi)
        shared_with_fit = (steps * np.diff(coloured, axis=0)).sum()
        of_fit = (inner * (steps.T @ steps)).sum()
        expected_roughness = of_errors - 2 * shared_with_fit + of_fit
        if expected_roughness * size <= roughness * expected_size:
            break
    freedom = expected_size * (1 - phi**2) / (1 + phi**2)
    return inner * size / expected_size, max(freedom, 1)


@compiled
def _correlate(columns: Array, phi: float) -> Array:
    """Give the product with the matrix of φ^|i - j|, in one pass each way."""
    n, count = columns.shape
    out, behind = np.empty((n, count)), np.zeros(count)
    for i in range(n):
        for k in range(count):
            behind[k] = out[i, k] = columns[i, k] + phi * behind[k]
    ahead = np.zeros(count)
    for i in range(n - 1, -1, -1):
        for k in range(count):
            out[i, k] += phi * ahead[k]
            ahead[k] = columns[i, k] + phi * ahead[k]
    return out
