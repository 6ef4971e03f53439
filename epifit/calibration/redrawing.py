"""The paths of a fit with draws, from the draws that were stored."""

from collections.abc import Mapping

from epifit.calibration.ensemble import Ensemble, Luck, drawn, filter_work
from epifit.calibration.filtered import Filtered
from epifit.calibration.predictive import predictive
from epifit.calibration.solved import days_to_run
from epifit.calibration.state import FittedState
from epifit.calibration.tidying import tidied
from epifit.dynamics.system import System
from epifit.fitting.layout import Layout
from epifit.forecasting.forecast import Forecast
from epifit.planning.plan import Plan
from epifit.support.arrays import Array


def ensemble_of(
    plan: Plan, system: System, layout: Layout, draws: Mapping[str, Array], filtered: Filtered | None,
    *, needs_rt: bool = True,
) -> Ensemble:  # fmt: skip
    days, today, seed = days_to_run(plan), plan.fitted.days - 1, plan.request.seed
    system, values = drawn(system, layout, draws, today, days, seed, filtered)
    luck = Luck(filtered, seed, filter_work(plan.limits)) if filtered else None
    return Ensemble.run(system, values, days, "horizon_days", luck, needs_rt=needs_rt)


def redrawn(plan: Plan, state: FittedState, draws: Mapping[str, Array]) -> Forecast:
    """The forecast that the calibration gave, with no new fit."""
    ensemble = ensemble_of(plan, state.system(plan), state.variant(plan).layout, draws, state.filtered, needs_rt=False)
    return tidied(predictive(plan, ensemble, state.sigma, plan.reach), plan)
