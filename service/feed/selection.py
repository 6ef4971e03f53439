"""The forecasts that the feed serves, and what a reader must know about each today."""

from collections.abc import Iterator, Sequence
from typing import Any

import sqlalchemy as sa

from epifit.data.kinds import Step
from epifit.forecasters.auto.forecaster import AUTO
from epifit.forecasts.forecast import Forecast
from epifit.support.limits import Limits
from epifit.support.notices import Notice
from epifit.version import __version__
from service.calibrations.choice import current_forecasts, latest_forecast
from service.calibrations.restoring import SHARED_OUT, forecast_by
from service.calibrations.stored import unpack
from service.datasets.store import Version
from service.jobs.results import as_served
from service.legacy.forecasts import lacks_period
from service.schedules.schemas import Definition
from service.store.database import Record, now
from service.store.tables import jobs, results

_DESCRIBED = (
    "id", "region", "model", "forecast_from", "horizon_days", "data_version", "data", "finished_at", "program_version",
)  # fmt: skip


def chosen(
    db: sa.Connection, version: Version, regions: Sequence[str], model: str | None, schedule: Record | None
) -> Iterator[Record]:
    """With no model named, `auto`, or any other where a region has none by it."""
    templates = list(Definition(**schedule.definition).templates()) if schedule else []
    within = [jobs.c.scheduled_by == schedule.id] if schedule else []
    by_model = [[jobs.c.model == model]] if model else [[jobs.c.model == AUTO.name], []]
    # What a schedule has stopped fitting is served only until what it fits now has succeeded.
    scopes = [[*within, jobs.c.template.in_(templates)], within] if schedule else [[]]
    whole = sa.select(*(jobs.c[name] for name in _DESCRIBED), results.c.summary).join(results)
    first = (*scopes[0], *by_model[0])
    current = current_forecasts(db, version, *first, templates=templates) if len(regions) > 20 else {}
    fitted = set(
        db.scalars(sa.select(jobs.c.region).where(jobs.c.dataset == version.dataset).distinct())
        if len(regions) > 20
        else regions
    )
    ids = []
    for region in (region for region in regions if region in fitted):
        found = (latest_forecast(db, version, region, *a, *b, templates=templates) for a in scopes for b in by_model)
        if job_id := current.get(region) or next(filter(None, found), None):
            ids.append(job_id)
    for some in (ids[start : start + 500] for start in range(0, len(ids), 500)):
        rows = {row.id: row for row in db.execute(whole.where(jobs.c.id.in_(some)))}
        yield from (rows[job_id] for job_id in some if job_id in rows)


def forecasts_of(
    engine: sa.Engine, limits: Limits, found: Sequence[Record], period: Step | None
) -> Iterator[tuple[Record, Forecast]]:
    for job, stored in with_tables(engine, found):
        yield job, forecast_by(engine, limits, stored, period)[0]


def not_stored_by(engine: sa.Engine, found: Sequence[Record], period: Step | None) -> set[str]:
    """Name the calibrations whose rows for that period have to be worked out from those of another."""
    in_another_period = [job for job in found if period not in (None, job.data.get("period", "day"))]
    earlier = [job for job in in_another_period if job.program_version != __version__]
    return {
        job.id for job, stored in with_tables(engine, earlier) if lacks_period(unpack(stored.tables).forecast, period)
    }


def with_tables(engine: sa.Engine, found: Sequence[Record]) -> Iterator[tuple[Record, Record]]:
    """Each job with what it has stored. A hundred at a time, so that a slow reader holds no connection."""
    query = sa.select(jobs.c.id, jobs.c.request, jobs.c.program_version, results.c.tables).join(results)
    for some in (found[start : start + 100] for start in range(0, len(found), 100)):
        with engine.connect() as db:
            rows = {row.id: row for row in db.execute(query.where(jobs.c.id.in_([job.id for job in some])))}
        yield from ((job, rows[job.id]) for job in some if job.id in rows)  # unless it was deleted this very moment


def labelled(job: Record) -> dict[str, Any]:
    age = (now().date() - job.forecast_from).days
    return {"region": job.region, "model": job.model, "origin_date": str(job.forecast_from), "data_age_days": age}


def described(job: Record, version: Version, is_worked_out: bool = False) -> dict[str, Any]:
    """Whether the source is failing is said as it is now, and not as it was at the fit."""
    live = [note for note in version.warnings if note.code == "stale_data"]
    if job.data_version != version.version:
        message = f"The data have changed since this forecast. They now run to {version.regions[job.region].end}."
        live.append(Notice(code="data_changed", message=message))
    if is_worked_out:
        live.append(SHARED_OUT)
    stored = [note for note in job.summary["warnings"] if note["code"] != "stale_data"]
    result = as_served(job.summary)
    return labelled(job) | {
        "calibration_id": job.id,
        "data_version": job.data_version,
        "period": job.data.get("period", "day"),
        "finished_at": job.finished_at,
        "indicators": result["indicators"],
        "trend": result.get("trend"),
        "warnings": [*(note.model_dump() for note in live), *stored],
    }
