"""Scenarios from a finished calibration, whatever its model."""

from dataclasses import replace

import numpy as np

from epifit.calibration.outcome import Tables
from epifit.calibration.pipeline import run
from epifit.data.alignment import Trajectory
from epifit.forecasting.rt.renewal import Renewal
from epifit.forecasting.stored import continued
from epifit.planning.plan import Plan
from epifit.scenarios.compartmental import run_scenarios
from epifit.scenarios.requests import ScenarioRequest, ScenarioRun
from epifit.scenarios.statistical import StartingPoint, run_on_forecast
from epifit.support.errors import InputError
from epifit.support.limits import Limits


def what_if(plan: Plan, tables: Tables, request: ScenarioRequest, limits: Limits) -> list[ScenarioRun]:
    """The unchanged run, then each scenario."""
    horizon = request.horizon_days or plan.request.horizon_days
    limits.check("max_scenarios", len(request.scenarios), "scenarios", "scenarios")
    limits.check("max_horizon_days", horizon, "horizon_days", "days")
    if tables.state is None:
        cause = f"This forecast by {plan.request.model} has no transmission to change."
        raise InputError("model", cause, "Calibrate auto, or a model such as seird_piecewise, and start from that.")
    if isinstance(tables.state, Renewal):
        return run_on_forecast(_starting_point(plan, tables, tables.state, horizon), request, horizon)
    return run_scenarios(plan, tables.state, tables.draws, request, horizon, limits)


def _starting_point(plan: Plan, tables: Tables, renewal: Renewal, horizon: int) -> StartingPoint:
    if not horizon:
        raise InputError("horizon_days", "The calibration has no forecast to change.", "Give a horizon.")
    served, forecast, trajectory = plan.request.horizon_days, tables.forecast, tables.trajectory
    paths = forecast.paths.get(renewal.series)
    if horizon > served or paths is None:
        longer = run(plan.reaching(max(horizon, served))).tables
        forecast, trajectory = continued(forecast, longer.forecast), _lengthened(trajectory, longer.trajectory)
        paths = longer.forecast.paths[renewal.series]
    signal = plan.evidence.region(plan.fitted).cleaned[plan.fitted.origin_of(renewal.series)]
    return StartingPoint(plan.fitted, signal, plan.request.population, renewal, trajectory, forecast, paths, served)


def _lengthened(stored: Trajectory, longer: Trajectory) -> Trajectory:
    """The stored rows, and then the longer run's."""
    later = longer.days > stored.days[-1]
    columns = {
        name: np.append(values, longer.columns[name][later])
        for name, values in stored.columns.items()
        if name in longer.columns
    }
    return replace(stored, days=np.append(stored.days, longer.days[later]), columns=columns)
