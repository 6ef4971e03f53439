"""This module finds a series' smooth yearly curve, and whether it has a season at all.

Forecasts, signals and levels all use it.

The curve comes from a penalised harmonic regression of z = log(level + c):

    z(t) = level(t) + Σ a(k) cos(2πkt / year) + b(k) sin(2πkt / year) + departure(t).

The level is straight between yearly knots. A year that departs more than most, as one of a pandemic does, weighs less.
A series is seasonal if its years rise and fall together, more than they would if each were shifted at random.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from epifit.data.periods import WEEK, YEAR
from epifit.support.arrays import TINY, TRACE, Array, Integers, Mask, compiled, compiled_across_files
from epifit.support.ridge import normal_equations, ridge_posterior
from epifit.support.statistics import fading

HISTORY_YEARS = 15
LEAST_YEARS = 0.9  # of reports, under which a series has seen no whole season
COMPARED_YEARS = 1.75  # of reports, from which one year can be held against another

_OFFSET_SHARE = 0.02  # of the geometric mean
_HARMONICS = np.arange(1, 6)
WAVES = 2 * len(_HARMONICS)  # the coefficients of a curve
_HALF_LIFE_YEARS = 6.0  # of a period's weight
# Penalties, in weeks of data. That on a harmonic grows as its curvature does, and so bridges summers with no reports.
_WAVE_PENALTIES = np.tile(0.1 + 0.003 * _HARMONICS**4, 2)
_LEVEL_STEP_PENALTY = 2.0
_PLAIN_LIKENESS = 0.2  # the mean correlation of one year's course with another's, from which a season is plain
_CLEAR_SCORE = 2.5  # deviations, by which a fainter likeness must stand above that of years shifted at random
_LEAST_DEVIATION = 0.01  # of a year's course, so that one which is flat is like no other
_LEAST_AGREEMENT = 1e-3  # which is more than such years can have
_WHOLE_SHARE = 0.5  # of the fullest year's reports, under which a year's mean counts for less
_KEPT_DESIGNS = 32


class Seasonality(NamedTuple):
    """It holds z in two parts: a curve whose mean over a year is 0, and the departures from it.

    Each array is by region.
    """

    coefficients: Array  # [region, wave]
    departures: Array
    is_seasonal: Mask
    reliability: Array  # [region, wave]: the share of each harmonic's power that comes back from year to year
    year: float  # in periods

    def curve(self, times: Array | Integers) -> Array:
        """Give it as [region, time]. Times are in periods, and that of the last one fitted is 0."""
        return self.coefficients @ waves(times, self.year).T

    def change(self, horizons: Integers) -> Array:
        """Give the curve's change from the last period on, as [region, horizon]."""
        return self.curve(horizons) - self.curve(0 * horizons)


class _Regressors(NamedTuple):
    design: Array  # [term, period]: the waves, and then the level's knots
    penalty: Array
    years_back: Integers  # by period
    recency: Array  # by period
    year: float


@compiled
def log_offset(levels: Array, unit: float) -> float:
    """Give c: one event, plus a fiftieth of the geometric mean. `unit` is 1 where the values are events.

    A rate that can be 0 has its smallest other value as one event.
    """
    smallest, sum_of_logs, positives, can_be_zero = np.inf, 0.0, 0, False
    for level in levels:
        can_be_zero |= level == 0
        if level > 0:
            smallest, sum_of_logs, positives = min(smallest, level), sum_of_logs + np.log(level), positives + 1
    geometric_mean = np.exp(sum_of_logs / max(positives, 1))
    one_event = smallest if not unit and can_be_zero and positives else unit
    return one_event + _OFFSET_SHARE * geometric_mean


def seasonality(logs: Array, year: float) -> Seasonality:
    """Fit z, as [region, period] with NaN for what is unknown. `year` is in periods.

    The curve is flat with under a year of reports, and where the years have been compared and are not alike.
    """
    regressors = _regressors(logs.shape[1], year)
    coefficients, reliability = np.zeros((2, len(logs), WAVES))
    is_seasonal = np.zeros(len(logs), bool)
    for region, own in enumerate(np.ascontiguousarray(logs, float)):
        coefficients[region], reliability[region], is_seasonal[region] = _season_of(own, regressors)
    return Seasonality(coefficients, logs - coefficients @ regressors.design[:WAVES], is_seasonal, reliability, year)


@compiled_across_files
def _season_of(logs: Array, regressors: _Regressors) -> tuple[Array, Array, bool]:
    """Give one series' coefficients and their reliability, and say whether it is seasonal."""
    known = np.isfinite(logs)
    years_seen = (len(logs) - known.argmax()) / regressors.year
    if not known.any() or years_seen < LEAST_YEARS:
        return np.zeros(WAVES), np.zeros(WAVES), False
    centred = np.where(known, logs - logs[known].mean(), 0.0)
    coefficients = _robust_fit(centred, known, regressors)
    if years_seen < COMPARED_YEARS:
        return coefficients[:WAVES], np.ones(WAVES), False
    residuals = centred - np.dot(coefficients, regressors.design)
    usual_residuals = _yearly_means(residuals, known, regressors.years_back)[regressors.years_back]
    courses = np.dot(coefficients[:WAVES], regressors.design[:WAVES]) + residuals - usual_residuals
    are_alike, reliability = _compared(courses, np.exp(centred), known, regressors)
    return coefficients[:WAVES] * are_alike, reliability * are_alike, are_alike


@compiled_across_files
def _robust_fit(logs: Array, known: Mask, regressors: _Regressors) -> Array:
    """Fit twice. The second time, a year whose residuals had more than the usual variance weighs less."""
    design, weights = regressors.design, known * regressors.recency
    gram, moments = normal_equations(design, logs, weights)
    residuals = logs - np.dot(ridge_posterior(gram, moments, regressors.penalty).coefficients, design)
    variances = _yearly_means(np.square(residuals), known, regressors.years_back)[regressors.years_back] + TRACE
    usual_variance = np.exp(np.log(variances[known]).mean())
    gram, moments = normal_equations(design, logs, weights * np.minimum(usual_variance / variances, 1))
    return ridge_posterior(gram, moments, regressors.penalty).coefficients


@compiled
def _yearly_means(values: Array, known: Mask, years_back: Integers) -> Array:
    totals, counts = np.zeros(years_back[0] + 1), np.zeros(years_back[0] + 1)
    for period in range(len(values)):
        if known[period]:
            totals[years_back[period]] += values[period]
            counts[years_back[period]] += 1
    return totals / np.maximum(counts, 1)


@compiled
def _compared(courses: Array, levels: Array, known: Mask, regressors: _Regressors) -> tuple[bool, Array]:
    """Say whether the years' courses, which are z less its level, are alike. Give each wave's reliability too.

    Each year is taken by its Fourier coefficients, so that the sum of two years' products is their correlation.
    """
    years_back, harmonics = regressors.years_back, WAVES // 2
    shares = np.bincount(years_back, 1.0 * known) / regressors.year  # of each year, that is reported
    wholeness = np.minimum(shares / (_WHOLE_SHARE * shares.max()), 1)
    sizes = _relative_sizes(wholeness * _yearly_means(levels, known, years_back))
    deviations = np.sqrt(_yearly_means(np.square(courses), known, years_back)) + _LEAST_DEVIATION
    to_unit_length = np.sqrt(2 / shares.max()) / regressors.year / deviations  # since a wave's mean square is a half
    spectra = _spectra(courses, known, sizes * to_unit_length, regressors)

    agreement = by_chance = 0.0
    reliability = np.empty(WAVES)
    for harmonic in range(harmonics):
        cosines, sines = spectra[:, harmonic].copy(), spectra[:, harmonics + harmonic].copy()
        powers, recurring = np.square(cosines) + np.square(sines), _over_pairs(cosines) + _over_pairs(sines)
        agreement, by_chance = agreement + recurring, by_chance + _over_pairs(powers) / 2
        shared = 2 * max(recurring, 0.0)
        reliability[harmonic] = reliability[harmonics + harmonic] = shared / (shared + powers.sum() + TINY)
    if_all_alike = _over_pairs(sizes * shares / shares.max())
    least_agreement = min(_PLAIN_LIKENESS * if_all_alike, _CLEAR_SCORE * np.sqrt(max(by_chance, 0.0)))
    return agreement > least_agreement + _LEAST_AGREEMENT, reliability


@compiled
def _spectra(courses: Array, known: Mask, scales: Array, regressors: _Regressors) -> Array:
    """Give each year's Fourier coefficients times its scale, as [year, wave]."""
    spectra = np.zeros((len(scales), WAVES))
    for period, year in enumerate(regressors.years_back):
        if known[period]:
            for wave in range(WAVES):
                spectra[year, wave] += scales[year] * courses[period] * regressors.design[wave, period]
    return spectra


@compiled
def _relative_sizes(means: Array) -> Array:
    """Weigh each year by the root of its mean over the second largest, up to 1, since an empty one says little."""
    largest = second = 0.0
    for own in means:
        largest, second = max(largest, own), max(second, min(largest, own))
    return np.sqrt(np.minimum(means / (second + TINY), 1))


@compiled
def _over_pairs(by_year: Array) -> float:
    """Sum the products of every two years."""
    return (by_year.sum() ** 2 - np.dot(by_year, by_year)) / 2


def waves(times: Array | Integers, year: float) -> Array:
    """Give the cosines and then the sines, as [time, wave]."""
    angles = 2 * np.pi / year * np.outer(times, _HARMONICS)
    return np.hstack([np.cos(angles), np.sin(angles)])


@lru_cache(maxsize=_KEPT_DESIGNS)
def _regressors(periods: int, year: float) -> _Regressors:
    times = np.arange(1 - periods, 1)
    years_back = -times[:, None] / year
    knots = np.arange(int(years_back.max()) + 2)
    penalty, steps = np.diag(np.append(_WAVE_PENALTIES, np.full(len(knots), TRACE))), np.diff(np.eye(len(knots)))
    penalty[WAVES:, WAVES:] += _LEVEL_STEP_PENALTY * steps @ steps.T
    design = np.hstack([waves(times, year), np.maximum(1 - np.abs(years_back - knots), 0)])
    return _Regressors(
        design=design.T.copy(),
        penalty=penalty * year / (YEAR / WEEK),
        years_back=years_back[:, 0].astype(np.int64),
        recency=fading(periods, _HALF_LIFE_YEARS * year),
        year=float(year),
    )
