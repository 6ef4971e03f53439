"""What covariates, such as rainfall, add to a forecast: a distributed-lag regression for each horizon.

    d(t + h) − d(t) = β(h) · x(t) + γ(h) · u(t),

where d and x are as in `departures.py`, and u holds a covariate's last departures from its own seasonal curve. Only the
part of u that x does not foretell is used, so nothing is counted twice. A covariate is kept at a horizon only if it
lessens the errors in stretches of time that the regression has not seen, and in most of them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from epifit.data.kinds import Step
from epifit.data.periods import DAYS_IN
from epifit.data.series import Reports
from epifit.forecasting.predictors.pooling.curves import Curve, Harmonics, SharedHarmonics, departures_of
from epifit.forecasting.predictors.pooling.departures import Departures
from epifit.forecasting.predictors.pooling.panel import Panel
from epifit.forecasting.predictors.pooling.statistics import earlier, mean
from epifit.forecasting.reports.cleaned import Cleaned
from epifit.support.arrays import Array, Integers

_REACH = {"week": 12, "month": 6}  # periods ahead
# The periods back whose mean is one term.
_LAGS = {"week": ([0], [1], [2], [3], [4, 5], [6, 7, 8], [9, 10, 11, 12]), "month": ([0], [1], [2], [3], [4, 5])}
_FOLDS, _LEAST_BETTER_FOLDS = 6, 5
_LEAST_PERIODS = 36  # in which both are known
_LEAST_GAIN, _CHANCE_GAIN = 0.02, 6.0  # of the squared errors: this share, and that much over the number of periods
_RIDGE = 0.01  # of each regressor's sum of squares
_LEAST_SQUARES = 1e-9
_LARGEST = 5.0  # deviations of a covariate
_LEAST_SPREAD = 0.35  # the forecast's width is never cut to less than this share


def covariate_panel(regions: Sequence[Reports | None], origin: int, step: Step, count: int) -> Panel:
    """Each period's mean. A value stands for the days that its report covers."""
    levels = np.full((len(regions), count), np.nan)
    for row, reports in enumerate(regions):
        if reports is None:
            continue
        days = np.arange(reports.days[0] - reports.spans[0] + 1, reports.days[-1] + 1)
        report_of = np.searchsorted(reports.days, days)
        daily = np.where(days > (reports.days - reports.spans)[report_of], reports.values[report_of], np.nan)
        as_a_rate = Cleaned(True, 0.0, reports.step, int(days[-1]), daily, reports)
        levels[row] = as_a_rate.levels(origin, step, count) / DAYS_IN[step]
    return Panel.of_levels(levels, events=False, step=step)


def _anomalies(panel: Panel) -> Array:
    """From its own seasonal curve, in deviations. What is never negative is taken by its logarithm."""
    if (panel.levels < 0).any():
        as_logs = _in_deviations(panel.levels) / _LARGEST
        panel = replace(panel, levels=np.exp(as_logs))
    own = Harmonics.of(panel)
    departures = departures_of(panel, Curve.shrunk(own, SharedHarmonics.of(own, alone=True), panel.year))
    return _in_deviations(departures)


def _in_deviations(values: Array) -> Array:
    centred = values - mean(values)
    return np.clip(centred / np.sqrt(mean(np.square(centred)) + _LEAST_SQUARES), -_LARGEST, _LARGEST)


def _terms(panel: Panel, span: int) -> Array:
    """u, as [region, period, term], with NaN for what is unknown."""
    anomalies = _anomalies(panel)
    by_term = [np.mean([earlier(anomalies, back, span) for back in backs], axis=0) for backs in _LAGS[panel.step]]
    return np.stack(by_term, axis=2)


def _own_terms(departures: Departures) -> Array:
    return np.concatenate([departures.design, np.ones((*departures.design.shape[:2], 1))], axis=2)


@dataclass(frozen=True)
class Led:
    """By horizon."""

    names: list[str]
    shifts: Array  # of the median z
    spreads: Array  # factors on the forecast's width


@dataclass(frozen=True)
class _Lead:
    """At one horizon."""

    names: list[str]
    foretold: Array  # [own term, covariates' term]: the regression of u on x
    coefficients: Array  # γ
    spread: float


@dataclass(frozen=True)
class Leads:
    by_horizon: list[_Lead | None]

    @classmethod
    def learn(cls, departures: Departures, covariates: Mapping[str, Panel]) -> "Leads | None":
        """None if no covariate leads at any horizon."""
        if not covariates:
            return None
        terms = {name: _terms(panel, departures.span) for name, panel in covariates.items()}
        changes = departures.later_changes(np.arange(1, _REACH[departures.panel.step] + 1))
        own = _own_terms(departures)
        by_horizon = [_lead(own, terms, changes[:, :, column]) for column in range(changes.shape[2])]
        return cls(by_horizon) if any(by_horizon) else None

    def on(self, departures: Departures, covariates: Mapping[str, Panel]) -> Led:
        """Of one region. Where a covariate's last values are missing, so is what they would add."""
        own = _own_terms(departures)[0, -1]
        terms = {name: _terms(panel, 1)[0, 0] for name, panel in covariates.items()}
        shifts, spreads, used = np.zeros(len(self.by_horizon)), np.ones(len(self.by_horizon)), set[str]()
        for column, lead in enumerate(self.by_horizon):
            if lead is None or not terms.keys() >= set(lead.names):
                continue
            news = np.concatenate([terms[name] for name in lead.names]) - own @ lead.foretold
            shifts[column] = np.nan_to_num(news) @ lead.coefficients
            sizes = np.square(lead.coefficients)
            known_share = sizes[np.isfinite(news)].sum() / (sizes.sum() + _LEAST_SQUARES)
            spreads[column] = np.sqrt(1 - known_share * (1 - lead.spread**2))
            used.update(lead.names if known_share else ())
        return Led(sorted(used), shifts, spreads)


def _lead(own: Array, terms: Mapping[str, Array], changes: Array) -> _Lead | None:
    """Covariates are taken in one by one, the best first, for as long as each passes."""
    kept: list[str] = []
    left = 1.0  # the share of the squared errors
    while gains := {
        name: gain for name in terms if name not in kept if (gain := _gain(own, terms, kept, name, changes))
    }:
        best = max(gains, key=gains.__getitem__)
        kept.append(best)
        left *= 1 - gains[best]
    if not kept:
        return None
    u = np.concatenate([terms[name] for name in kept], axis=2)
    known = np.isfinite(changes) & np.isfinite(u).all(axis=2)
    x, u, y = own[known], u[known], changes[known]
    both = np.hstack([x, u])
    coefficients = _solved(both.T @ both, both.T @ y)[x.shape[1] :]
    return _Lead(kept, _solved(x.T @ x, x.T @ u), coefficients, max(float(np.sqrt(left)), _LEAST_SPREAD))


def _gain(own: Array, terms: Mapping[str, Array], kept: list[str], name: str, changes: Array) -> float:
    """The share of the squared errors that one more covariate takes away, or 0 if that can be chance."""
    x = np.concatenate([own, *(terms[each] for each in (*kept, name))], axis=2)
    known = np.isfinite(changes) & np.isfinite(x).all(axis=2)
    periods = np.flatnonzero(known.any(axis=0))
    if len(periods) < _LEAST_PERIODS:
        return 0.0
    folds = np.searchsorted(periods, np.nonzero(known)[1]) * _FOLDS // len(periods)
    x, y = x[known], changes[known]
    without, with_it = _errors(x[:, : -terms[name].shape[2]], y, folds), _errors(x, y, folds)
    gain = 1 - with_it.sum() / (without.sum() + _LEAST_SQUARES)
    passes = (with_it < without).sum() >= _LEAST_BETTER_FOLDS and gain > _LEAST_GAIN + _CHANCE_GAIN / len(periods)
    return float(gain) if passes else 0.0


def _errors(x: Array, y: Array, folds: Integers) -> Array:
    """Each fold's sum of squares, under the regression on the others."""
    parts = [(x[folds == fold], y[folds == fold]) for fold in range(_FOLDS)]
    gram, moments = x.T @ x, x.T @ y
    return np.array([np.square(b - a @ _solved(gram - a.T @ a, moments - a.T @ b)).sum() for a, b in parts])


def _solved(gram: Array, moments: Array) -> Array:
    return np.linalg.solve(gram + np.diag(_RIDGE * np.diag(gram) + _LEAST_SQUARES), moments)
