"""The smooth seasonal curve of each region, from a penalised harmonic regression.

    z(t) = level(t) + Σ a(k) cos(2πkt / year) + b(k) sin(2πkt / year) + departure(t).

The level is straight between yearly knots. A year that departs more than most, as one of a pandemic does, weighs less.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from epifit.data.periods import WEEK, YEAR
from epifit.forecasting.predictors.panel import Panel
from epifit.forecasting.predictors.statistics import fading, mean
from epifit.support.arrays import TRACE, Array, Integers

_HARMONICS = np.arange(1, 6)
_KEPT_CURVES = 16  # since each of a region's series is also an indicator of the others
_LEAST_YEARS = 0.9  # from the first report to the origin, under which there is no curve
_HALF_LIFE_YEARS = 6.0  # of a period's weight
# Penalties, in weeks of data. That on a harmonic grows as its curvature does, and so bridges summers with no reports.
_WAVE_PENALTIES = np.tile(0.1 + 0.003 * _HARMONICS**4, 2)
_LEVEL_STEP_PENALTY = 2.0


@dataclass(frozen=True)
class Curve:
    """The seasonal part of z, whose mean over a year is 0."""

    coefficients: Array  # [region, wave]
    year: float  # in periods
    years_seen: Array  # [region, 1]

    @classmethod
    @lru_cache(maxsize=_KEPT_CURVES)
    def of(cls, panel: Panel) -> "Curve":
        known = np.isfinite(panel.logs)
        periods = known.shape[1]
        years_seen = (periods - known.argmax(axis=1, keepdims=True)) / panel.year * known.any(axis=1, keepdims=True)
        design, penalty, same_year = _regressors(periods, panel.year)
        logs = np.nan_to_num(panel.logs - mean(panel.logs))

        def fitted(weights: Array) -> Array:
            weighted = design.T * weights[:, None, :]
            return np.linalg.solve(weighted @ design + penalty, weighted @ logs[:, :, None])[:, :, 0]

        weights = known * fading(periods, _HALF_LIFE_YEARS * panel.year)
        squares = np.square(logs - fitted(weights) @ design.T) * known
        variances = (squares @ same_year / np.maximum(known @ same_year, 1)) @ same_year.T + TRACE
        usual_variance = np.exp(np.nan_to_num(mean(np.log(variances), known * 1.0)))
        coefficients = fitted(weights * np.minimum(usual_variance / variances, 1))[:, : len(_WAVE_PENALTIES)]
        return cls(np.where(years_seen >= _LEAST_YEARS, coefficients, np.nan), panel.year, years_seen)

    @classmethod
    def flat(cls, panel: Panel) -> "Curve":
        return cls(np.zeros((len(panel.levels), len(_WAVE_PENALTIES))), panel.year, 0 * panel.unit)

    def at(self, times: Integers) -> Array:
        """Give it as [region, time], in periods after the origin. A region with too short a history has NaN."""
        return self.coefficients @ _waves(times, self.year).T

    def past(self, periods: int) -> Array:
        """Give it for that many periods up to the origin, and as 0 where a region has none."""
        return np.nan_to_num(self.coefficients) @ _regressors(periods, self.year)[0][:, : len(_WAVE_PENALTIES)].T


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
