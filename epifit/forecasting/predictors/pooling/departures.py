"""How long a departure from the seasonal curve lasts: a ridge regression for each horizon, pooled over regions.

    d(t + h) − d(t) = β(h) · x(t),   d = z − curve,

where x holds how far d stands from its own fading means, with memories from a week to many years, and the same of all
regions' mean. So noise is forgotten at once, a bad season within the year, and a new level is kept.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epifit.data.kinds import Step
from epifit.forecasting.predictors.pooling.curves import (
    Curve,
    Harmonics,
    SharedHarmonics,
    departures_of,
    shared_departures,
)
from epifit.forecasting.predictors.pooling.panel import Panel
from epifit.forecasting.predictors.pooling.statistics import fading
from epifit.support.arrays import Array, Integers, fading_means

MEMORIES = {"week": (1, 3, 9, 26, 104, 520), "month": (0.5, 1.2, 3, 8, 24, 120)}  # half-lives, in periods
# Those that have a regression of their own. The others lie between them. The last is 18 months.
HORIZONS: dict[Step, Integers] = {
    "week": np.array([1, 2, 3, 4, 6, 9, 13, 18, 26, 39, 52, 78]),
    "month": np.array([1, 2, 3, 4, 6, 9, 12, 18]),
}

_SHARED_MEMORIES = [0, 2, 4]  # of those, which all regions' mean also has
_HALF_LIFE_YEARS = 4.0  # of a past period's weight
_LEARNT_YEARS = 10
# Outcomes h periods ahead overlap, and regions move together, so T periods hold about T / (h + overlap) cases.
_PRIOR_CASES, _OVERLAP = 4.0, 1  # the ridge is worth so many of those
_PRIOR_SHARE = 0.02  # and this share of all
_LEAST_MEAN_SQUARE = 1e-4  # of a regressor
_LARGEST = 4.0  # of any regressor
_PRIOR_ERRORS = 4.0  # periods, for which the error of the horizon before stands in
_FIRST_ERROR, _FIRST_PRIOR = 0.2, 0.3  # the usual size of a period's change, and its worth in periods
_LEAST_ERROR = 0.004
_ERROR_POWER = 0.4  # an error that has not been seen grows as the horizon to this power
_LEAST_WEIGHT = 1e-9


@dataclass(frozen=True)
class Departures:
    """Some regions' d, and what the regression takes of it."""

    panel: Panel
    curve: Curve
    shared: Array  # all regions' mean d, as [row, period]

    @cached_property
    def own(self) -> Array:
        return departures_of(self.panel, self.curve)

    @cached_property
    def means(self) -> Array:
        """[region, period, memory]."""
        return fading_means(self.own, self._kept)

    @cached_property
    def span(self) -> int:
        """How many of the last periods are learnt from."""
        return min(self.own.shape[1], round(_LEARNT_YEARS * self.panel.year))

    @cached_property
    def design(self) -> Array:
        """x, as [region, each of the last `span` periods, regressor]. What is unknown is 0."""
        own = self.means - self.own[:, :, None]
        shared = fading_means(self.shared, self._kept[_SHARED_MEMORIES]) - self.shared[:, :, None]
        shared = np.broadcast_to(shared, (len(own), *shared.shape[1:]))
        regressors = np.concatenate([own, shared], axis=2)[:, -self.span :]
        return np.where(np.isfinite(regressors), regressors.clip(-_LARGEST, _LARGEST), 0)

    def later_changes(self, horizons: Integers) -> Array:
        """d(t + h) − d(t), as [region, each of the last `span` periods, h]."""
        recent = self.own[:, -self.span :]
        padded = np.hstack([recent, np.full((len(recent), horizons.max()), np.nan)])
        return padded[:, np.arange(self.span)[:, None] + horizons] - recent[:, :, None]

    @cached_property
    def outcomes(self) -> tuple[Array, Array]:
        """Those changes at the `HORIZONS`, and each one's weight. Both are 0 where it is unknown."""
        changes = self.later_changes(HORIZONS[self.panel.step])
        known = np.isfinite(changes)
        return np.where(known, changes, 0), known * fading(self.span, _HALF_LIFE_YEARS * self.panel.year)[:, None]

    @property
    def _kept(self) -> Array:
        """The share of each mean that a period leaves."""
        return 0.5 ** (1 / np.array(MEMORIES[self.panel.step]))


@dataclass(frozen=True)
class Seasonal:
    """What is learnt from all regions. There is one row, or one for each region that stands alone."""

    harmonics: SharedHarmonics
    shared: Array
    coefficients: Array  # β, as [row, regressor, horizon]
    errors: Array  # [row, horizon]: the mean size of the regression's

    @classmethod
    def learn(cls, panel: Panel, alone: bool) -> "Seasonal":
        own = Harmonics.of(panel)
        harmonics = SharedHarmonics.of(own, alone)
        curve = Curve.shrunk(own, harmonics, panel.year)
        departures = Departures(panel, curve, shared_departures(departures_of(panel, curve), panel, alone))
        x, (y, weights) = departures.design, departures.outcomes
        periods = weights.sum(axis=1) if alone else weights.max(axis=0).sum(axis=0, keepdims=True)
        shrinking = _PRIOR_SHARE + _PRIOR_CASES * (HORIZONS[panel.step] + _OVERLAP) / (periods + _LEAST_WEIGHT)
        if not alone:  # all regions' periods become one row's
            x, y, weights = (each.reshape(1, -1, each.shape[2]) for each in (x, y, weights))
        by_horizon = [_ridge(x, y[:, :, h], weights[:, :, h], shrinking[:, [h]]) for h in range(y.shape[2])]
        coefficients = np.stack(by_horizon, axis=2)
        errors = mean_errors(y - x @ coefficients, weights, panel.step)
        return cls(harmonics, departures.shared, coefficients, errors)

    def changes(self, x: Array) -> Array:
        """[region, horizon], from the last x. No change goes beyond the farthest of the means."""
        farthest = np.abs(x).max(axis=1, keepdims=True)
        return np.clip((x[:, None] @ self.coefficients)[:, 0], -farthest, farthest)


def _ridge(x: Array, y: Array, weights: Array, shrinking: Array) -> Array:
    """β = (XᵀWX + ridge)⁻¹ XᵀWy, with a ridge in proportion to each regressor's sum of squares."""
    weighted = (x * weights[:, :, None]).transpose(0, 2, 1)
    gram, evidence = weighted @ x, weights.sum(axis=1, keepdims=True)
    squares = np.diagonal(gram, axis1=1, axis2=2) + _LEAST_MEAN_SQUARE * (evidence + 1)
    ridge = (shrinking * squares)[:, :, None] * np.eye(x.shape[2])
    return np.linalg.solve(gram + ridge, weighted @ y[:, :, None])[:, :, 0]


def mean_errors(errors: Array, weights: Array, step: Step) -> Array:
    """[row, horizon], from [row, period, horizon]. A horizon that few periods have reached follows the one before."""
    sums, evidence, horizons = (np.abs(errors) * weights).sum(axis=1), weights.sum(axis=1), HORIZONS[step]
    sizes = np.empty(sums.shape)
    sizes[:, 0] = (sums[:, 0] + _FIRST_PRIOR * _FIRST_ERROR) / (evidence[:, 0] + _FIRST_PRIOR)
    for column, growth in enumerate((horizons[1:] / horizons[:-1]) ** _ERROR_POWER, 1):
        expected = growth * sizes[:, column - 1]
        sizes[:, column] = (sums[:, column] + _PRIOR_ERRORS * expected) / (evidence[:, column] + _PRIOR_ERRORS)
    return sizes + _LEAST_ERROR


def at_horizons(values: Array, step: Step, horizons: Integers) -> Array:
    """[row, h], on straight lines between the `HORIZONS`. Past the last, it is the last's."""
    known = HORIZONS[step]
    places = np.interp(horizons, known, np.arange(len(known)))
    before = np.minimum(places.astype(int), len(known) - 2)
    return values[:, before] + (places - before) * (values[:, before + 1] - values[:, before])
