"""The two members' forecasts from every past day, and their combination."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.resources import files

import numpy as np

from epifit.arrays import Array
from epifit.forecasting.memory import faded_sums, when_due
from epifit.forecasting.regression import USUAL_ERROR, outcomes, regress
from epifit.forecasting.renewal import WEEKS, follow, renew
from epifit.forecasting.reports import reports_of
from epifit.forecasting.terms import Signal, as_table, terms_of
from epifit.forecasting.trend import trend_of

MEMBERS = ("renewal", "regression")
Priors = Mapping[str, Mapping[str, list[float]]]

# By series and term: the coefficient one week ahead, and its change with each further week.
# `python -m benchmarks.priors` writes the file.
PRIORS: Priors = json.loads(files("epifit.forecasting").joinpath("priors.json").read_text())

_FIRST_WEIGHTS = np.array([0.15, 0.85])
_HALF_LIFE_DAYS = 120.0
_LEADERS = ("new_cases", "hospitalized", "intensive_care")


@dataclass(frozen=True)
class Combination:
    """Changes in a series' log level, by day and weeks ahead."""

    signal: Signal
    lead: Signal  # cases, if the data have them
    terms: Mapping[str, Array]
    forecast: Array
    weights: Array  # [day, weeks ahead, member]


def combine(daily: Array, is_count: bool) -> Combination:
    name = "new_cases" if is_count else "active"
    return _combine(name, {name: Signal(reports := reports_of(daily, is_count), trend_of(reports))}, None, PRIORS)


def _combine(name: str, signals: Mapping[str, Signal], cases: Combination | None, priors: Priors) -> Combination:
    signal = signals[name]
    reports, trend = signal.reports, signal.trend
    renewal = follow(name, reports, trend, cases.signal.reports, cases.forecast) if cases else renew(reports, trend)
    terms = terms_of(name, signals, renewal)
    # A series with no cases to follow leads itself, as cases do.
    known = priors.get(name, priors.get("new_deaths", {})) if cases else priors.get("new_cases", {})
    first, slope = np.array([known.get(term, [0, 0]) for term in terms]).T
    members = np.stack([renewal, regress(signal, as_table(terms), first + np.arange(WEEKS)[:, None] * slope)], axis=2)
    evidence = when_due(reports.weight[:, None] / np.sqrt(USUAL_ERROR**2 + 2 * trend.noise[:, None]))
    errors = np.stack([np.abs(outcomes(reports) - when_due(members[:, :, k])) for k in range(len(MEMBERS))], axis=2)
    weights = _FIRST_WEIGHTS / (faded_sums(errors * evidence[:, :, None], _HALF_LIFE_DAYS) + 3) ** 3
    weights /= weights.sum(axis=2, keepdims=True)
    return Combination(signal, cases.signal if cases else signal, terms, (weights * members).sum(axis=2), weights)
