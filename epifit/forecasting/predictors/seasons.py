"""The smooth seasonal curve of each region, from a penalised harmonic regression.

    z(t) = level(t) + Σ a(k) cos(2πkt / year) + b(k) sin(2πkt / year) + departure(t).

The level is straight between yearly knots. A year that departs more than most, as one of a pandemic does, weighs less.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from epifit.data.periods import WEEK, YEAR
from epifit.forecasting.predictors.panel import Panel
from epifit.forecasting.predictors.statistics import fading, mean
from epifit.support.arrays import TRACE, Array, Integers

SEASONAL_YEARS = 3  # of a dataset. With fewer, a curve cannot be told from the waves themselves
LEAST_YEARS = 0.9  # of one of its regions, under which that has seen no whole season

_HARMONICS = np.arange(1, 6)
_KEPT_CURVES = 16  # since each of a region's series is also an indicator of the others
_HALF_LIFE_YEARS = 6.0  # of a period's weight
# Penalties, in weeks of data. That on a harmonic grows as its curvature does, and so bridges summers with no reports.
_WAVE_PENALTIES = np.tile(0.1 + 0.003 * _HARMONICS**4, 2)
_LEVEL_STEP_PENALTY = 2.0


class Seasonal(NamedTuple):
    """z in two parts: a curve whose mean over a year is 0, and the departures from it."""

    coefficients: Array  # [region, wave]
    departures: Array
    year: float  # in periods

    def change(self, horizons: Integers) -> Array:
        """Give the curve's, from the origin on, as [region, horizon]."""
        return self.coefficients @ (_waves(horizons, self.year) - _waves(0 * horizons, self.year)).T


@lru_cache(maxsize=_KEPT_CURVES)
def seasonal_parts(panel: Panel) -> Seasonal:
    """The curve is flat where the history is too short."""
    known = np.isfinite(panel.logs)
    periods, waves = known.shape[1], len(_WAVE_PENALTIES)
    if periods < SEASONAL_YEARS * panel.year:
        return Seasonal(np.zeros((len(known), waves)), panel.logs, panel.year)
    design, penalty, same_year = _regressors(periods, panel.year)
    logs = np.nan_to_num(panel.logs - mean(panel.logs))

    def fitted(weights: Array) -> Array:
        weighted = design.T * weights[:, None, :]
        return np.linalg.solve(weighted @ design + penalty, weighted @ logs[:, :, None])[:, :, 0]

    weights = known * fading(periods, _HALF_LIFE_YEARS * panel.year)
    squares = np.square(logs - fitted(weights) @ design.T) * known
    variances = (squares @ same_year / np.maximum(known @ same_year, 1)) @ same_year.T + TRACE
    usual_variance = np.exp(np.nan_to_num(mean(np.log(variances), known * 1.0)))
    coefficients = fitted(weights * np.minimum(usual_variance / variances, 1))[:, :waves]
    coefficients *= panel.years_seen >= LEAST_YEARS
    return Seasonal(coefficients, panel.logs - coefficients @ design[:, :waves].T, panel.year)


def _waves(times: Integers, year: float) -> Array:
    angles = 2 * np.pi / year * np.outer(times, _HARMONICS)
    return np.hstack([np.cos(angles), np.sin(angles)])


@lru_cache(maxsize=8)
def _regressors(periods: int, year: float) -> tuple[Array, Array, Array]:
    """Give the design, its penalty, and the indicators of each period's year."""
    times = np.arange(1 - periods, 1)
    years_back = -times[:, None] / year
    knots = np.arange(int(years_back.max()) + 2)
    design = np.hstack([_waves(times, year), np.maximum(1 - np.abs(years_back - knots), 0)])
    penalty, steps = np.diag(np.append(_WAVE_PENALTIES, np.full(len(knots), TRACE))), np.diff(np.eye(len(knots)))
    penalty[-len(knots) :, -len(knots) :] += _LEVEL_STEP_PENALTY * steps @ steps.T
    return design, penalty * year / (YEAR / WEEK), 1.0 * (years_back.astype(int) == knots)
