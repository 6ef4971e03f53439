"""Every change of a job's state, each as one atomic statement.

    queued ──claim──▶ running ──finish──▶ succeeded or failed
       ▲─────release, or sweep─────┘      (cancel ends either of the first two)

A worker's writes all carry its lease. Once the job is cancelled, deleted or given to another
worker they match no row, so a job has one final state and at most one result.
"""

import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import sqlalchemy as sa

from epifit.version import __version__
from service.operations.logs import REQUEST_ID
from service.problems import Problem, ServiceError
from service.settings import Settings
from service.store.database import Clock, Record, insert_new, now
from service.store.tables import jobs, results

Kind = Literal["calibration", "backtest", "refresh", "run"]
Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
OPEN = ("queued", "running")

# Lower goes first, so that someone who is waiting is not kept behind a nightly run or a backtest.
INTERACTIVE, SCHEDULED, BULK = range(3)

_QUEUED = jobs.c.status == "queued"
_IN_TURN = sa.select(jobs.c.seq).where(_QUEUED).order_by(jobs.c.priority, jobs.c.seq)
_NO_LEASE = {"lease": None, "lease_expires": None}
_WAKES = 8  # that one sweep sends at most; a worker that finishes a job wakes the next itself


@dataclass(frozen=True)
class NewJob:
    kind: Kind
    dataset: str
    request: Mapping[str, Any]
    priority: int = INTERACTIVE
    columns: Mapping[str, Any] = field(default_factory=dict)


def enqueue(db: sa.Connection, job: NewJob, unique_key: str | None = None, digest: str | None = None) -> str | None:
    """The new job's id, or None if its unique key is taken."""
    values = {
        "id": (job_id := str(uuid.uuid4())),
        "kind": job.kind,
        "status": "queued",
        "stage": "queued",
        "progress": 0.0,
        "attempts": 0,
        "priority": job.priority,
        "dataset": job.dataset,
        "request": job.request,
        "unique_key": unique_key,
        "request_digest": digest,
        "request_id": REQUEST_ID.get(),
        "woken_at": Clock(),
        "created_at": now(),
    }
    return job_id if insert_new(db, jobs, values | dict(job.columns)) else None


def depth(db: sa.Connection) -> int:
    return db.scalar(sa.select(sa.func.count()).where(_QUEUED)) or 0


def next_in_turn(db: sa.Connection) -> Record | None:
    return db.execute(_IN_TURN.with_only_columns(jobs.c.id, jobs.c.priority).limit(1)).first()


def claim(db: sa.Connection, lease_seconds: float) -> Record | None:
    """Take the job whose turn it is."""
    turn = _IN_TURN.limit(1).with_for_update(skip_locked=True).scalar_subquery()
    taken = {
        "status": "running",
        "stage": "starting",
        "lease": uuid.uuid4().hex,
        "lease_expires": Clock() + lease_seconds,
        "attempts": jobs.c.attempts + 1,
        "started_at": sa.func.coalesce(jobs.c.started_at, sa.literal(now(), jobs.c.started_at.type)),
        "program_version": __version__,
    }
    return db.execute(sa.update(jobs).where(jobs.c.seq == turn, _QUEUED).values(taken).returning(jobs)).first()


def update_held(db: sa.Connection, job: Record, **values: Any) -> bool:
    """Change a job if this worker still holds it, and return whether it does."""
    return bool(
        db.execute(sa.update(jobs).where(jobs.c.seq == job.seq, jobs.c.lease == job.lease).values(values)).rowcount
    )


def succeed(db: sa.Connection, job: Record, **columns: Any) -> bool:
    return update_held(db, job, **_ended("succeeded"), progress=1.0, **columns)


def add_result(db: sa.Connection, job: Record, summary: Any, tables: bytes | None = None) -> None:
    """In the transaction in which `succeed` returned true."""
    db.execute(sa.insert(results).values(job_id=job.id, summary=summary, tables=tables))


def fail(db: sa.Connection, job: Record, problem: Problem) -> bool:
    return update_held(db, job, **_ended("failed"), error=problem.model_dump())


def release(db: sa.Connection, job: Record, **columns: Any) -> bool:
    """Give a job back through no fault of its own, so that the attempt does not count."""
    again = {"status": "queued", "stage": "queued", "attempts": jobs.c.attempts - 1, "woken_at": None}
    return update_held(db, job, **_NO_LEASE, **again, **columns)


def cancel(db: sa.Connection, job_id: str) -> None:
    """At once, with a run's calibrations. A worker finds its lease gone and stops between two batches."""
    mine = (jobs.c.id == job_id) | (jobs.c.run_id == job_id)
    db.execute(sa.update(jobs).where(mine, jobs.c.status.in_(OPEN)).values(_ended("cancelled")))


def sweep(engine: sa.Engine, settings: Settings) -> list[str]:
    """Take back jobs whose lease has run out, and return the queued ones to wake a worker for again."""
    expired = jobs.c.status == "running", jobs.c.lease_expires < Clock()
    forgotten = (
        jobs.c.seq.in_(_IN_TURN.limit(_WAKES)),
        jobs.c.woken_at.is_(None) | (jobs.c.woken_at < Clock() - settings.lease_seconds / 2),
    )
    with engine.connect() as db:  # most sweeps find nothing, and should not take SQLite's write lock for it
        if not any(db.scalar(sa.select(sa.exists().where(*where))) for where in (expired, forgotten)):
            return []
    lost = ServiceError(
        500,
        "worker_lost",
        f"Its worker died or stopped answering in each of {settings.max_attempts} attempt(s).",
        "Look in the workers' logs, and for a lack of memory. A smaller request may get through.",
    ).problem.model_dump()
    with engine.begin() as db:
        spent = jobs.c.attempts >= settings.max_attempts
        db.execute(sa.update(jobs).where(*expired, spent).values(**_ended("failed"), error=lost))
        db.execute(
            sa.update(jobs).where(*expired, ~spent).values(**_NO_LEASE, status="queued", stage="queued", woken_at=None)
        )
    with engine.begin() as db:
        return list(db.scalars(sa.update(jobs).where(*forgotten).values(woken_at=Clock()).returning(jobs.c.id)))


def _ended(status: Status) -> dict[str, Any]:
    stage = "done" if status == "succeeded" else status
    return {"status": status, "stage": stage, "finished_at": now(), "checkpoint": None, **_NO_LEASE}
