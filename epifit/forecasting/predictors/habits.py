"""What a region's series has done before from states like the present one, at whatever time of the year.

An autoregression, with a ridge, finds what is linear in that, such as how long a growth lasts or how fast a wave swings
back. The nearest neighbours of the present state find what is not, such as a turn that comes at a certain height.
"""

from typing import NamedTuple

import numpy as np

from epifit.forecasting.predictors.panel import Panel
from epifit.forecasting.predictors.states import TERMS, changes_after, scaled, states
from epifit.forecasting.predictors.statistics import at, fading, mean
from epifit.support.arrays import TINY, Array, Integers

_LEARNT_PERIODS = 520
_LEAST_PERIODS = 16  # since a new outbreak has done nothing but grow
_REGRESSION_HALF_LIFE, _ERROR_HALF_LIFE, _NEIGHBOUR_HALF_LIFE = 4, 1, 6  # years
_LEAST_RIDGE, _MOST_RIDGE = 3, 16  # in periods
_RIDGE_GROWTH = 0.5  # with each period of the horizon, since the changes then overlap
_TERM_WEIGHTS = np.array([1, 0.6, 0.3, 1, 1, 1, 0.5])  # in the distance between two states
_LEAST_SIZE, _LEAST_ERROR, _LEAST_DISTANCE = 0.01, 0.005, 0.05  # the first is of a term or a spread


class Regressed(NamedTuple):
    """Each is by region and horizon. The last two are mean sizes, in about the last year."""

    change: Array
    error: Array
    error_without: Array  # that of a forecast of no change


class Neighbours(NamedTuple):
    """Each is by region and horizon, but for the distance."""

    change: Array  # the mean of theirs, shrunk where they are few
    spread: Array  # their mean deviation from that
    distance: Array  # of the furthest that counts as near
    number: Array  # the effective one


def regressed(panel: Panel, values: Array, horizons: Integers) -> Regressed:
    """Regress the changes of the values, which are z or its departures from the seasonal curve, on their state."""
    times = _times(panel)
    x, y = np.nan_to_num(_own_states(values, times)), changes_after(values, times, horizons)
    weights = panel.weights[:, -len(times) :] * fading(len(times), _REGRESSION_HALF_LIFE * panel.year)
    fitted, known = _ridge_fit(x, y, weights, horizons), np.isfinite(y)
    has_enough = known.sum(axis=1) >= _LEAST_PERIODS
    recency = fading(len(times), _ERROR_HALF_LIFE * panel.year)
    known_weight = np.where(has_enough, recency @ known, np.nan)

    def recent_size(errors: Array) -> Array:
        return recency @ np.where(known, np.abs(errors), 0) / known_weight + _LEAST_ERROR

    return Regressed(np.where(has_enough, fitted[:, -1], np.nan), recent_size(y - fitted), recent_size(y))


def _ridge_fit(x: Array, y: Array, weights: Array, horizons: Integers) -> Array:
    """Give the fitted y, as [region, time, horizon]. Each region and horizon is fitted where its own y is known."""
    regions, periods, _ = x.shape
    known, weighted = np.isfinite(y), weights[:, :, None] * x
    products = (weighted[:, :, :, None] * x[:, :, None]).reshape(regions, periods, -1)
    gram = (known.astype(float).swapaxes(1, 2) @ products).reshape(regions, len(horizons), TERMS, TERMS)
    moments = np.where(known, y, 0).swapaxes(1, 2) @ weighted
    ridge_periods = np.minimum(_LEAST_RIDGE + _RIDGE_GROWTH * horizons, _MOST_RIDGE)
    ridge = ridge_periods * weights.max(axis=1, keepdims=True) + TINY
    coefficients = np.linalg.solve(gram + ridge[:, :, None, None] * np.eye(TERMS), moments[:, :, :, None])
    return x @ coefficients[:, :, :, 0].swapaxes(1, 2)


def neighbours(panel: Panel, horizons: Integers) -> Neighbours:
    """Weigh each past period by a Gaussian kernel, which is as wide as the nearest √n / 2 of them are far."""
    times = _times(panel)
    x = _own_states(panel.logs, times)
    distances = mean(np.square(x - x[:, -1:]), _TERM_WEIGHTS)[:, :, 0]
    distances[np.isnan(distances + at(panel.logs, times + 1))] = np.inf
    periods = np.isfinite(distances).sum(axis=1, keepdims=True)
    reach = np.take_along_axis(np.sort(distances), (np.sqrt(periods) / 2).astype(int), axis=1)
    reach[periods < _LEAST_PERIODS] = np.nan
    weights = np.exp(-2 * distances / (reach + _LEAST_SIZE)) * fading(len(times), _NEIGHBOUR_HALF_LIFE * panel.year)

    y = changes_after(panel.logs, times, horizons)
    known = np.isfinite(y)
    total = (weights[:, None] @ known)[:, 0] + TINY
    number = total**2 / ((weights[:, None] ** 2 @ known)[:, 0] + TINY)
    change = (weights[:, None] @ np.where(known, y, 0))[:, 0] / total
    spread = (weights[:, None] @ np.where(known, np.abs(y - change[:, None]), 0))[:, 0] / total
    return Neighbours(change * number / (number + 1), spread + _LEAST_SIZE, reach + _LEAST_DISTANCE, number)


def _times(panel: Panel) -> Integers:
    return np.arange(1 - min(panel.levels.shape[1], _LEARNT_PERIODS), 1)


def _own_states(values: Array, times: Integers) -> Array:
    """Give each term over its root mean square in that region."""
    terms = states(values, times)
    return scaled(terms, np.sqrt(mean(np.square(terms), axis=1)) + _LEAST_SIZE)
