"""Scenarios from a finished calibration, whatever its model."""

from dataclasses import replace

from epifit.calibration import Tables, run
from epifit.errors import InputError
from epifit.forecasting.renewal import Renewal
from epifit.limits import Limits
from epifit.planning import Plan
from epifit.scenarios.compartmental import run_scenarios
from epifit.scenarios.requests import ScenarioRequest, ScenarioRun
from epifit.scenarios.statistical import run_on_forecast


def what_if(plan: Plan, tables: Tables, request: ScenarioRequest, limits: Limits) -> list[ScenarioRun]:
    """The unchanged run, then each scenario."""
    horizon = request.horizon_days or plan.request.horizon_days
    limits.check("max_scenarios", len(request.scenarios), "scenarios", "scenarios")
    limits.check("max_horizon_days", horizon, "horizon_days", "days")
    if tables.state is None:
        cause = f"This forecast by {plan.request.model} has no transmission to change."
        raise InputError("model", cause, "Calibrate auto, or a model such as seird_piecewise, and start from that.")
    if not isinstance(tables.state, Renewal):
        return run_scenarios(plan, tables.state, tables.draws, request, horizon, limits)
    if not horizon:
        raise InputError("horizon_days", "The calibration has no forecast to change.", "Give a horizon.")
    if horizon > plan.request.horizon_days:
        tables = run(replace(plan, request=plan.request.model_copy(update={"horizon_days": horizon}))).tables
    assert isinstance(tables.state, Renewal)
    return run_on_forecast(plan.fitted, tables.forecast, tables.trajectory, tables.state, request, horizon)
