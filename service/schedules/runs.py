"""A schedule's runs. Each is a job that refreshes the data and queues a calibration per region and template."""

import hashlib

import sqlalchemy as sa

from epifit.request import CalibrationRequest, Template
from service.catalogue.store import resolved
from service.datasets.store import Version
from service.jobs.queue import OPEN, SCHEDULED, NewJob
from service.schedules.schemas import Definition, Run, RunCalibration
from service.store.database import Record
from service.store.paging import Page, newest_first
from service.store.tables import jobs, results


def runs_page(db: sa.Connection, schedule_id: str, cursor: int | None, limit: int) -> Page[Run]:
    query = sa.select(jobs, results.c.summary).outerjoin(results).where(jobs.c.schedule_id == schedule_id)
    rows, next_cursor = newest_first(db, query, jobs.c.seq, cursor, limit)
    return Page(items=[_run(db, row) for row in rows], next_cursor=next_cursor)


def _calibrations(db: sa.Connection, run_id: str) -> list[Record]:
    columns = (jobs.c[name] for name in ("id", "dataset", "region", "model", "status", "error", "finished_at"))
    return list(db.execute(sa.select(*columns).where(jobs.c.run_id == run_id).order_by(jobs.c.seq)))


def _run(db: sa.Connection, row: Record) -> Run:
    fits = _calibrations(db, row.id)
    statuses = {fit.status for fit in fits}
    status, finished = row.status, row.finished_at
    if statuses.intersection(OPEN) or (fits and status in OPEN):
        status, finished = "running", None
    elif fits:
        statuses |= {status} - {"succeeded"}  # it may have ended before it had queued them all
        status = statuses.pop() if len(statuses) == 1 else "partial" if "succeeded" in statuses else "failed"
        finished = max(fit.finished_at for fit in fits)
    return Run(
        id=row.id,
        slot=row.request["slot"],
        status=status,
        error=row.error,
        created_at=row.created_at,
        finished_at=finished,
        calibrations=[RunCalibration(**fit._mapping) for fit in fits],
        **row.summary or {},
    )


def unfitted(
    db: sa.Connection, run: Record, definition: Definition, version: Version
) -> list[tuple[str, str, Template]]:
    """Each region and template, with its digest, that has no success on these data and no fit under way."""
    settled = jobs.c.run_id == run.id
    if not run.request["force"]:
        settled |= jobs.c.status.in_((*OPEN, "succeeded"))
    current = jobs.c.scheduled_by == run.schedule_id, jobs.c.data_version == version.version
    columns = jobs.c.region, jobs.c.template, jobs.c.request_digest
    done = set(map(tuple, db.execute(sa.select(*columns).where(*current, jobs.c.dataset == version.dataset, settled))))
    return [
        (region, digest, template)
        for digest, named in definition.templates().items()
        for template in [resolved(db, named)]
        for model in [_model_digest(template)]
        for region in (version.regions if definition.regions == "all" else definition.regions)
        if (region, digest, model) not in done
    ]


def _model_digest(template: Template) -> str | None:
    """So that a user's model is refitted once it has been changed."""
    return hashlib.sha256(template.document.model_dump_json().encode()).hexdigest()[:16] if template.document else None


def calibration_of(run: Record, version: Version, region: str, digest: str, template: Template) -> NewJob:
    request = CalibrationRequest(**dict(template), dataset=version.dataset, data_version=version.version, region=region)
    columns = {"region": region, "model": request.model, "run_id": run.id, "scheduled_by": run.schedule_id}
    return NewJob(
        "calibration",
        version.dataset,
        request.model_dump(mode="json"),
        SCHEDULED,
        columns | {"template": digest, "request_digest": _model_digest(template)},
    )
