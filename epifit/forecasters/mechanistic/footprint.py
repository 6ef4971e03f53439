"""A fit's footprint is the numbers that it must hold. One too large for a worker's memory is refused at once.

Most work is done in pieces. What is counted here cannot be: the draws' trajectories, whose quantiles need all of them,
the paths, the Jacobian, and the table of draws.
"""

from epifit.forecasters.mechanistic.plan import FitPlan
from epifit.forecasters.plan import VALUES_FOR_A_STORED_ONE
from epifit.forecasts.paths.copula import PATHS
from epifit.mechanistic.inference.fit import Variant
from epifit.mechanistic.inference.likelihood.sampler import kept_states
from epifit.mechanistic.models.declaration import Model
from epifit.mechanistic.papers.procedure import MOST_AT_ONCE
from epifit.support.limits import Limits
from epifit.support.pieces import PIECE_VALUES

_MOST_LANES, _LEAST_LANES = 1000, 64  # of an ensemble
_LEAST_RUNS = 16  # that a fit without draws holds, in its trajectories and its candidates
_STOCHASTIC_RUNS = 300  # the courses that are kept, their copies in an ensemble, and the particles of one filter
_JACOBIANS = 3  # at once, with its scaled copy and its singular vectors


def lanes_for(model: Model, days: int) -> int:
    """Give the number of draws that an ensemble follows."""
    return min(max(PIECE_VALUES // (days * len(model.cells)), _LEAST_LANES), _MOST_LANES)


def path_values(model: Model, horizon: int) -> int:
    return PATHS * horizon * (len(model.fits) + len(model.summed_flows))


def ensemble_values(model: Model, days: int, horizon: int) -> int:
    return lanes_for(model, days) * days * model.width + path_values(model, horizon)


def check_ensemble(model: Model, days: int, horizon: int, limits: Limits) -> None:
    what = "values in the draws' days and columns, and in their paths"
    limits.check("max_fit_values", ensemble_values(model, days, horizon), "horizon_days", what)


def check_footprint(plan: FitPlan) -> None:
    """Refuse a plan that needs more numbers at once than `max_fit_values`."""
    plan.check_size(len(plan.model.series))
    for variant in plan.variants:
        _check_variant(plan, variant)


def _check_variant(plan: FitPlan, variant: Variant) -> None:
    request, limits, model = plan.request, plan.limits, variant.model
    days, parameters = plan.fitted.days + plan.reach, len(variant.layout.x)
    runs = max(_STOCHASTIC_RUNS, request.particles or 0) if request.stochastic else _LEAST_RUNS
    limits.check("max_fit_values", runs * days * model.width, "start", "values in the fit's runs, days and columns")
    at_once = parameters if model.general else min(parameters, MOST_AT_ONCE)  # more are fitted in moving windows
    jacobians = _JACOBIANS * at_once * _residuals(plan, model)
    limits.check("max_fit_values", jacobians, "start", "values in the slopes of each report by each parameter")
    if request.draws:
        check_ensemble(model, days, plan.reach, limits)
        table = VALUES_FOR_A_STORED_ONE * kept_states(request.draws) * (parameters + len(model.derived))
        limits.check("max_fit_values", table, "draws", "values to store the draws")


def _residuals(plan: FitPlan, model: Model) -> int:
    fitted = plan.fitted
    if not model.general:
        return fitted.days * len(model.fits)
    reported = (fitted.reports.get(plan.names.get(name, name)) for name in model.fits)
    return sum(len(reports.days) for reports in reported if reports)
