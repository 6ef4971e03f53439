"""Every what-if is summed up here, whatever its model. Two runs are compared draw by draw, or path by path."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from epifit.data.alignment import Trajectory
from epifit.data.kinds import Step
from epifit.forecasts.forecast import Forecast
from epifit.forecasts.quantiles import MEDIAN_AND_BAND, quantiles
from epifit.scenarios.requests import Ahead, Averted, AvertedInAll, Comparison, Range, Summary
from epifit.support.arrays import Array

_LEAST_WITH_FIGURE = 0.9  # the share of the draws that must have a figure, or else it is null
_LEAST_WITH_CASES = 0.5  # the same for a share of the cases

Figures = Mapping[str, Array | float]  # by draw or path, or of one curve. NaN is none, and `peak_day` is an ordinal
Estimator = Callable[[Array, Sequence[float]], Array]  # of some values' quantiles at those levels
# Whatever the model, a peak's day is one of those that occur, and a share is in no table.
_ESTIMATORS: dict[str, Estimator] = {"peak_day": quantiles, "share": np.quantile}


@dataclass(frozen=True)
class Burden:
    """It holds the cases and deaths of one run over some days."""

    in_all: Figures
    by_group: Mapping[str, Figures] = field(default_factory=dict)


@dataclass(frozen=True)
class RunFigures:
    """These are read from one run, and are all that its summary needs."""

    overall: Figures  # from the start of the data
    ahead: Figures  # after the last fitted day
    burdens: Mapping[date, Burden]  # by the day after which they are counted
    end: date
    period: Step
    still_rising: bool
    final_size: float | None = None
    probability_over: float | None = None
    estimator: Estimator = np.quantile  # as for a posterior's draws. Paths go by rank, as their tables do


class WhatIfRun(NamedTuple):
    """It is one run, with or without changes, before it is compared with another."""

    figures: RunFigures
    trajectory: Trajectory
    forecast: Forecast | None
    counted_after: date  # the day after which averted cases are counted
    assumptions: list[str]  # besides its changes


def summary_of(run: RunFigures) -> Summary:
    overall = _dated(run.overall, run.estimator)
    ahead = Ahead(**_dated(run.ahead, run.estimator), end=run.end, period=run.period, still_rising=run.still_rising)
    return Summary(**overall, ahead=ahead, final_size=run.final_size, probability_over=run.probability_over)


def comparison_of(changed: RunFigures, unchanged: RunFigures, after: date) -> Comparison:
    """Give the changed run less the unchanged one, and what the changes prevent after that day."""
    gaps = _described(_differences(changed.overall, unchanged.overall), changed.estimator)
    days_later = gaps.pop("peak_day", None)
    is_one_curve = not any(map(np.ndim, changed.overall.values()))
    final_size = None
    if is_one_curve and changed.final_size is not None and unchanged.final_size is not None:
        final_size = changed.final_size - unchanged.final_size
    peak_days = None if days_later is None else round(days_later)
    comparison = Comparison(**gaps, peak_days=peak_days, final_size=final_size)
    if after in changed.burdens:
        comparison.averted = averted_by(
            changed.burdens[after], unchanged.burdens[after], after, changed.end, changed.estimator
        )
        comparison.averted_share = comparison.averted.share
        if share := comparison.averted.intervals.get("share"):
            comparison.intervals["averted_share"] = share
    return comparison


def averted_by(
    changed: Burden, unchanged: Burden, after: date, end: date, estimator: Estimator = np.quantile
) -> AvertedInAll:
    groups = {
        group: Averted(**_averted(changed.by_group[group], counts, estimator))
        for group, counts in unchanged.by_group.items()
        if group in changed.by_group
    }
    return AvertedInAll(**_averted(changed.in_all, unchanged.in_all, estimator), after=after, end=end, groups=groups)


def _averted(changed: Figures, unchanged: Figures, estimator: Estimator) -> dict[str, Any]:
    """Negate the quantiles of what the changes add, so that the two mirror each other exactly."""
    added = _differences(changed, unchanged)
    if "cases" in added:
        added["share"] = added["cases"] / np.where(np.greater(unchanged["cases"], 0), unchanged["cases"], np.nan)
    return {"share": None} | _described(added, estimator, _LEAST_WITH_CASES, negated=True)


def _differences(changed: Figures, unchanged: Figures) -> dict[str, Array]:
    return {name: np.subtract(values, unchanged[name]) for name, values in changed.items() if name in unchanged}


def _dated(figures: Figures, estimator: Estimator) -> dict[str, Any]:
    described = _described(figures, estimator)
    day = described.pop("peak_day", None)
    return described | {"peak_date": None if day is None else date.fromordinal(round(day))}


def _described(
    figures: Figures, estimator: Estimator, least_known: float = _LEAST_WITH_FIGURE, negated: bool = False
) -> dict[str, Any]:
    """Give the median of each figure, and under `intervals` the 90% interval of those that have several values."""
    described: dict[str, Any] = {"peak": None, "deaths": None, "cases": None, "intervals": {}}
    for name, values in figures.items():
        known = np.extract(np.isfinite(values), values)
        if len(known) < least_known * np.size(values):
            continue
        edges = _ESTIMATORS.get(name, estimator)(known, MEDIAN_AND_BAND)
        lower, described[name], upper = (0 - edges[::-1] if negated else edges).tolist()  # a minus alone would give −0
        if np.ndim(values) and name != "peak_day":
            described["intervals"][name] = Range(lower=lower, upper=upper)
    return described
