"""The forecasts that the feed serves, and what a reader must know about each today."""

from collections.abc import Iterator, Sequence
from typing import Any

import sqlalchemy as sa

from epifit.models.catalogue.statistical import AUTO
from epifit.notices import Notice
from service.calibrations.choice import latest_forecast
from service.datasets.store import Version
from service.schedules.schemas import Definition
from service.store.database import Record, now
from service.store.tables import jobs, results


def chosen(
    db: sa.Connection, version: Version, regions: Sequence[str], model: str | None, schedule: Record | None
) -> Iterator[Record]:
    """With no model named, `auto`, or any other where a region has none by it."""
    templates = list(Definition(**schedule.definition).templates()) if schedule else []
    within = [jobs.c.scheduled_by == schedule.id] if schedule else []
    by_model = [[jobs.c.model == model]] if model else [[jobs.c.model == AUTO.name], []]
    # What a schedule has stopped fitting is served only until what it fits now has succeeded.
    scopes = [[*within, jobs.c.template.in_(templates)], within] if schedule else [[]]
    columns = (
        jobs.c[name] for name in ("id", "region", "model", "forecast_from", "data_version", "data", "finished_at")
    )
    whole = sa.select(*columns, results.c.summary).join(results)
    for region in regions:
        found = (latest_forecast(db, version, region, *a, *b, templates=templates) for a in scopes for b in by_model)
        if job_id := next(filter(None, found), None):
            yield from db.execute(whole.where(jobs.c.id == job_id)).all()


def label(job: Record) -> dict[str, Any]:
    age = (now().date() - job.forecast_from).days
    return {"region": job.region, "model": job.model, "origin_date": str(job.forecast_from), "data_age_days": age}


def described(job: Record, version: Version) -> dict[str, Any]:
    """Whether the source is failing is said as it is now, and not as it was at the fit."""
    live = [note for note in version.warnings if note.code == "stale_data"]
    if job.data_version != version.version:
        message = f"The data have changed since this forecast. They now run to {version.regions[job.region].end}."
        live.append(Notice(code="data_changed", message=message))
    stored = [note for note in job.summary["warnings"] if note["code"] != "stale_data"]
    return label(job) | {
        "calibration_id": job.id,
        "data_version": job.data_version,
        "period": job.data.get("period", "day"),
        "finished_at": job.finished_at,
        "indicators": job.summary["indicators"],
        "warnings": [*(note.model_dump() for note in live), *stored],
    }
