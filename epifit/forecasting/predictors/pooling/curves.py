"""A smooth seasonal curve for each region, shrunk towards all regions' and towards none.

    z(t) = level(t) + Σ Re(c(k) exp(2πikt / year)) + departure(t),   k = 1 to 8.

The level is straight between yearly knots. Each c(k) has a variance, which is read from how much the years disagree.
It is moved towards the regions' mean as far as that variance explains its distance from it, and then towards 0 in the
same way. So a noisy region borrows its season, a southern one keeps its own, and waves with no season give no curve.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from epifit.data.periods import WEEK, YEAR
from epifit.forecasting.predictors.pooling.panel import Panel
from epifit.forecasting.predictors.pooling.statistics import fading, mean
from epifit.support.arrays import Array, Integers

Complex = NDArray[np.complex128]

_HARMONICS = {"week": 8, "month": 5}
_LEAST_YEARS = 0.9  # from the first known period to the last, under which there is no curve
_HALF_LIFE_YEARS = 6.0  # of a period's weight
# Penalties, in weeks of data. That on a harmonic grows as its curvature does, and so bridges summers with no reports.
_LEAST_PENALTY, _CURVATURE_PENALTY = 0.1, 0.003
_LEVEL_STEP_PENALTY, _LEVEL_PENALTY = 2.0, 1e-6
_DOUBT = 0.3  # the share of a coefficient's square that is taken as its variance after one year
_LEAST_FREEDOM = 0.5  # years
_OWN_EVIDENCE = 3  # variances, past which a region's distance from the others is its own, however alike those are
_LEAST_VARIANCE = 1e-9


@dataclass(frozen=True)
class _Calendar:
    """What depends on the number of periods alone. Time is 0 at the origin."""

    waves: Complex  # [period, k]
    design: Array  # [period, the cosines, the sines and the level's knots]
    penalty: Array
    recency: Array  # [period]
    year_starts: Integers  # the last year ends with the origin
    year_of: Integers  # [period]


def _waves(times: Integers, year: float, count: int) -> Complex:
    return np.exp(2j * np.pi / year * np.outer(times, np.arange(1, count + 1)))


@lru_cache(maxsize=8)
def _calendar(periods: int, year: float, count: int) -> _Calendar:
    times = np.arange(1 - periods, 1)
    waves, years_back = _waves(times, year, count), -times / year
    knots = np.arange(int(years_back[0]) + 2)
    level = np.maximum(1 - np.abs(years_back[:, None] - knots), 0)
    of_harmonics = _LEAST_PENALTY + _CURVATURE_PENALTY * np.arange(1, count + 1) ** 4
    penalty = np.diag(np.concatenate([of_harmonics, of_harmonics, np.full(len(knots), _LEVEL_PENALTY)]))
    steps = np.diff(np.eye(len(knots)), axis=0)
    penalty[2 * count :, 2 * count :] += _LEVEL_STEP_PENALTY * steps.T @ steps
    _, year_starts, year_of = np.unique(-years_back.astype(int), return_index=True, return_inverse=True)
    design = np.hstack([waves.real, waves.imag, level])
    in_periods = year / (YEAR / WEEK)
    recency = fading(periods, _HALF_LIFE_YEARS * year)
    return _Calendar(waves, design, penalty * in_periods, recency, year_starts, year_of)


@dataclass(frozen=True)
class Harmonics:
    """Each region's own regression."""

    coefficients: Complex  # c, as [region, k]
    influences: Complex  # [region, year, k]: what each year's departures add to c
    years: Array  # [region, 1]: the span of its reports, or 0 if that is too short

    @classmethod
    def of(cls, panel: Panel) -> "Harmonics":
        count, known = _HARMONICS[panel.step], np.isfinite(panel.logs)
        calendar = _calendar(known.shape[1], panel.year, count)
        span = known.shape[1] - known.argmax(axis=1, keepdims=True) - known[:, ::-1].argmax(axis=1, keepdims=True)
        years = span / panel.year * (span >= _LEAST_YEARS * panel.year) * known.any(axis=1, keepdims=True)
        if not years.any():
            nothing = np.zeros((len(known), len(calendar.year_starts), count), complex)
            return cls(nothing[:, 0], nothing, years)
        logs, weights = np.where(known, panel.logs, 0), known * calendar.recency
        _, departures = _regressed(logs, weights, calendar)
        weights = weights * _ordinariness(departures, known, calendar)
        fitted, departures = _regressed(logs, weights, calendar)
        coefficients = fitted[:, :count] - 1j * fitted[:, count : 2 * count]
        shares = 2 * weights / (weights.sum(axis=1, keepdims=True) + _LEAST_VARIANCE)
        by_period = (shares * departures)[:, :, None] * calendar.waves.conj()
        return cls(coefficients * (years > 0), np.add.reduceat(by_period, calendar.year_starts, axis=1), years)

    def variance(self, influences: Complex) -> Array:
        """Of c, or of a part of it, from each year's influence on that."""
        years = np.maximum(self.years, 1)
        return _squared(influences).sum(axis=1) * years / np.maximum(years - 1, _LEAST_FREEDOM) + _LEAST_VARIANCE


def _regressed(logs: Array, weights: Array, calendar: _Calendar) -> tuple[Array, Array]:
    """The coefficients and the residuals, by region."""
    weighted = calendar.design.T * weights[:, None, :]
    gram = weighted @ calendar.design + calendar.penalty
    fitted = np.linalg.solve(gram, weighted @ logs[:, :, None])[:, :, 0]
    return fitted, logs - fitted @ calendar.design.T


def _ordinariness(departures: Array, known: NDArray[np.bool_], calendar: _Calendar) -> Array:
    """By period: less than 1 in a year that departs more than most, as one of a pandemic does."""
    squares = np.add.reduceat(np.square(departures) * known, calendar.year_starts, axis=1)
    counts = np.add.reduceat(known.astype(float), calendar.year_starts, axis=1)
    by_year = squares / np.maximum(counts, 1) + _LEAST_VARIANCE
    usual = np.exp((counts * np.log(by_year)).sum(axis=1) / np.maximum(counts.sum(axis=1), 1))
    return np.minimum(usual[:, None] / by_year, 1)[:, calendar.year_of]


def _squared(values: Complex) -> Array:
    return np.square(values.real) + np.square(values.imag)


@dataclass(frozen=True)
class SharedHarmonics:
    """The regions' mean. There is one row, or one for each region that stands alone."""

    coefficients: Complex
    influences: Complex
    variance: Array  # [row, k], of the mean
    between: Array  # [row, k]: the variance of the regions' true coefficients about it

    @classmethod
    def of(cls, own: Harmonics, alone: bool) -> "SharedHarmonics":
        if alone:
            variance = own.variance(own.influences)
            return cls(own.coefficients, own.influences, variance, np.zeros(variance.shape))
        shares = (own.years / (own.years.sum() + _LEAST_VARIANCE)).T
        coefficients, influences = shares @ own.coefficients, np.tensordot(shares, own.influences, 1)
        beyond_chance = _squared(own.coefficients - coefficients) - own.variance(own.influences - influences)
        variance = shares @ own.variance(influences)
        return cls(coefficients, influences, variance, np.maximum(shares @ beyond_chance, 0))


@dataclass(frozen=True)
class Curve:
    """The seasonal part of z, whose mean over a year is 0."""

    coefficients: Complex  # [row, k]
    year: float  # in periods

    @classmethod
    def shrunk(cls, own: Harmonics, shared: SharedHarmonics, year: float) -> "Curve":
        distance = own.coefficients - shared.coefficients
        by_chance = own.variance(own.influences - shared.influences)
        real = np.maximum(shared.between, _squared(distance) - _OWN_EVIDENCE * by_chance)
        trust = real / (real + by_chance) * (own.years > 0)
        borrowed = shared.coefficients + trust * distance
        square = _squared(borrowed)
        doubt = _DOUBT * square / np.square(np.maximum(own.years, 1))
        variance = shared.variance + trust * by_chance + doubt
        return cls(borrowed * square / (square + variance + _LEAST_VARIANCE), year)

    def at(self, times: Integers) -> Array:
        """[row, time], in periods after the origin."""
        return (self.coefficients @ _waves(times, self.year, self.coefficients.shape[1]).T).real

    def past(self, periods: int) -> Array:
        return (self.coefficients @ _calendar(periods, self.year, self.coefficients.shape[1]).waves.T).real


def departures_of(panel: Panel, curve: Curve) -> Array:
    """z less its curve, with the level left in."""
    return panel.logs - curve.past(panel.logs.shape[1])


def shared_departures(departures: Array, panel: Panel, alone: bool) -> Array:
    """The regions' mean, each taken from its own mean. A small count weighs less."""
    centred = departures - mean(departures)
    return centred if alone else mean(centred, mean(panel.weights) + _LEAST_VARIANCE, axis=0)
