"""The paths of a fit with draws, from the draws that were stored."""

from collections.abc import Mapping

from epifit.calibration.ensemble import Ensemble, drawn
from epifit.calibration.predictive import predictive
from epifit.calibration.solved import days_to_run
from epifit.calibration.state import FittedState
from epifit.calibration.tidying import tidied
from epifit.forecasting.forecast import Forecast
from epifit.planning.plan import Plan
from epifit.support.arrays import Array


def redrawn(plan: Plan, state: FittedState, draws: Mapping[str, Array]) -> Forecast:
    """The forecast that the calibration gave, with no new fit."""
    days, today = days_to_run(plan), plan.fitted.days - 1
    system, values = drawn(state.system(plan), state.variant(plan).layout, draws, today, days, plan.request.seed)
    return tidied(predictive(plan, Ensemble.run(system, values, days, "horizon_days"), state.sigma, plan.reach), plan)
