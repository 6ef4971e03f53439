"""These are the distributions of a report, given what the model expects of it.

Each gives signed residuals, and the log-likelihood that it would have if they were all 0. So the log-likelihood is
the second less half the squares of the first, which the optimisers can take. The negative binomial's variance is
μ + φμ². The lognormal has the expected value as its median.
"""

import math

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from epifit.mechanistic.inference.likelihood.targets import Target
from epifit.mechanistic.models.declaration import Parameter
from epifit.mechanistic.models.document import Likelihood
from epifit.mechanistic.models.naming import OVERDISPERSION_NAME
from epifit.mechanistic.models.priors import LARGEST_VALUE, Prior
from epifit.support.arrays import Array, compiled

OVERDISPERSION = Parameter(
    OVERDISPERSION_NAME,
    "φ in a report's variance, μ + φμ²",
    (0, 5),
    0.1,
    prior=Prior(distribution="exponential", mean=0.2),
)
SPREAD = "spread"  # of a normal or a lognormal series, as in `spread.copies`
POISSON = -1.0  # in place of φ

_LEAST_MEAN, _LEAST_PHI = 1e-9, 1e-7
_LARGEST_MEAN = 1e15  # that NumPy draws a Poisson count for
_LEAST_CHANCE = 1e-12  # of a success, or of a failure
_LOG_SPREADS, _USUAL_LOG_SPREAD = (1e-3, 5.0), 0.3
_SPREAD_SHARES, _USUAL_SPREAD_SHARE = (1e-6, 2.0), 0.1  # of a normal series' largest report
_SPREAD_LIMITS = (1e-12, LARGEST_VALUE)


def spread_parameter(series: str, distribution: Likelihood, reports: Array | None) -> Parameter:
    name = f"{SPREAD}.{series}"
    if distribution == "lognormal":
        meaning = "The deviation of a report's logarithm"
        return Parameter(name, meaning, _LOG_SPREADS, _USUAL_LOG_SPREAD, limits=_SPREAD_LIMITS)
    size = (0.0 if reports is None else float(np.abs(reports).max())) or 1.0
    lower, upper = (share * size for share in _SPREAD_SHARES)
    meaning = "The deviation of a report"
    return Parameter(name, meaning, (lower, upper), _USUAL_SPREAD_SHARE * size, limits=_SPREAD_LIMITS)


def is_spread(parameter: str) -> bool:
    """Say whether a parameter is one of a distribution's, and not of the model's."""
    whole, _, series = parameter.partition(".")
    return whole == OVERDISPERSION_NAME or (whole == SPREAD and bool(series))


def terms_of(target: Target, expected: Array, spread: Array | float) -> tuple[Array, Array]:
    """Give the residuals as [report, lane], and by lane the log-likelihood if they were 0."""
    if target.distribution in ("poisson", "negative_binomial"):
        return counted_terms(target, expected, POISSON if target.distribution == "poisson" else spread)
    if target.distribution == "binomial":
        return _binomial_terms(target, expected)
    reports, by_lane = target.values[:, None], np.full(expected.shape[1], spread)
    if target.distribution == "normal":
        return (expected - reports) / by_lane, height_of(target, by_lane)
    medians = np.maximum(expected, _LEAST_MEAN / target.events)
    return np.log(medians / reports) / by_lane, height_of(target, by_lane)


def log_chances(target: Target, expected: Array, spread: Array | float) -> Array:
    """Give the log-likelihood of one report, by lane. A particle filter spends much of its time here."""
    if target.distribution == "poisson":
        count, mean = target.counts[0], np.maximum(expected[0] * target.events, _LEAST_MEAN)
        return count * np.log(mean) - mean - math.lgamma(count + 1) if count else -mean
    residuals, saturated = terms_of(target, expected, spread)
    return saturated - np.square(residuals[0]) / 2


def height_of(target: Target, spread: Array) -> Array:
    """Give the log density of a normal or a lognormal series whose residuals are all 0."""
    of_logarithms = np.log(target.values).sum() if target.distribution == "lognormal" else 0.0
    return -len(target.values) * np.log(math.sqrt(2 * math.pi) * spread) - of_logarithms


def counted_terms(target: Target, expected: Array, phi: Array | float) -> tuple[Array, Array]:
    return count_terms(target.counts, expected * target.events, np.full(expected.shape[1], phi))


def _binomial_terms(target: Target, expected: Array) -> tuple[Array, Array]:
    assert target.trials is not None and target.wholes is not None
    trials, wholes = target.trials[:, None], target.wholes[:, None]
    successes = np.round(target.values[:, None] / wholes * trials)
    failures, shares = trials - successes, successes / trials
    chances = np.clip(expected / wholes, _LEAST_CHANCE, 1 - _LEAST_CHANCE)
    at_best = xlogy(successes, shares) + xlog1py(failures, -shares)
    deviance = 2 * (at_best - successes * np.log(chances) - failures * np.log1p(-chances))
    orders = gammaln(trials + 1) - gammaln(successes + 1) - gammaln(failures + 1)
    residuals = np.sign(chances - shares) * np.sqrt(np.maximum(deviance, 0))
    return residuals, np.full(expected.shape[1], (orders + at_best).sum())


@compiled
def count_terms(observed: Array, expected: Array, phi: Array) -> tuple[Array, Array]:
    """Give the terms of the Poisson and the negative binomial. The residuals are those of the deviance."""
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
    """Give the log-likelihood if each report were its own mean. That of a 0 is 0."""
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


def drawn_reports(target: Target, expected: Array, spread: Array | float | None, rng: np.random.Generator) -> Array:
    """Draw a report for each expected value. A binomial has as many trials as the last one."""
    if target.distribution in ("normal", "lognormal"):
        assert spread is not None
        errors = spread * rng.standard_normal(expected.shape)
        return np.maximum(expected + errors if target.distribution == "normal" else expected * np.exp(errors), 0)
    if target.distribution == "binomial":
        assert target.trials is not None and target.wholes is not None
        trials, whole = target.trials[-1], target.wholes[-1]
        return rng.binomial(int(trials), np.nan_to_num(expected / whole).clip(0, 1)) * (whole / trials)
    return _drawn_counts(expected * target.events, spread, rng) / target.events


def _drawn_counts(expected: Array, phi: Array | float | None, rng: np.random.Generator) -> Array:
    mean = np.clip(expected, 0, _LARGEST_MEAN)
    if phi is not None:
        size = 1 / np.maximum(phi, _LEAST_PHI)
        mean = mean * rng.standard_gamma(size, mean.shape) / size
    return rng.poisson(np.minimum(mean, _LARGEST_MEAN)).astype(float)
