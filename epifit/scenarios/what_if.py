"""This module runs scenarios from a finished calibration, whatever its model."""

from dataclasses import replace

import numpy as np

from epifit.data.alignment import Trajectory
from epifit.data.periods import period_ends
from epifit.forecasters.auto.global_model import global_model
from epifit.forecasters.mechanistic.plan import FitPlan
from epifit.forecasters.mechanistic.state import FittedState
from epifit.forecasters.outcome import Tables
from epifit.forecasters.plan import Plan
from epifit.forecasters.runner import run
from epifit.forecasts.stored import continued
from epifit.reproduction.renewal import Renewal
from epifit.scenarios.compartmental import run_scenarios
from epifit.scenarios.requests import Horizon, ScenarioRequest, ScenarioRun
from epifit.scenarios.statistical import StartingPoint, run_on_forecast
from epifit.support.errors import InputError
from epifit.support.limits import Limits


def what_if(plan: Plan, tables: Tables, request: ScenarioRequest, limits: Limits) -> list[ScenarioRun]:
    """Give the unchanged run, then each scenario."""
    limits.check("max_scenarios", len(request.scenarios), "scenarios", "scenarios")
    limits.check("max_horizon_days", request.horizon_days or 0, "horizon_days", "days")
    horizon = _horizon(plan, request)
    if tables.state is None:
        cause = f"This forecast by {plan.request.model} has no transmission to change."
        raise InputError("model", cause, "Calibrate auto, or a model such as seird_piecewise, and start from that.")
    if isinstance(tables.state, Renewal):
        return run_on_forecast(_starting_point(plan, tables, tables.state, horizon.counted), request, horizon)
    assert isinstance(plan, FitPlan) and isinstance(tables.state, FittedState)
    return run_scenarios(plan, tables.state, tables.draws, request, horizon, limits)


def forecasts_anew(plan: Plan, tables: Tables, request: ScenarioRequest) -> bool:
    """Say whether the scenarios run past the stored forecast, so that today's forecaster has to carry it on."""
    return isinstance(tables.state, Renewal) and _horizon(plan, request).counted > plan.request.horizon_days


def _horizon(plan: Plan, request: ScenarioRequest) -> Horizon:
    asked = request.horizon_days or plan.request.horizon_days
    ends = period_ends(plan.fitted.end.toordinal(), asked, plan.fitted.step)
    return Horizon(asked, counted=int(ends[-1]) if len(ends) else asked)


def _starting_point(plan: Plan, tables: Tables, renewal: Renewal, horizon: int) -> StartingPoint:
    if not horizon:
        raise InputError("horizon_days", "The calibration has no forecast to change.", "Give a horizon.")
    served, forecast, trajectory = plan.request.horizon_days, tables.forecast, tables.trajectory
    if horizon > served:
        longer = run(plan.reaching(horizon)).tables
        forecast = continued(forecast, longer.forecast, plan.fitted, horizon)
        trajectory = _lengthened(trajectory, longer.trajectory)
    region = global_model(plan.snapshot, plan.country).preprocessor.apply(plan.fitted)
    signal = region.cleaned[plan.fitted.origin_of(renewal.series)]
    paths = forecast.paths[renewal.series]
    return StartingPoint(plan.fitted, signal, plan.request.population, renewal, trajectory, forecast, paths, served)


def _lengthened(stored: Trajectory, longer: Trajectory) -> Trajectory:
    """Give the stored rows, and then the longer run's."""
    later = longer.days > stored.days[-1]
    unknown = np.full(len(later), np.nan)
    columns = {
        name: np.append(values, longer.columns.get(name, unknown)[later]) for name, values in stored.columns.items()
    }
    return replace(stored, days=np.append(stored.days, longer.days[later]), columns=columns)
