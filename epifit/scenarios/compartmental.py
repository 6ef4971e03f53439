"""What-if runs from a fitted model, each beside the unchanged one."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from epifit.calibration.ensemble import Ensemble, bands, drawn
from epifit.calibration.predictive import predictive
from epifit.calibration.state import FittedState
from epifit.data.alignment import Trajectory, aligned
from epifit.data.series import Series
from epifit.dynamics.batch import lead_level
from epifit.dynamics.indicators import indicators
from epifit.dynamics.system import System
from epifit.dynamics.trajectory import Columns
from epifit.forecasting.predictors.anchored import padded
from epifit.models.declaration import SCALE, Model
from epifit.planning.matching import flows_of, in_data_names
from epifit.planning.plan import Plan
from epifit.scenarios.ahead import ahead_of, totals
from epifit.scenarios.changes import Course, ScaleTransmission, SetParameter
from epifit.scenarios.requests import (
    UNCHANGED,
    Comparison,
    Range,
    Scenario,
    ScenarioRequest,
    ScenarioRun,
    Summary,
    compare,
)
from epifit.scenarios.simulation import bounded_trajectory
from epifit.support.arrays import Array
from epifit.support.limits import Limits


def run_scenarios(
    plan: Plan, state: FittedState, draws: Mapping[str, Array], request: ScenarioRequest, horizon: int, limits: Limits
) -> list[ScenarioRun]:
    """The unchanged run, then each scenario. With draws, each is run from the same ones."""
    variant = next(each for each in plan.variants if each.options == each.options.model_validate(state.options))
    model, today = variant.model, plan.fitted.days - 1
    system = System(
        model, plan.population, {name: np.array(days) for name, days in state.starts.items()}, state.restarts
    )
    values = {name: np.array(each)[:, None] for name, each in state.values.items()}
    best = Course(system, values, plan.fitted.start, today, today + horizon)
    many = draws and Course(
        *drawn(system, variant.layout, draws, today, today + padded(horizon) + 1, plan.request.seed),
        best.start,
        today,
        best.last,
    )
    standing = (
        f"All else is as {model.name} was fitted to {plan.fitted.region} from {plan.fitted.start} to "
        f"{plan.fitted.end}, "
        "with its last rates carried on. "
        + (
            "Its intervals are those of the posterior."
            if draws
            else "This is one curve, with no measure of its uncertainty."
        )
    )
    if not state.plausible:
        standing += " The data do not set this fit's Rt, so it has no peak or final size to give: use seirs."
    runs: list[ScenarioRun] = []
    for number, scenario in enumerate([None, *request.scenarios], -1):
        course = _changed(best, scenario, number)
        summary, columns = _run(course, plan.fitted, limits, state.plausible)
        if not scenario:
            unchanged = columns
            if not model.document and columns["beta"][today] < 1e-4:
                standing += " The fitted β has fallen to about 0, so scaling it changes nothing: set beta instead."
        assumptions = [*(change.describe() for change in (scenario.changes if scenario else ())), standing]
        if scenario and all(
            np.allclose(columns[name], unchanged[name], 1e-4, 0.01, True)
            for name in (*model.compartments, *model.series)
        ):
            assumptions.append(f"This scenario changes nothing, because {_why_not(scenario, best)}.")
        comparison, forecast = compare(summary, runs[0].summary if runs else summary), None
        if many:
            changed = _changed(many, scenario, number)
            ensemble = Ensemble.run(changed.system, changed.values, today + padded(horizon) + 1, "scenarios")
            figures = _figures(model, ensemble.columns, best.last)
            if not scenario:
                reference = figures
            summary, comparison = _of_draws(summary, figures, reference, best.start)
            summary.ahead = ahead_of(model, ensemble.columns, plan.fitted, horizon, state.plausible)
            columns = {name: each[: best.last + 1] for name, each in bands(ensemble).items()}
            forecast = predictive(plan, ensemble, state.sigma, horizon)
        name, changes = (scenario.name, scenario.changes) if scenario else (UNCHANGED, [])
        runs.append(ScenarioRun(name, changes, assumptions, summary, comparison, _table(plan, columns), forecast))
    return runs


def _changed(course: Course, scenario: Scenario | None, number: int) -> Course:
    for index, change in enumerate(scenario.changes if scenario else ()):
        course = change.apply(course, f"scenarios.{number}.changes.{index}")
    return course


def _why_not(scenario: Scenario, course: Course) -> str:
    model, first = course.system.model, scenario.changes[0]
    if isinstance(first, ScaleTransmission | SetParameter) and course.day(first.start, "start") >= course.last:
        return "it starts on the horizon's last day"
    if isinstance(first, ScaleTransmission):
        if model.formulas and SCALE not in model.acting:
            return "no flow of this model is driven by another compartment, as an infection is"
        return "its factor is 1" if first.factor == 1 else "almost nobody is being infected in the fit by then"
    return "the model has those values already, or they act on compartments that are empty by then"


def _table(plan: Plan, columns: Columns) -> Trajectory:
    """In the data's own periods and names."""
    assert isinstance(plan.entry, Model)
    first, columns = plan.fitted.start.toordinal(), in_data_names(columns, plan.names)
    table = aligned(plan.fitted, columns, first, first + len(columns["rt"]) - 1, flows_of(plan.entry, plan.names))
    return replace(table, columns={name: table.columns[name] for name in columns})


def _run(course: Course, fitted: Series, limits: Limits, plausible: bool) -> tuple[Summary, Columns]:
    columns = bounded_trajectory(course.system, course.values, course.last + 1, limits, "scenarios")
    found = indicators(course.system, course.values, columns, course.start, course.today)
    peak = found.peak if found.peak and (plausible or (found.peak.date - course.start).days <= course.today) else None
    model, horizon = course.system.model, course.last - course.today
    in_all = totals(model, columns, course.last)
    summary = Summary(
        peak=peak.value if peak else None,
        peak_date=peak.date if peak else None,
        deaths=in_all.get("deaths"),
        cases=in_all.get("cases"),
        final_size=found.final_cases if plausible else None,
        ahead=ahead_of(model, columns, fitted, horizon, plausible),
    )
    return summary, columns


def _figures(model: Model, columns: Columns, last: int) -> dict[str, Array]:
    """By draw. One that is still rising has no peak."""
    level = np.nan_to_num(columns[lead_level(model)][: last + 1])
    passed = np.where(level[-1] < level.max(axis=0) * (1 - 1e-9), 1, np.nan)
    return totals(model, columns, last) | {
        "peak": level.max(axis=0) * passed,
        "peak_days": level.argmax(axis=0) * passed,
    }


def _of_draws(
    summary: Summary, figures: Mapping[str, Array], reference: Mapping[str, Array], start: date
) -> tuple[Summary, Comparison]:
    def described(found: Mapping[str, Array]) -> dict[str, Any]:
        """A figure that over a tenth of the draws lack is null."""
        edges = {
            name: np.nanquantile(each, [0.05, 0.5, 0.95])
            for name, each in found.items()
            if np.isfinite(each).mean() >= 0.9
        }
        medians = {name: edges[name][1] if name in edges else None for name in ("peak", "peak_days", "deaths", "cases")}
        medians["peak_days"] = round(edges["peak_days"][1]) if "peak_days" in edges else None
        ranges = {name: Range(lower=each[0], upper=each[2]) for name, each in edges.items() if name != "peak_days"}
        return medians | {"intervals": ranges}

    own = described(figures)
    days = own.pop("peak_days")
    own["peak_date"] = None if days is None else start + timedelta(days=days)
    gaps = described({name: each - reference[name] for name, each in figures.items()})
    return summary.model_copy(update=own), Comparison(**gaps, final_size=None)
