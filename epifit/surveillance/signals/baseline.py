"""The baseline is a robust, penalised regression of the log of the mean on trend, season and weekday.

It is fitted by iteratively reweighted least squares. Each round also learns the dispersion, the reports' weights, and
the size of each group of coefficients (MacKay, 1992), so a series with no trend is not given one.
"""

from typing import NamedTuple

import numpy as np

from epifit.data.periods import YEAR
from epifit.support.arrays import Array, Integers, compiled, compiled_across_files
from epifit.support.ridge import RidgeFit, normal_equations, penalty_of, ridge_posterior
from epifit.surveillance.signals.noise import (
    HALF_EVENT,
    Dispersion,
    deviations,
    dispersion_of,
    relative_variances,
    serial_correlation,
    weights_of,
    with_timing,
)
from epifit.surveillance.signals.stretch import Observed
from epifit.surveillance.signals.terms import Regressors
from epifit.surveillance.signals.updating import LONGEST_STEP, updated

_LEAST_ROUNDS, _MOST_ROUNDS = 2, 20
_SETTLED = 0.1  # of a report's deviation: the root mean square of a round's changes, under which it is the last
_POISSON = Dispersion(1.0, 0.0, 0.0)
_WIDE = Dispersion(3.0, 1.0, 0.0)  # beyond which a rare disease's report is at first taken for an outbreak
_COMMON = 3.0  # events in the median report, from which the median error shows the scatter
_MEDIAN_OF_SQUARE = 0.455  # of a standard normal variable
_LEAST_FIRST_VARIANCE = 1e-4  # of the logs
_PRIOR_TERMS = 0.5  # the weight of a group's first size, in coefficients
_MOST_CORRELATION = 0.95
_BISECTIONS = 40
_OFF_LEVEL = 2.0  # deviations
_LASTING_DAYS = 1.5 * YEAR  # in most of which a change must hold, to be a new level


class SignalBaseline(NamedTuple):
    """It holds a value for each report, also for those after the fitted ones."""

    means: Array
    levels: Array  # the logs of the means, without exposure and weekday
    weights: Array
    leverages: Array  # the variance of the mean's own error, over that of a report. Only of the later ones
    dispersion: Dispersion
    fitted: float  # the effective number of coefficients
    absorbed: float  # the share of the independent reports that those use up, by which streaks in the past look weaker


@compiled_across_files
def fit_baseline(terms: Regressors, observed: Observed, borrowed: float) -> SignalBaseline:
    """Fit it to the history. `borrowed` is the number of coefficients that went into the terms themselves."""
    trust, known = observed.trust, len(observed.trust)
    counts, exposures, steepness = observed.counts[:known], observed.exposures[:known], observed.steepness[:known]
    design = terms.values[:, :known].copy()
    smoothed = counts + HALF_EVENT / known
    logs, variances = _first_fit(terms, design, smoothed, exposures, trust)
    means, fitted = exposures * np.exp(logs), 1.0
    dispersion = _first_dispersion(counts, means, steepness, trust)
    for rounds in range(1, _MOST_ROUNDS + 1):
        deviation = deviations(counts, means, steepness, dispersion)
        outlying = deviations(counts, means, steepness, with_timing(dispersion, observed.leeway))
        weights = trust * _with_lasting_changes(weights_of(outlying), deviation, observed.days)
        dispersion = dispersion_of(counts, means, steepness, weights, fitted + borrowed, dispersion)
        redundancy = _reports_per_independent(serial_correlation(deviation, weights))
        information = weights / (redundancy * relative_variances(means, steepness, dispersion))
        working = logs + np.minimum(smoothed / means - 1, LONGEST_STEP)
        fit = _regressed(design, working, information, variances)
        variances, fitted = _learnt_priors(fit.coefficients, fit.covariance, variances, terms.groups, terms.sizes)
        change = fit.coefficients @ design - logs
        logs = logs + change
        means = exposures * np.exp(logs)
        if rounds >= _LEAST_ROUNDS and redundancy * (information @ np.square(change)) < known * _SETTLED**2:
            break

    later = updated(fit, terms.values, observed, dispersion, redundancy)
    all_logs = np.concatenate((logs, later.logs))
    of_weekdays = np.zeros(len(all_logs))
    for term in range(terms.smooth, len(terms.values)):
        of_weekdays += fit.coefficients[term] * terms.values[term]
    return SignalBaseline(
        means=observed.exposures * np.exp(all_logs),
        levels=all_logs - of_weekdays,
        weights=np.concatenate((weights, later.weights)),
        leverages=later.leverages + borrowed / known,
        dispersion=dispersion,
        fitted=fitted + borrowed,
        absorbed=(fitted + borrowed) * redundancy / known,
    )


@compiled_across_files
def _regressed(design: Array, response: Array, information: Array, prior_variances: Array) -> RidgeFit:
    """`design` is [term, report], and `information` is 1 over each response's variance."""
    gram, moments = normal_equations(design, response, information)
    return ridge_posterior(gram, moments, penalty_of(prior_variances))


@compiled_across_files
def _first_fit(terms: Regressors, design: Array, counts: Array, exposures: Array, trust: Array) -> tuple[Array, Array]:
    """Give the log means and the prior variances, by least squares on logs, which a great outbreak moves little.

    The noise is taken from the steps between reports, so that a strong season does not pass for noise.
    """
    logs = np.log((counts + min(counts @ trust / trust.sum(), HALF_EVENT)) / exposures)
    steps = logs[1:] - logs[:-1]
    noise = max((steps @ steps) / (2 * len(steps)), _LEAST_FIRST_VARIANCE)
    variances = np.square(terms.sizes)[terms.groups]
    coefficients, covariance, _ = _regressed(design, logs, trust / noise, variances)
    variances, _ = _learnt_priors(coefficients, covariance, variances, terms.groups, terms.sizes)
    return coefficients @ design, variances


@compiled_across_files
def _first_dispersion(counts: Array, means: Array, steepness: Array, trust: Array) -> Dispersion:
    """Estimate it from the median error, which great outbreaks leave alone, or else from a wide distribution."""
    if _median(counts, trust) < _COMMON:
        weights = trust * weights_of(deviations(counts, means, steepness, _WIDE))
        return dispersion_of(counts, means, steepness, weights, 1.0, _POISSON)
    squares = np.square(np.log((counts + HALF_EVENT) / means))
    return Dispersion(1.0, _median(squares, trust) / _MEDIAN_OF_SQUARE, 0.0)


@compiled
def _median(sizes: Array, weights: Array) -> float:
    """Find the median by bisection, from above. Numba takes five seconds to compile NumPy's own."""
    low, high, total = 0.0, sizes.max(), weights.sum()
    for _ in range(_BISECTIONS):
        middle, below = (low + high) / 2, 0.0
        for row in range(len(sizes)):
            below += weights[row] * (sizes[row] <= middle)
        low, high = (low, middle) if 2 * below >= total else (middle, high)
    return high


@compiled
def _reports_per_independent(correlation: float) -> float:
    """Errors that run in streaks tell less of trend and season than their number suggests."""
    correlation = min(max(correlation, 0.0), _MOST_CORRELATION)
    return (1 + correlation) / (1 - correlation)


@compiled
def _learnt_priors(
    coefficients: Array, covariance: Array, variances: Array, groups: Integers, sizes: Array
) -> tuple[Array, float]:
    """Give each coefficient's next prior variance, and how many of the coefficients the data determine."""
    determined, squares, fitted = np.zeros(len(sizes)), np.zeros(len(sizes)), 0.0
    for term, group in enumerate(groups):
        share_from_data = 1 - covariance[term, term] / variances[term]
        determined[group] += share_from_data
        squares[group] += coefficients[term] ** 2
        fitted += share_from_data
    learnt = np.empty(len(groups))
    for term, group in enumerate(groups):
        learnt[term] = (squares[group] + _PRIOR_TERMS * sizes[group] ** 2) / (determined[group] + _PRIOR_TERMS)
    return learnt, fitted


@compiled
def _with_lasting_changes(weights: Array, deviation: Array, days: Integers) -> Array:
    """What holds in most reports of a year and a half is a new level and no outbreak, and keeps its whole weight."""
    weights = weights.copy()
    first = restored = high = low = 0
    for last in range(len(weights)):
        high += deviation[last] > _OFF_LEVEL
        low += deviation[last] < -_OFF_LEVEL
        while days[last] - days[first] >= _LASTING_DAYS:
            high -= deviation[first] > _OFF_LEVEL
            low -= deviation[first] < -_OFF_LEVEL
            first += 1
        if first > 0 and 2 * max(high, low) > last - first + 1:
            for row in range(max(first, restored), last + 1):
                weights[row] = 1
            restored = last + 1
    return weights
