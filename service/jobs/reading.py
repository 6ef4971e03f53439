"""Reading, listing, cancelling and deleting jobs, whatever their kind."""

from typing import Any

import sqlalchemy as sa

from service.jobs import queue
from service.jobs.parts import end_orphans
from service.jobs.queue import OPEN, Kind
from service.jobs.results import as_served
from service.jobs.whole_runs import cancel_whole, whole_run
from service.problems import ServiceError, not_found
from service.store.database import Record
from service.store.paging import newest_first
from service.store.tables import jobs, results

_SHOWN = (
    "id", "kind", "status", "attempts", "created_at", "started_at", "finished_at", "program_version",
    "error", "request", "data",
)  # fmt: skip
_SUMMARY = sa.select(jobs.c.seq, jobs.c.progress, jobs.c.stage, *(jobs.c[name] for name in _SHOWN))
_WHOLE = _SUMMARY.add_columns(results.c.summary).outerjoin(results).where(jobs.c.id == sa.bindparam("id"))
_STATE = sa.select(jobs.c.kind, jobs.c.status).where(jobs.c.id == sa.bindparam("id"))
_HAS_OPEN_FITS = sa.select(sa.exists().where(jobs.c.run_id == sa.bindparam("id"), jobs.c.status.in_(OPEN)))
_WITH_TABLES = _WHOLE.add_columns(results.c.tables, jobs.c.template)


def collection(kind: Kind | None) -> str:
    return f"/{kind}s" if kind in ("calibration", "forecast", "backtest") else "/jobs"


def find(engine: sa.Engine, job_id: str, kind: Kind | None, tables: bool = False) -> Record:
    with engine.connect() as db:
        row = db.execute(_WITH_TABLES if tables else _WHOLE, {"id": job_id}).first()
    if row is None or kind not in (None, row.kind):
        raise not_found(kind or "job", job_id, collection(kind))
    return row


def is_open(engine: sa.Engine, job_id: str) -> bool:
    """A schedule's run is open until its calibrations have ended and its alerts are stored."""
    with engine.connect() as db:
        job = db.execute(_STATE, {"id": job_id}).first()
        if job is None:
            return False
        if job.status in OPEN:
            return True
        if job.kind != "run":
            return False
        if db.scalar(_HAS_OPEN_FITS, {"id": job_id}):
            return True
        return job.status != "cancelled" and queue.is_awaited(db, job_id)


def succeeded(engine: sa.Engine, job_id: str, kind: Kind) -> Record:
    """The job with its tables, or a 409 that says why it has none."""
    row = find(engine, job_id, kind, tables=True)
    if row.status in OPEN:
        remedy = f"Poll {collection(kind)}/{job_id} until it has succeeded, or post with Prefer: wait=30."
        raise ServiceError(
            409, "not_finished", f"The {kind} is still {row.status}.", remedy, None, {"Retry-After": "1"}
        )
    if row.status != "succeeded":
        cause = f"The {kind} failed: {row.error['cause']}" if row.error else f"The {kind} was cancelled."
        raise ServiceError(409, "no_result", cause, row.error["remedy"] if row.error else "Post it again.")
    return row


def _own_summary(row: Record) -> dict[str, Any]:
    fields = row._mapping
    return {name: fields[name] for name in _SHOWN} | {"progress": {"fraction": row.progress, "stage": row.stage}}


def own_view(row: Record) -> dict[str, Any]:
    """Show a job as far as its own row tells."""
    return _own_summary(row) | {"result": as_served(row.summary)}


def view(engine: sa.Engine, row: Record) -> dict[str, Any]:
    return own_view(row) | _as_a_whole(engine, row)


def _as_a_whole(engine: sa.Engine, row: Record) -> dict[str, Any]:
    if row.kind != "run":
        return {}
    with engine.connect() as db:
        return {"run": whole_run(db, row).model_dump()}


def page(engine: sa.Engine, cursor: int | None, limit: int, **filters: str | list[str] | None) -> dict[str, Any]:
    """A filter is a column's value, or a list of those that it may have."""
    given = {name: [value] if isinstance(value, str) else value for name, value in filters.items() if value is not None}
    query = _SUMMARY.where(*(jobs.c[name].in_(values) for name, values in given.items()))
    if "kind" not in given:  # nobody posts a bulletin, and it leaves the list when it is done
        query = query.where(jobs.c.kind != "bulletin")
    with engine.connect() as db:
        rows, next_cursor = newest_first(db, query, jobs.c.seq, cursor, limit)
    return {"items": [_own_summary(row) | _as_a_whole(engine, row) for row in rows], "next_cursor": next_cursor}


def cancel(engine: sa.Engine, job_id: str, kind: Kind | None) -> dict[str, Any]:
    _stop(engine, find(engine, job_id, kind))
    row = find(engine, job_id, kind)
    if row.status != "cancelled" and row.kind != "run":
        raise ServiceError(409, "already_finished", f"The job has already {row.status}.", "DELETE it to remove it.")
    return view(engine, row)


def delete(engine: sa.Engine, job_id: str, kind: Kind | None) -> None:
    """A worker that is running it finds its lease gone, as after a cancellation."""
    if (job := find(engine, job_id, kind)).kind == "run":
        _stop(engine, job)
    with engine.begin() as db:
        db.execute(sa.delete(jobs).where(jobs.c.id == job_id))
    end_orphans(engine)


def _stop(engine: sa.Engine, job: Record) -> None:
    with engine.begin() as db:
        if job.kind == "run":
            cancel_whole(db, job)
        else:
            queue.cancel(db, job.id)
    end_orphans(engine)
