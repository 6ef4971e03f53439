"""From a plan to its outcome: a result, a trajectory and a forecast."""

import numpy as np

from epifit.data.alignment import Trajectory
from epifit.forecasters.auto.options import AUTO
from epifit.forecasters.baseline import baseline_forecast
from epifit.forecasters.mechanistic.forecaster import compartmental
from epifit.forecasters.outcome import Draft, Outcome, Tables
from epifit.forecasters.plan import Plan
from epifit.forecasters.statistical import statistical
from epifit.forecasters.tidying import tidied
from epifit.forecasts.forecast import Forecast
from epifit.forecasts.outlook import BRIEF_HORIZONS, leading_series, trend
from epifit.mechanistic.models.declaration import Model
from epifit.preprocessing.warnings import reach_warnings
from epifit.support.notices import Notice
from epifit.support.progress import SILENT, Progress, pulsing


def run(plan: Plan, progress: Progress = SILENT) -> Outcome:
    """The held-out days are only ever scored, and nothing after them is seen at all."""
    with pulsing(progress) as progress:
        progress(0)
        draft = compartmental(plan, progress) if isinstance(plan.entry, Model) else statistical(plan)
    draft.result.warnings = _all_warnings(plan, draft)
    forecast = tidied(draft.projection.forecast, plan)
    if name := leading_series(forecast):
        draft.result.trend = trend(forecast, name, BRIEF_HORIZONS) or None
    tables = Tables(draft.trajectory, _by_day(plan, draft), forecast, draft.state, draft.draws)
    return Outcome(plan.request, draft.result, tables)


def reference_forecast(plan: Plan) -> Forecast:
    """`baseline`'s, from the same data and to the same horizon."""
    return tidied(baseline_forecast(plan.windows.history, plan.request.horizon_days), plan)


def _all_warnings(plan: Plan, draft: Draft) -> list[Notice]:
    """From the source's to the forecast's, each once. A posterior's intervals borrow nothing from past epidemics."""
    history, horizon = plan.windows.history, plan.request.horizon_days
    of_reach = () if draft.draws else reach_warnings(history, horizon, knows_seasons=plan.entry is AUTO)
    return list(dict.fromkeys([*plan.source_warnings, *plan.windows.notes, *draft.result.warnings, *of_reach]))


def _by_day(plan: Plan, draft: Draft) -> Trajectory:
    if draft.trajectory.step == "day":
        return draft.trajectory
    days = np.arange(draft.first_shown.toordinal(), plan.fitted.end.toordinal() + plan.reach + 1)
    rows = days - draft.projection.first
    return Trajectory(days, {name: values[rows] for name, values in draft.projection.columns.items()})
