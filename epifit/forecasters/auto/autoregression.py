"""A region's own past shows what follows states like the present one, at whatever time of the year.

An autoregression for each horizon, with a ridge, finds how long a growth lasts, or how fast a wave swings back.
"""

from typing import NamedTuple

import numpy as np

from epifit.forecasters.auto.panel import SEASONAL_YEARS, Panel
from epifit.support.arrays import TINY, Array, Integers, Mask, fading_means
from epifit.support.ridge import ridge
from epifit.support.statistics import at, fading, mean

_LEARNT_PERIODS = 520
_CHECKED_PERIODS = 208  # the last, in which the errors are measured
_LEAST_PERIODS = 16  # since a new outbreak has done nothing but grow
_IRREGULAR_YEARS = 7  # that a curve needs where the seasons differ. One odd season bends a curve from fewer
_REGULAR_SHARE = 0.15  # of z's variance, which the departures of regular seasons have at most
_REGRESSION_HALF_LIFE, _ERROR_HALF_LIFE = 4, 1  # years
_LEAST_RIDGE, _MOST_RIDGE = 3, 16  # in periods
_RIDGE_GROWTH = 0.5  # with each period of the horizon, since the changes then overlap
_LEAST_TERM_SIZE, _LEAST_ERROR = 0.01, 0.005
_GROWTHS = 3
_KEPT = 0.5 ** (1 / np.array([2, 6, 26, 200]))  # of a weight in each period, by the fading means' half-lives
_LARGEST_TERM = 6  # times its usual size
TERMS = _GROWTHS + len(_KEPT)


def states(values: Array, times: Integers) -> Array:
    """Give the last growths, and the distances from some fading means, as [region, time, term]."""
    growths = np.diff(at(values, times[:, None] + np.arange(-_GROWTHS, 1)))
    means = fading_means(values, _KEPT).take(times + values.shape[1] - 1, axis=1, mode="clip")
    return np.concatenate([growths[:, :, ::-1], means - at(values, times)[:, :, None]], axis=2)


def scaled(terms: Array, sizes: Array) -> Array:
    return (terms / sizes).clip(-_LARGEST_TERM, _LARGEST_TERM)


def changes_after(values: Array, times: Integers, horizons: Integers) -> Array:
    """Give the change from each time to each horizon after it, as [region, time, horizon]."""
    changes = at(values, times[:, None] + horizons)
    changes -= at(values, times)[:, :, None]
    return changes


class Regressed(NamedTuple):
    """Each is by region and horizon. The last two are mean sizes, in about the last year."""

    change: Array
    error: Array
    error_without: Array  # that of a forecast of no change


def regressed(panel: Panel, values: Array, horizons: Integers) -> Regressed:
    """Regress the changes of the values, which are z or its departures from the seasonal curve, on their state."""
    times = np.arange(1 - min(values.shape[1], _LEARNT_PERIODS), 1)
    terms = states(values, times)
    term_sizes = np.sqrt(mean(np.square(terms), axis=1)) + _LEAST_TERM_SIZE
    x, y = np.nan_to_num(scaled(terms, term_sizes)), changes_after(values, times, horizons)
    weights = panel.weights[:, -len(times) :] * fading(len(times), _REGRESSION_HALF_LIFE * panel.year)
    known = np.isfinite(y)
    y[~known] = 0
    coefficients = _ridge_fit(x, y, known, weights, horizons)
    has_enough = known.sum(axis=1) >= _LEAST_PERIODS

    x, y, known = (each[:, -_CHECKED_PERIODS:] for each in (x, y, known))
    fitted, recency = x @ coefficients, fading(x.shape[1], _ERROR_HALF_LIFE * panel.year)
    known_weight = np.where(has_enough & known.any(axis=1), recency @ known, np.nan)

    def recent_size(errors: Array) -> Array:
        return recency @ np.abs(errors) / known_weight + _LEAST_ERROR

    change = np.where(has_enough, fitted[:, -1], np.nan)
    return Regressed(change, recent_size(y - fitted * known), recent_size(y))


def with_curve(panel: Panel, horizons: Integers, plain: Regressed) -> Regressed:
    """Regress the departures from the seasonal curve, and add its change. Too few years for a curve keep `plain`."""
    parts = panel.seasonality
    is_regular = _variance(parts.departures) < _REGULAR_SHARE * _variance(panel.logs)
    needed_years = np.where(is_regular, SEASONAL_YEARS, _IRREGULAR_YEARS)
    has_years = panel.years_seen >= needed_years
    if not has_years.any():
        return plain
    seasonal = regressed(panel, parts.departures, horizons)
    seasonal = seasonal._replace(change=parts.change(horizons) + seasonal.change)
    return Regressed(*np.where(has_years, seasonal, plain))


def _variance(values: Array) -> Array:
    return mean(np.square(values - mean(values)))


def _ridge_fit(x: Array, y: Array, known: Mask, weights: Array, horizons: Integers) -> Array:
    """Give the coefficients, as [region, term, horizon]. Each region and horizon is fitted where its y is known."""
    regions, periods, _ = x.shape
    weighted = weights[:, :, None] * x
    products = (weighted[:, :, :, None] * x[:, :, None]).reshape(regions, periods, -1)
    gram = (known.astype(float).swapaxes(1, 2) @ products).reshape(regions, len(horizons), TERMS, TERMS)
    moments = y.swapaxes(1, 2) @ weighted
    ridge_periods = np.minimum(_LEAST_RIDGE + _RIDGE_GROWTH * horizons, _MOST_RIDGE)
    penalties = ridge_periods * weights.max(axis=1, keepdims=True) + TINY
    coefficients = ridge(gram, moments[:, :, :, None], penalties[:, :, None, None] * np.eye(TERMS))
    return coefficients[:, :, :, 0].swapaxes(1, 2)
