"""Between two fits, each report moves the baseline's coefficients as in recursive least squares."""

from typing import NamedTuple

import numpy as np

from epifit.support.arrays import Array, compiled_across_files
from epifit.support.ridge import RidgeFit
from epifit.surveillance.signals.noise import Dispersion, deviation_of, relative_variance, weight_of, with_timing
from epifit.surveillance.signals.stretch import Observed

LONGEST_STEP = 3.0  # that one report's error is taken to be, on the log scale


class Updated(NamedTuple):
    """Each is by report after the fitted ones, as it was foreseen from those before it."""

    logs: Array  # of the mean for each unit of exposure
    weights: Array
    leverages: Array  # the variance of the mean's own error, over that of the report


@compiled_across_files
def updated(fit: RidgeFit, terms: Array, observed: Observed, dispersion: Dispersion, redundancy: float) -> Updated:
    """Follow the later reports. `terms` are [term, report], and `redundancy` reports tell as much as one by itself."""
    coefficients, covariance = fit.coefficients.copy(), fit.covariance.copy()
    known, size, lenient = len(observed.trust), len(coefficients), with_timing(dispersion, observed.leeway)
    later = len(observed.days) - known
    logs, weights, leverages = np.zeros(later), np.zeros(later), np.zeros(later)
    for ahead in range(later):
        row, gains, own_variance = known + ahead, np.zeros(size), 0.0
        for term in range(size):
            logs[ahead] += coefficients[term] * terms[term, row]
            for other in range(size):
                gains[term] += covariance[term, other] * terms[other, row]
            own_variance += gains[term] * terms[term, row]
        count, steepness = observed.counts[row], observed.steepness[row]
        mean = observed.exposures[row] * np.exp(logs[ahead])
        variance = redundancy * relative_variance(mean, steepness, dispersion)
        weights[ahead] = weight_of(deviation_of(count, mean, steepness, lenient))
        leverages[ahead] = own_variance / variance

        precision = weights[ahead] / (variance + weights[ahead] * own_variance)
        error = min(count / mean - 1, LONGEST_STEP)
        for term in range(size):
            coefficients[term] += precision * gains[term] * error
            for other in range(size):
                covariance[term, other] -= precision * gains[term] * gains[other]
    return Updated(logs, weights, leverages)
