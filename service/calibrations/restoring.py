"""Working out again what a stored calibration lacks, so that it agrees with what it has.

A large run keeps its forecasts alone. The rest comes from the same request and data, but perhaps from a later release.
"""

from dataclasses import dataclass, field, replace
from functools import lru_cache

import sqlalchemy as sa

from epifit.calibration.outcome import Tables
from epifit.calibration.pipeline import run
from epifit.calibration.redrawing import redrawn
from epifit.calibration.state import FittedState
from epifit.data.kinds import Step
from epifit.forecasting.forecast import Forecast
from epifit.forecasting.stored import continued, repeats, with_every_period, with_future_of
from epifit.planning.plan import Plan
from epifit.planning.planner import plan_on
from epifit.schemas.requests import CalibrationRequest
from epifit.support.limits import Limits
from epifit.support.notices import Notice
from epifit.version import __version__
from service.calibrations.stored import LEFT_OUT, unpack
from service.datasets.store import find_version
from service.problems import ServiceError
from service.store.database import Record


@dataclass(frozen=True)
class Restored:
    tables: Tables
    warnings: tuple[Notice, ...] = ()

    @property
    def headers(self) -> dict[str, str]:
        """For CSV and pictures, which have no other place to say so."""
        return {"Epifit-Worked-Out-By": __version__} if self.warnings else {}


def plan_of(engine: sa.Engine, limits: Limits, job: Record) -> Plan:
    asked = CalibrationRequest(**job.request)
    version = find_version(engine, asked.dataset, asked.data_version)
    assert version
    return plan_on(version.source, asked, limits)


def restored(engine: sa.Engine, limits: Limits, job: Record) -> Restored:
    """`job` has its request, its tables and its program's version."""
    kept = unpack(job.tables)
    if kept.trajectory.columns:
        return Restored(kept)
    planned = plan_of(engine, limits, job)
    again, stored = run(planned).tables, kept.forecast
    if repeats(stored, again.forecast):
        left_out = {name: getattr(again.forecast, name) for name in LEFT_OUT[stored.step]}
        tables = replace(again, forecast=stored if stored.paths else replace(stored, **left_out))
        if job.program_version == __version__:
            return Restored(tables)
    else:
        history, horizon = planned.windows.history, planned.request.horizon_days
        tables = replace(
            again,
            trajectory=with_future_of(stored, again.trajectory, history, horizon),
            by_day=with_future_of(stored, again.by_day, history, horizon),
            forecast=with_every_period(stored, history, horizon),
        )
    message = (
        f"Release {job.program_version} stored this forecast alone. Its past, with Rt, was worked out by release "
        f"{__version__}, and can differ from what it then was. Its future is the stored forecast's."
    )
    return Restored(tables, (Notice(code="worked_out_again", message=message),))


def forecast_by(engine: sa.Engine, limits: Limits, job: Record, period: Step | None) -> Forecast:
    """With its table for that period, by default the data's own."""
    stored = unpack(job.tables).forecast
    return stored if stored.by(period or stored.step) else restored(engine, limits, job).tables.forecast


def forecast_reaching(engine: sa.Engine, limits: Limits, job: Record, horizon_days: int) -> Forecast:
    """The stored forecast, carried on to that horizon. That is quick only for a model with no compartments."""
    longer = run(plan_of(engine, limits, job).reaching(horizon_days)).forecast
    return continued(unpack(job.tables).forecast, longer)


def forecast_with_paths(engine: sa.Engine, limits: Limits, job: Record) -> Forecast:
    """Those of a posterior are run again from its draws, and the last few are kept."""
    has_draws = bool(job.request.get("draws"))
    forecast = _redrawn(engine, _Stored(job.id, job, limits)) if has_draws else unpack(job.tables).forecast
    if not forecast.paths and forecast.by(forecast.step):
        cause = f"Release {job.program_version} stored this forecast's quantiles, but not what makes its paths."
        raise ServiceError(409, "new_fit_needed", cause, "Post the same calibration again: a new fit is needed.")
    return forecast


@dataclass(frozen=True)
class _Stored:
    id: str
    job: Record = field(compare=False)
    limits: Limits = field(compare=False)


@lru_cache(maxsize=8)
def _redrawn(engine: sa.Engine, stored: _Stored) -> Forecast:
    """With no paths, unless they give the numbers that were stored."""
    kept = unpack(stored.job.tables)
    assert isinstance(kept.state, FittedState)
    if not kept.state.has_paths:
        return kept.forecast
    again = redrawn(plan_of(engine, stored.limits, stored.job), kept.state, kept.draws)
    return again if repeats(kept.forecast, again) else kept.forecast
