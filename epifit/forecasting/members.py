"""The two members' forecasts from every past day, and their combination."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from importlib.resources import files

import numpy as np

from epifit.arrays import Array
from epifit.data.series import TOTAL_OF, Series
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


def combine(series: Series, names: Iterable[str], priors: Priors = PRIORS) -> dict[str, Combination]:
    """For the named series, and for cases, on which the others depend."""
    names = list(names)
    present = [name for name in dict.fromkeys([*_LEADERS, *names]) if TOTAL_OF.get(name, name) in series.columns]
    signals = {name: Signal(reports := reports_of(series, name), trend_of(reports)) for name in present}
    if "new_cases" in signals and "new_cases" not in names and signals["new_cases"].reports.lag[-1] > 28:
        del signals["new_cases"]
    combined: dict[str, Combination] = {}
    for name in signals:
        if name == "new_cases" or name in names:
            combined[name] = _combine(name, signals, combined.get("new_cases"), priors)
    return combined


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
