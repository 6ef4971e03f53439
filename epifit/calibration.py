"""The pipeline: from a checked request and its series to a result, a trajectory and a forecast."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np

from epifit.arrays import Array, finite
from epifit.data.series import TOTAL_OF, Series
from epifit.dynamics.indicators import growth_indicators, indicators, peak_of
from epifit.dynamics.trajectory import Columns
from epifit.fitting.fit import Fit
from epifit.fitting.problem import Observations, Tally
from epifit.fitting.procedure import Fitter
from epifit.fitting.quality import fit_quality, holdout_scores
from epifit.fitting.selection import select
from epifit.fitting.uncertainty import parameter_intervals
from epifit.fitting.warnings import fit_warnings
from epifit.forecasting.anchored import anchored, padded
from epifit.forecasting.auto import auto
from epifit.forecasting.baseline import baseline
from epifit.forecasting.notices import data_warnings, reach_warnings
from epifit.forecasting.quantiles import MEDIAN, Forecast
from epifit.models.catalogue.statistical import AUTO
from epifit.models.declaration import Model
from epifit.notices import Notice
from epifit.planning import Plan
from epifit.progress import SILENT, Progress
from epifit.request import CalibrationRequest
from epifit.results import Candidate, DataUsed, Indicators, Interval, ParameterInterval, Result
from epifit.scenarios.comparison import FittedState

_RECENT_DAYS = 56  # corrections before these barely touch a statistical forecast


@dataclass(frozen=True)
class Outcome:
    request: CalibrationRequest
    result: Result
    start: date
    columns: Columns  # a row per day from `start` to the horizon
    forecast: Forecast
    state: FittedState | None = None  # what scenarios start from


def data_used(plan: Plan, version: str, synthetic: bool) -> DataUsed:
    fitted = plan.fitted
    return DataUsed(
        dataset=plan.request.dataset,
        version=version,
        region=fitted.region,
        start=fitted.start,
        end=(plan.held_out or fitted).end,
        fitted_until=fitted.end,
        days=fitted.days,
        synthetic=synthetic,
    )


def run(plan: Plan, progress: Progress = SILENT) -> Outcome:
    """The held-out days are only ever scored, and nothing after them is seen at all."""
    request, fitted = plan.request, plan.fitted
    reach = max(request.horizon_days, request.holdout_days)
    progress(0)
    if isinstance(plan.entry, Model):
        outcome = _compartmental(plan, reach, progress)
        scored = outcome.columns
    else:
        outcome = _statistical(plan, reach)
        scored = {
            name: np.concatenate([np.zeros(fitted.days), rows[:, MEDIAN]])
            for name, rows in outcome.forecast.daily.items()
        }
    if plan.held_out:
        outcome.result.holdout = holdout_scores(scored, _per_day(plan.held_out, fitted), fitted.days)
    outcome.result.warnings += reach_warnings(plan.history, request.horizon_days)
    rows = fitted.days + reach
    columns = {name: values[:rows] for name, values in outcome.columns.items()}
    for name in [name for name in columns if name in fitted.columns]:
        held_out = plan.held_out.columns.get(name, np.empty(0)) if plan.held_out else np.empty(0)
        known = np.concatenate([fitted.columns[name], held_out])
        columns[f"observed_{name}"] = np.concatenate([known, np.full(rows - len(known), np.nan)])
    return replace(outcome, columns=columns, forecast=_as_counts(outcome.forecast, plan))


def _per_day(series: Series, fitted: Series) -> Series:
    """Without new counts if they are weekly, since a model's are daily."""
    weekly = [
        name
        for name in TOTAL_OF
        if name in fitted.columns and np.diff(np.flatnonzero(np.isfinite(fitted.columns[name]))).min(initial=7) >= 7
    ]
    return replace(series, columns={name: values for name, values in series.columns.items() if name not in weekly})


def _as_counts(forecast: Forecast, plan: Plan) -> Forecast:
    """Cut to the horizon, capped by the population, and in whole people where the data are."""
    horizon, most = plan.request.horizon_days, plan.request.population or np.inf

    def tidy(name: str, rows: Array) -> Array:
        observed = plan.history.columns[TOTAL_OF.get(name, name)]
        whole = not np.nan_to_num(observed % 1).any()
        # With reinfections a total can pass the population, which is then no ceiling.
        return np.round(np.minimum(rows, most if np.nanmax(observed) < most else np.inf), 0 if whole else 4)

    return Forecast(
        forecast.origin,
        {name: tidy(name, rows[:horizon]) for name, rows in forecast.daily.items()},
        {name: tidy(name, rows[: horizon // 7]) for name, rows in forecast.weekly.items()},
    )


def _statistical(plan: Plan, reach: int) -> Outcome:
    fitted = plan.fitted
    projection = (auto if plan.entry is AUTO else baseline)(fitted, reach)
    columns, names, today = projection.columns, list(projection.forecast.daily), fitted.days - 1
    daily = _per_day(fitted, fitted)
    quality = fit_quality(
        columns, daily, [name for name in names if name in daily.columns], projection.parameter_count, True
    )
    quality.bic = None
    for part in quality.series.values():
        part.bic = None
    found: dict[str, Any] = {}
    if "rt" in columns:
        found = {"rt": finite(columns["rt"][today]), **growth_indicators(columns["growth_rate"][today])}
        # Of the coming weeks alone: the highest point of years of history is no forecast.
        if "active" in columns and (peak := peak_of(columns["active"][today:], fitted.end)) and peak.date > fitted.end:
            found["peak"] = peak
    lately = fitted.between(fitted.date(max(fitted.days - _RECENT_DAYS, 0)), fitted.end)
    warnings = list(data_warnings(lately, names))
    result = Result(fit=quality, members=projection.members, indicators=Indicators(**found), warnings=warnings)
    return Outcome(plan.request, result, fitted.start, columns, projection.forecast)


def _compartmental(plan: Plan, reach: int, progress: Progress) -> Outcome:
    request, fitted = plan.request, plan.fitted
    assert request.population and request.optimizer
    data = Observations(fitted, request.population, request.weights, Tally())
    fitter = Fitter(data, request.optimizer, request.seed, frozenset(request.parameters))
    choice, candidates = select(fitter, plan.variants, fitted.days + padded(reach), progress.part(0, 0.95))
    progress.part(0.95, 1, "forecasting")(0)
    fit, model, today = choice.fit, choice.fit.system.model, fitted.days - 1
    intervals = parameter_intervals(fit)
    shown = {name: values[: fitted.days + reach] for name, values in choice.columns.items()}
    skipped = [
        Candidate(options=options.model_dump(mode="json"), bic=None, delta_bic=None, error=why)
        for options, why in plan.skipped
    ]
    result = Result(
        **_parameters(fit, intervals, fitted),
        phase_one=fit.phase_one,
        fit=choice.quality,
        candidates=candidates + skipped,
        indicators=indicators(fit.system, fit.layout.current, shown, fitted.start, today),
        warnings=[
            *fit_warnings(choice, fitted, intervals),
            *data_warnings(fitted, model.observes),
            *_plan_warnings(plan),
        ],
    )
    forecast = anchored(model, choice.columns, today, plan.history, reach)
    return Outcome(request, result, fitted.start, choice.columns, forecast, FittedState.of(fit, choice.options))


def _plan_warnings(plan: Plan) -> Iterator[Notice]:
    if plan.days_passed_over:
        message = f"The fit starts on {plan.fitted.start}, the first day that has every series that it starts from."
        yield Notice(code="start_moved", message=message)


def _parameters(fit: Fit, intervals: dict[tuple[str, int], ParameterInterval], fitted: Series) -> dict[str, Any]:
    model = fit.system.model
    values: dict[str, Any] = {}
    ranges: dict[str, Any] = {}
    for parameter in model.parameters:
        name, slots = parameter.name, fit.layout.slots[parameter.name]
        own = [intervals.get((name, int(day))) for day in slots.starts]
        is_list = parameter.per_interval or len(own) > 1
        values[name] = slots.value.tolist() if is_list else float(slots.value[0])
        if any(own):
            ranges[name] = own if is_list else own[0]
    starts = model.interval_starts if any(parameter.per_interval for parameter in model.parameters) else ()
    ends = [*starts[1:], fitted.days]
    return {
        "parameters": values,
        "parameter_intervals": ranges,
        "intervals": [
            Interval(start=fitted.date(a), end=fitted.date(b - 1)) for a, b in zip(starts, ends, strict=False)
        ],
        "knots": [fitted.date(day) for day in fit.layout.starts.get("distancing", ())],
    }
