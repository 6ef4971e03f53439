"""The pipeline's part for `auto` and `baseline`."""

from datetime import timedelta

import numpy as np

from epifit.data.alignment import Trajectory, aligned
from epifit.data.kinds import adds_up
from epifit.data.series import RegionData
from epifit.forecasters.auto.effects import leading_covariates
from epifit.forecasters.auto.forecaster import auto
from epifit.forecasters.auto.options import AUTO, AutoOptions
from epifit.forecasters.baseline import baseline
from epifit.forecasters.outcome import Draft
from epifit.forecasters.plan import Plan
from epifit.forecasters.projection import Projection
from epifit.forecasters.results import Result
from epifit.forecasts.quantiles import MEDIAN
from epifit.mechanistic.inference.quality import fit_quality, holdout_scores, without_bic
from epifit.preprocessing.warnings import RECENT_DAYS, data_warnings
from epifit.support.arrays import Array

_SHOWN_DAYS = {"day": 730, "week": 730, "month": 3653}  # of the past, in the trajectory


def statistical(plan: Plan) -> Draft:
    fitted, origin = plan.fitted, plan.fitted.end.toordinal()
    renewal = None
    if plan.entry is AUTO:
        projection, renewal = auto(plan.evidence, fitted, AutoOptions(**plan.request.options), plan.reach)
    else:
        projection = baseline(fitted, plan.reach)

    first_shown = max(fitted.start, fitted.end - timedelta(days=_SHOWN_DAYS[fitted.step] - 1))
    shown = plan.windows.shown.between(first_shown, plan.windows.shown.end)
    flows = tuple(name for name, reports in fitted.reports.items() if adds_up(reports.kind))

    def beside_reports(columns: dict[str, Array]) -> Trajectory:
        return aligned(shown, columns, projection.first, origin + plan.reach, flows)

    trajectory = beside_reports(projection.columns)
    result = _result(fitted, projection, trajectory)
    if plan.request.holdout_days:
        result.holdout = holdout_scores(beside_reports(_with_served_medians(projection)), origin)
    return Draft(result, projection, first_shown, trajectory, renewal)


def _with_served_medians(projection: Projection) -> dict[str, Array]:
    """What is scored is the forecast itself, weekday pattern and all, and not the trajectory's smooth course."""
    past_days = projection.forecast.origin.toordinal() + 1 - projection.first
    return {
        name: np.append(projection.columns[name][:past_days], rows[:, MEDIAN])
        for name, rows in projection.forecast.daily.items()
    }


def _result(fitted: RegionData, projection: Projection, trajectory: Trajectory) -> Result:
    names = list(projection.forecast.daily)
    past = trajectory.days <= fitted.end.toordinal()
    observed = {
        name: trajectory.columns[f"observed_{name}"][past] for name in names if fitted.reports[name].kind != "total"
    }
    quality = fit_quality(trajectory.columns, observed, observed, parameters=0, converged=True)
    first_recent = fitted.date(max(fitted.days - RECENT_DAYS[fitted.step], 0))
    return Result(
        fit=without_bic(quality),
        members=projection.members,
        covariates=leading_covariates(projection.effects),
        covariate_effects=projection.effects,
        indicators=projection.indicators,
        generation_interval=projection.generation_interval,
        warnings=[*data_warnings(fitted.between(first_recent, fitted.end), names), *projection.warnings],
    )
