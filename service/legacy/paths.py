"""Early releases stored a forecast's quantiles, but nothing that makes its paths. A what-if needs some all the same."""

from dataclasses import replace

from epifit.forecasters.mechanistic.ensemble import Ensemble
from epifit.forecasters.mechanistic.plan import FitPlan
from epifit.forecasters.mechanistic.predictive import Predictive
from epifit.forecasters.mechanistic.state import FittedState
from epifit.forecasters.outcome import Tables
from epifit.forecasters.plan import Plan
from epifit.forecasts.forecast import Forecast
from epifit.forecasts.stored import with_joined_paths
from epifit.reproduction.renewal import Renewal
from epifit.support.arrays import Array

HAS_PATHS = "has_paths"  # in the stored state of a fit by any later release


class _OnePathForEachDraw(Predictive):
    """It draws the reports as those releases did: one for each draw, and with fractions of events."""

    def by_path(self, by_draw: Array) -> Array:
        return by_draw

    def is_rounded(self, name: str) -> bool:
        return False


class FitWithoutPaths(FittedState):
    """Its what-ifs repeat the quantiles that were stored."""

    def forecast(self, plan: FitPlan, ensemble: Ensemble, horizon: int) -> Forecast:
        return _OnePathForEachDraw(plan, ensemble, self.sigma, horizon).forecast()


def with_paths(tables: Tables, plan: Plan) -> Tables:
    """Give a forecast by `auto` paths through its stored quantiles, if it has none."""
    if tables.forecast.paths or not isinstance(tables.state, Renewal) or not plan.request.horizon_days:
        return tables
    return replace(tables, forecast=with_joined_paths(tables.forecast, plan.fitted, plan.request.horizon_days))
