"""Weighted least squares with a normal prior on each coefficient."""

import numpy as np
from scipy.linalg.lapack import dposv

from epifit.support.arrays import Array


def ridge(terms: Array, response: Array, information: Array, prior_variances: Array) -> tuple[Array, Array]:
    """The coefficients and their covariance. `information` is 1 over each response's variance."""
    weighted = terms.T * information
    identity = np.eye(len(prior_variances))
    # LAPACK is called directly, since NumPy's checks would take longer than the solving.
    _, covariance, _ = dposv(weighted @ terms + identity / prior_variances, identity)
    return covariance @ (weighted @ response), covariance
