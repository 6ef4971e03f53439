"""This module runs scenarios from a finished calibration, whatever its model."""

from dataclasses import replace

import numpy as np

from epifit.data.alignment import Trajectory
from epifit.data.periods import period_ends
from epifit.forecasters.mechanistic.plan import FitPlan
from epifit.forecasters.mechanistic.state import FittedState
from epifit.forecasters.outcome import Tables
from epifit.forecasters.plan import Plan
from epifit.forecasters.runner import run
from epifit.forecasts.stored import continued
from epifit.reproduction.renewal import Renewal
from epifit.scenarios.changes import Change
from epifit.scenarios.compartmental import ModelRuns
from epifit.scenarios.requests import UNCHANGED, Horizon, ScenarioRequest, ScenarioRun
from epifit.scenarios.statistical import RenewalRuns
from epifit.scenarios.summary import WhatIfRun, comparison_of, summary_of
from epifit.support.errors import InputError
from epifit.support.limits import Limits


def what_if(plan: Plan, tables: Tables, request: ScenarioRequest, limits: Limits) -> list[ScenarioRun]:
    """Give the unchanged run, then each scenario."""
    limits.check("max_scenarios", len(request.scenarios), "scenarios", "scenarios")
    limits.check("max_horizon_days", request.horizon_days or 0, "horizon_days", "days")
    horizon = _horizon(plan, request)
    by_field = {f"scenarios.{number}": each.changes for number, each in enumerate(request.scenarios)}
    if isinstance(tables.state, Renewal):
        model: RenewalRuns | ModelRuns = RenewalRuns(plan, _reaching(plan, tables, horizon), tables.state, horizon)
    elif isinstance(tables.state, FittedState) and isinstance(plan, FitPlan):
        model = ModelRuns(plan, tables.state, tables.draws, horizon, limits, by_field)
    else:
        cause = f"This forecast by {plan.request.model} has no transmission to change."
        raise InputError("model", cause, "Calibrate auto, or a model such as seird_piecewise, and start from that.")

    def reported(name: str, changes: list[Change], own: WhatIfRun) -> ScenarioRun:
        assumptions = [*(change.describe() for change in changes), *own.assumptions]
        comparison = comparison_of(own.figures, model.unchanged.figures, own.counted_after)
        return ScenarioRun(
            name, changes, assumptions, summary_of(own.figures), comparison, own.trajectory, own.forecast
        )

    scenarios = zip(request.scenarios, by_field, strict=True)
    changed = [reported(each.name, each.changes, model.changed(each.changes, field)) for each, field in scenarios]
    return [reported(UNCHANGED, [], model.unchanged), *changed]


def forecasts_anew(plan: Plan, tables: Tables, request: ScenarioRequest) -> bool:
    """Say whether the scenarios run past the stored forecast, so that today's forecaster has to carry it on."""
    return isinstance(tables.state, Renewal) and _horizon(plan, request).counted > plan.request.horizon_days


def _horizon(plan: Plan, request: ScenarioRequest) -> Horizon:
    asked = request.horizon_days or plan.request.horizon_days
    ends = period_ends(plan.fitted.end.toordinal(), asked, plan.fitted.step)
    return Horizon(asked, counted=int(ends[-1]) if len(ends) else asked)


def _reaching(plan: Plan, tables: Tables, horizon: Horizon) -> Tables:
    """Give the stored tables, followed by the rows of a longer forecast if the scenarios run past them."""
    if not horizon.counted:
        raise InputError("horizon_days", "The calibration has no forecast to change.", "Give a horizon.")
    if horizon.counted <= plan.request.horizon_days:
        return tables
    longer, stored = run(plan.reaching(horizon.counted)).tables, tables.trajectory
    later = longer.trajectory.days > stored.days[-1]
    columns = {
        name: np.append(values, longer.trajectory.columns.get(name, np.full(len(later), np.nan))[later])
        for name, values in stored.columns.items()
    }
    trajectory = Trajectory(np.append(stored.days, longer.trajectory.days[later]), columns, stored.step)
    forecast = continued(tables.forecast, longer.forecast, plan.fitted, horizon.counted)
    return replace(tables, trajectory=trajectory, forecast=forecast)
