"""A schedule's runs. Each is a job that refreshes the data and queues a calibration per region and template."""

import sqlalchemy as sa

from service.jobs.queue import OPEN
from service.jobs.reading import newest_forecast
from service.schedules.schemas import Run, RunCalibration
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
    if statuses.intersection(OPEN):
        status, finished = "running", None
    elif fits:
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


def prune(db: sa.Connection, schedule_id: str, keep: int) -> None:
    """Delete all but the newest runs. One that is unfinished, or holds a region's latest forecast, waits its turn."""
    old = sa.select(jobs.c.id, jobs.c.status).where(jobs.c.schedule_id == schedule_id).order_by(jobs.c.seq.desc())
    for run in db.execute(old.offset(keep)).all():
        fits = _calibrations(db, run.id)
        if any(job.status in OPEN for job in (run, *fits)):
            continue
        spare = [fit.id for fit in fits if newest_forecast(db, fit.dataset, fit.region, fit.model) != fit.id]
        if doomed := [*spare, run.id] if len(spare) == len(fits) else spare:
            db.execute(sa.delete(jobs).where(jobs.c.id.in_(doomed)))
