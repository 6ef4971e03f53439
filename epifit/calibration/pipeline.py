"""The pipeline: from a checked request and its series to a result, a trajectory and a forecast."""

from dataclasses import dataclass, field
from datetime import timedelta

import numpy as np

from epifit.calibration.compartmental import compartmental
from epifit.data.alignment import Trajectory, aligned
from epifit.data.kinds import adds_up
from epifit.data.series import Series
from epifit.dynamics.trajectory import Columns
from epifit.fitting.quality import fit_quality, holdout_scores
from epifit.forecasting.outlook import period_ends
from epifit.forecasting.predictors.auto import auto
from epifit.forecasting.predictors.baseline import baseline
from epifit.forecasting.predictors.evidence import Evidence
from epifit.forecasting.projection import Projection
from epifit.forecasting.quantiles import MEDIAN, Forecast
from epifit.forecasting.reports.warnings import RECENT_DAYS, data_warnings, reach_warnings
from epifit.forecasting.rt.renewal import Renewal
from epifit.models.catalogue.statistical import AUTO, AutoOptions
from epifit.models.declaration import Model
from epifit.planning.matching import flows_of
from epifit.planning.plan import Plan
from epifit.scenarios.compartmental import FittedState
from epifit.schemas.requests import CalibrationRequest
from epifit.schemas.results import DataUsed, Result
from epifit.support.arrays import Array, significant
from epifit.support.progress import SILENT, Progress

_SHOWN_DAYS = {"day": 730, "week": 730, "month": 3653}  # of a statistical forecast's past


@dataclass(frozen=True)
class Tables:
    trajectory: Trajectory  # in the data's own periods, from the start to the horizon
    by_day: Trajectory  # where reports cover more than a day, without them
    forecast: Forecast
    state: FittedState | Renewal | None  # what scenarios start from
    draws: dict[str, Array] = field(default_factory=dict)  # a column for each estimated or derived value


@dataclass(frozen=True)
class Outcome:
    request: CalibrationRequest
    result: Result
    tables: Tables

    @property
    def columns(self) -> Columns:
        return self.tables.trajectory.columns

    @property
    def forecast(self) -> Forecast:
        return self.tables.forecast


def data_used(plan: Plan, version: str, synthetic: bool) -> DataUsed:
    fitted = plan.fitted
    return DataUsed(
        dataset=plan.request.dataset,
        version=version,
        region=fitted.region,
        start=fitted.start,
        end=plan.windows.shown.end,
        fitted_until=fitted.end,
        days=fitted.days,
        synthetic=synthetic,
        period=fitted.step,
        kinds={name: reports.kind for name, reports in fitted.reports.items()},
    )


def run(plan: Plan, progress: Progress = SILENT) -> Outcome:
    """The held-out days are only ever scored, and nothing after them is seen at all."""
    request, fitted, shown = plan.request, plan.fitted, plan.windows.shown
    reach, today = (
        max(request.horizon_days, shown.days - fitted.days if request.holdout_days else 0),
        fitted.end.toordinal(),
    )
    progress(0)
    state: FittedState | Renewal | None = None
    draws: dict[str, Array] = {}
    if isinstance(plan.entry, Model):
        result, projection, state, draws = compartmental(plan, evidence_of(plan), reach, progress)
        start, flows = fitted.start, flows_of(plan.entry, plan.names)
    else:
        if plan.entry is AUTO:
            projection, state = auto(evidence_of(plan), fitted, AutoOptions(**request.options), reach)
        else:
            projection = baseline(fitted, reach)
        start = max(fitted.start, fitted.end - timedelta(days=_SHOWN_DAYS[fitted.step] - 1))
        flows = tuple(name for name, reports in fitted.reports.items() if adds_up(reports.kind))
    shown = shown.between(start, shown.end)
    trajectory = aligned(shown, projection.columns, projection.first, today + reach, flows)
    if not isinstance(plan.entry, Model):
        result = _statistical(fitted, projection, trajectory)
    if request.holdout_days:
        scored = trajectory if isinstance(plan.entry, Model) else _with_medians(shown, projection, reach, flows)
        result.holdout = holdout_scores(scored, today)
    result.warnings = [
        *plan.windows.notes,
        *result.warnings,
        *(() if draws else reach_warnings(plan.windows.history, request.horizon_days)),
    ]
    days = np.arange(start.toordinal(), today + reach + 1)
    by_day = Trajectory(days, {name: values[days - projection.first] for name, values in projection.columns.items()})
    forecast = _tidied(projection.forecast, plan)
    return Outcome(
        request, result, Tables(trajectory, trajectory if trajectory.step == "day" else by_day, forecast, state, draws)
    )


def reference_forecast(plan: Plan) -> Forecast:
    """`baseline`'s, from the same data and to the same horizon."""
    return _tidied(baseline(plan.windows.history, plan.request.horizon_days).forecast, plan)


def evidence_of(plan: Plan) -> Evidence:
    history = plan.windows.history
    hidden = history.start if plan.windows.cut_short else None
    return Evidence.shared(plan.dataset, hidden, history.end, plan.request.as_of)


def _with_medians(shown: Series, projection: Projection, reach: int, flows: tuple[str, ...]) -> Trajectory:
    """The forecast itself, weekday pattern and all, beside what was held out."""
    today = projection.forecast.origin.toordinal()
    past = today + 1 - projection.first
    medians = {
        name: np.append(projection.columns[name][:past], rows[:, MEDIAN])
        for name, rows in projection.forecast.daily.items()
    }
    return aligned(shown, medians, projection.first, today + reach, flows)


def _tidied(forecast: Forecast, plan: Plan) -> Forecast:
    """Cut to the horizon, and where the data are people, in whole ones and capped by the population.

    A share stays within its range.
    """
    horizon, most = plan.request.horizon_days, plan.request.population or np.inf

    def tidy(tables: dict[str, Array], count: int | None, shares: bool = False) -> dict[str, Array]:
        tidied = {}
        for name, rows in tables.items():
            reports = plan.windows.history.reports[name]
            rows = np.minimum(rows[:count], reports.ceiling)
            if reports.whole and reports.kind != "total" and reports.values.max() < most:
                rows = np.minimum(rows, most)
            tidied[name] = (
                np.round(rows) if reports.whole and not (shares and reports.step != "day") else significant(rows)
            )
        return tidied

    weeks, months = map(len, period_ends(forecast.origin, horizon))
    tables = tidy(forecast.daily, horizon, True), tidy(forecast.weekly, weeks), tidy(forecast.monthly, months)
    return Forecast(forecast.origin, forecast.step, *tables, tidy(forecast.nowcast, None))


def _statistical(fitted: Series, projection: Projection, trajectory: Trajectory) -> Result:
    names, past = list(projection.forecast.daily), trajectory.days <= fitted.end.toordinal()
    observed = {
        name: trajectory.columns[f"observed_{name}"][past] for name in names if fitted.reports[name].kind != "total"
    }
    quality = fit_quality(trajectory.columns, observed, observed, 0, True)
    quality.bic = None
    for part in quality.series.values():
        part.bic = None
    lately = fitted.between(fitted.date(max(fitted.days - RECENT_DAYS[fitted.step], 0)), fitted.end)
    warnings = [*data_warnings(lately, names), *projection.warnings]
    return Result(
        fit=quality,
        members=projection.members,
        indicators=projection.indicators,
        generation_interval=projection.generation_interval,
        warnings=warnings,
    )
