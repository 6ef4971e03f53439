"""Serving a stored calibration, whatever today's forecaster would make of its data.

A stored number is served as it is, and a table that was left out follows from the stored ones. Only the past of a large
run, which keeps its forecasts alone, and periods beyond a stored horizon need a forecaster. Both then say so.
"""

import threading
from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace

import numpy as np
import sqlalchemy as sa

from epifit.data.alignment import Trajectory, aligned
from epifit.data.kinds import Step
from epifit.forecasters.mechanistic.footprint import ensemble_values, path_values
from epifit.forecasters.mechanistic.plan import FitPlan
from epifit.forecasters.mechanistic.state import FittedState
from epifit.forecasters.outcome import Tables
from epifit.forecasters.plan import Plan
from epifit.forecasters.requests import CalibrationRequest
from epifit.forecasters.runner import run, stored_plan
from epifit.forecasts.forecast import Forecast
from epifit.forecasts.stored import continued, repeats
from epifit.support.errors import InputError
from epifit.support.limits import Limits
from epifit.support.notices import Notice
from epifit.support.pieces import PIECE_VALUES
from epifit.version import __version__
from service.calibrations.stored import unpack
from service.datasets.store import find_version
from service.legacy.forecasts import lacks_period, with_every_period, with_future_of
from service.legacy.paths import FitWithoutPaths
from service.problems import ServiceError
from service.store.database import Record
from service.support.recent import Recent

WORKED_OUT_AGAIN = "worked_out_again"
WORKED_OUT_BY = {"Epifit-Worked-Out-By": __version__}
SHARED_OUT = Notice(
    code=WORKED_OUT_AGAIN,
    message=(
        "An earlier release stored this forecast in the data's own period alone. These rows were worked out from its "
        "stored quantiles, and can differ from those that it gave."
    ),
)

_KEPT_FORECASTS, _MOST_KEPT_VALUES = 8, 2_000_000  # and the numbers in the paths of each
_LARGE_ENSEMBLE = 2 * PIECE_VALUES
_ONE_LARGE_ENSEMBLE = threading.Lock()
_with_paths = Recent[Forecast](_KEPT_FORECASTS)


@dataclass(frozen=True)
class Restored:
    tables: Tables
    warnings: tuple[Notice, ...] = ()


def worked_out_headers(warnings: Iterable[Notice]) -> dict[str, str]:
    """Say that something was worked out again, for CSV and pictures, which have no other place for it."""
    return WORKED_OUT_BY if any(note.code == WORKED_OUT_AGAIN for note in warnings) else {}


def plan_of(engine: sa.Engine, limits: Limits, job: Record) -> Plan:
    asked = CalibrationRequest(**job.request)
    version = find_version(engine, asked.dataset, asked.data_version)
    assert version
    return replace(stored_plan(version.source, asked), limits=limits)


def restored(engine: sa.Engine, limits: Limits, job: Record) -> Restored:
    """`job` has its request, its tables and its program's version."""
    kept = unpack(job.tables)
    if kept.trajectory.columns:
        return Restored(kept)
    planned, stored = plan_of(engine, limits, job), kept.forecast
    history, horizon = planned.windows.history, planned.request.horizon_days
    forecast = with_every_period(stored, history, horizon)
    try:
        again = run(planned).tables
        past = f"Its past, with Rt, was worked out by release {__version__}, and can differ from what it then was."
    except InputError:
        again = _reports_alone(planned, stored)
        past = f"Release {__version__} cannot work out its past, so that has the reports alone."
    tables = replace(again, forecast=forecast)
    if again.forecast is stored or not repeats(stored, again.forecast):
        tables = replace(
            tables,
            trajectory=with_future_of(stored, again.trajectory, history, horizon),
            by_day=with_future_of(stored, again.by_day, history, horizon),
        )
    elif job.program_version == __version__:
        return Restored(tables)
    message = f"Release {job.program_version} stored this forecast alone. {past} Its future is the stored forecast's."
    return Restored(tables, (Notice(code=WORKED_OUT_AGAIN, message=message),))


def _reports_alone(planned: Plan, stored: Forecast) -> Tables:
    first, last = planned.fitted.start.toordinal(), stored.origin.toordinal() + planned.request.horizon_days
    unknown = {name: np.full(last + 1 - first, np.nan) for name in stored.by(stored.step)}
    by_day = Trajectory(np.arange(first, last + 1), unknown)
    return Tables(aligned(planned.fitted, unknown, first, last, ()), by_day, stored, None)


def forecast_by(engine: sa.Engine, limits: Limits, job: Record, period: Step | None) -> tuple[Forecast, list[Notice]]:
    """Give the forecast with its table for that period, by default the data's own. No forecaster is run."""
    stored = unpack(job.tables).forecast
    if not lacks_period(stored, period):
        return stored, []
    planned = plan_of(engine, limits, job)
    return with_every_period(stored, planned.windows.history, planned.request.horizon_days), [SHARED_OUT]


def carried_on_notice(job: Record) -> Notice:
    message = (
        f"The stored forecast ends after {job.request['horizon_days']} days. The later ones were forecast by release "
        f"{__version__} and joined to it, so a later release may give others."
    )
    return Notice(code=WORKED_OUT_AGAIN, message=message)


def forecast_reaching(engine: sa.Engine, limits: Limits, job: Record, horizon_days: int) -> Forecast:
    """The stored forecast, carried on to that horizon. That is quick only for a model with no compartments."""
    planned, stored = plan_of(engine, limits, job), unpack(job.tables).forecast
    stored = with_every_period(stored, planned.windows.history, planned.request.horizon_days)
    return continued(stored, run(planned.reaching(horizon_days)).forecast, planned.fitted, horizon_days)


def forecast_with_paths(engine: sa.Engine, limits: Limits, job: Record) -> Forecast:
    """Those of a posterior are run again from its draws, and the last few are kept."""
    has_draws = bool(job.request.get("draws"))
    forecast = _kept_or_redrawn(engine, limits, job) if has_draws else unpack(job.tables).forecast
    if not forecast.paths and forecast.by(forecast.step):
        cause = f"Release {job.program_version} stored this forecast's quantiles, but not what makes its paths."
        raise ServiceError(409, "new_fit_needed", cause, "Post the same calibration again: a new fit is needed.")
    return forecast


def room_for(planned: Plan, horizon_days: int) -> AbstractContextManager[object]:
    """Wait until no other request runs a large posterior's draws, if this plan's are large too."""
    return _ONE_LARGE_ENSEMBLE if _is_large(planned, horizon_days) else nullcontext()


def _is_large(planned: Plan, horizon_days: int) -> bool:
    days = planned.fitted.days + horizon_days
    if not (isinstance(planned, FitPlan) and planned.request.draws):
        return False
    return ensemble_values(planned.model, days, horizon_days) > _LARGE_ENSEMBLE


def _kept_or_redrawn(engine: sa.Engine, limits: Limits, job: Record) -> Forecast:
    if kept := _with_paths.get(job.id):
        return kept
    planned = plan_of(engine, limits, job)
    assert isinstance(planned, FitPlan)
    with room_for(planned, planned.reach):
        forecast = _redrawn(planned, unpack(job.tables))
    if path_values(planned.model, planned.reach) <= _MOST_KEPT_VALUES:
        _with_paths.keep(job.id, forecast)
    return forecast


def _redrawn(planned: FitPlan, kept: Tables) -> Forecast:
    """With no paths, unless they give the numbers that were stored."""
    assert isinstance(kept.state, FittedState)
    if isinstance(kept.state, FitWithoutPaths):
        return kept.forecast
    again = kept.state.redrawn(planned, kept.draws)
    return again if repeats(kept.forecast, again) else kept.forecast
