"""This module makes the paths of a fit with draws again, from the draws that were stored."""

from collections.abc import Mapping

from epifit.forecasters.mechanistic.ensemble import Ensemble, RandomState, drawn, filter_work
from epifit.forecasters.mechanistic.filtered import Filtered
from epifit.forecasters.mechanistic.plan import FitPlan
from epifit.forecasters.mechanistic.predictive import predictive
from epifit.forecasters.mechanistic.solved import days_to_run
from epifit.forecasters.mechanistic.state import FittedState
from epifit.forecasters.outcome import cut_to_plan
from epifit.forecasts.forecast import Forecast
from epifit.mechanistic.dynamics.system import System
from epifit.mechanistic.inference.layout import Layout
from epifit.support.arrays import Array


def ensemble_of(
    plan: FitPlan, system: System, layout: Layout, draws: Mapping[str, Array], filtered: Filtered | None,
    *, needs_rt: bool = True,
) -> Ensemble:  # fmt: skip
    days, today, seed = days_to_run(plan), plan.fitted.days - 1, plan.request.seed
    system, values = drawn(system, layout, draws, today, days, seed, filtered)
    random_state = RandomState(filtered, seed, filter_work(plan.limits)) if filtered else None
    return Ensemble.run(system, values, days, "horizon_days", random_state, needs_rt=needs_rt)


def redrawn(plan: FitPlan, state: FittedState, draws: Mapping[str, Array]) -> Forecast:
    """Give the forecast that the calibration gave, with no new fit."""
    ensemble = ensemble_of(plan, state.system(plan), state.variant(plan).layout, draws, state.filtered, needs_rt=False)
    return cut_to_plan(predictive(plan, ensemble, state.sigma, plan.reach), plan)
