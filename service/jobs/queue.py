"""Every change of a job's state, each as one atomic statement.

    queued ──claim──▶ running ──finish──▶ succeeded or failed
       ▲─────release, or sweep─────┘      (cancel ends either of the first two)

A worker's writes all carry its lease. Once the job is cancelled, deleted or given to another
worker they match no row, so a job has one final state and at most one result.
"""

import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import sqlalchemy as sa

from epifit.version import __version__
from service.problems import Problem, ServiceError
from service.settings import Settings
from service.store.database import Clock, Record, insert_new, now, one_at_a_time
from service.store.tables import awaited, jobs, results, versions
from service.support.logs import REQUEST_ID

Kind = Literal["calibration", "forecast", "backtest", "refresh", "run", "review", "bulletin"]
Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
OPEN = ("queued", "running")

# Lower goes first, so that someone who is waiting is not kept behind a nightly run or a backtest.
# A run that found the queue full waits behind the calibrations that it has queued so far.
# A calibration that is part of a forecast is never claimed, since that job completes it.
INTERACTIVE, SCHEDULED, WAITING_RUN, BULK, PART_OF_A_FORECAST = range(5)

_QUEUED = jobs.c.status == "queued"
CLAIMABLE = _QUEUED & (jobs.c.priority < PART_OF_A_FORECAST)
_IN_TURN = sa.select(jobs.c.seq).where(CLAIMABLE).order_by(jobs.c.priority, jobs.c.seq)
_RUNS_LOCK = 0x72756E73  # "runs"
NO_LEASE = {"lease": None, "lease_expires": None}


@dataclass(frozen=True)
class NewJob:
    kind: Kind
    dataset: str
    request: Mapping[str, Any]
    priority: int = INTERACTIVE
    columns: Mapping[str, Any] = field(default_factory=dict)
    notify: Sequence[str] | None = None  # the channels that await its end. A run can have alerts and no channel


def enqueue(db: sa.Connection, job: NewJob, unique_key: str | None = None, digest: str | None = None) -> str | None:
    """The new job's id, or None if its unique key is taken."""
    row = _row(job) | {"unique_key": unique_key, "request_digest": digest, "queued_at": Clock()}
    if not insert_new(db, jobs, row):
        return None
    _check_version(db, row)
    if job.notify is not None:
        db.execute(sa.insert(awaited).values(job_id=row["id"], notify=list(job.notify)))
    return str(row["id"])


def is_awaited(db: sa.Connection, job_id: str) -> bool:
    """Whether its end is yet to be told or, for a run, its alerts are yet to be raised."""
    return bool(db.scalar(sa.select(sa.exists().where(awaited.c.job_id == job_id))))


def enqueue_all(db: sa.Connection, alike: Sequence[NewJob]) -> None:
    """Jobs on one version of one dataset."""
    if rows := [_row(job) for job in alike]:
        db.execute(sa.insert(jobs).values(queued_at=Clock()), rows)
        _check_version(db, rows[0])


def prepare_bulletin(db: sa.Connection, dataset: str) -> None:
    """Have a worker prepare a dataset's bulletin, in place of any that is under way on older data."""
    db.execute(sa.delete(jobs).where(jobs.c.dataset == dataset, jobs.c.kind == "bulletin"))
    enqueue(db, NewJob("bulletin", dataset, {"dataset": dataset}, BULK))


def _row(job: NewJob) -> dict[str, Any]:
    return {
        "id": str(uuid.uuid4()),
        "kind": job.kind,
        "status": "queued",
        "stage": "queued",
        "progress": 0.0,
        "attempts": 0,
        "priority": job.priority,
        "dataset": job.dataset,
        "request_id": REQUEST_ID.get(),
        "created_at": now(),
        **request_columns(job.request),
        **job.columns,
    }


def request_columns(request: Mapping[str, Any]) -> dict[str, Any]:
    """A request, with the fields by which jobs are looked up."""
    return {"request": request, **{name: request.get(name) for name in ("data_version", "horizon_days")}}


def _check_version(db: sa.Connection, row: Mapping[str, Any]) -> None:
    """After the insert, which waits for any deletion that holds the dataset's lock."""
    held = versions.c.dataset == row["dataset"], versions.c.version == row["data_version"]
    if row["data_version"] and not db.scalar(sa.select(sa.exists().where(*held))):
        raise ServiceError(409, "deleted", "That version of the data has just been deleted.", "Use the current one.")


def room_for_runs(db: sa.Connection, most: int) -> int:
    """How many more calibrations schedules may queue. They get half of the queue, and single requests keep the rest."""
    one_at_a_time(db, _RUNS_LOCK)
    scheduled = db.scalar(sa.select(sa.func.count()).where(_QUEUED, jobs.c.priority == SCHEDULED)) or 0
    return max(min(most // 2 - scheduled, most - depth(db)), 0 if scheduled else 1)


def depth(db: sa.Connection) -> int:
    """Count the jobs that wait for a worker, but for the bulletins, which nobody has asked for."""
    return db.scalar(sa.select(sa.func.count()).where(CLAIMABLE, jobs.c.kind != "bulletin")) or 0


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
    return update_held(db, job, **ended("succeeded"), progress=1.0, **columns)


def add_result(db: sa.Connection, job: Record, summary: Any, tables: bytes | None = None) -> None:
    """In the transaction in which `succeed` returned true."""
    db.execute(sa.insert(results).values(job_id=job.id, summary=summary, tables=tables))


def fail(db: sa.Connection, job: Record, problem: Problem) -> bool:
    return update_held(db, job, **ended("failed"), error=problem.model_dump())


def release(db: sa.Connection, job: Record, **columns: Any) -> bool:
    """Give a job back through no fault of its own, so that the attempt does not count."""
    again = {"status": "queued", "stage": "queued", "attempts": jobs.c.attempts - 1, "queued_at": Clock()}
    return update_held(db, job, **NO_LEASE, **again, **columns)


def cancel(db: sa.Connection, job_id: str) -> None:
    """At once, with a run's calibrations. A worker finds its lease gone and stops between two batches."""
    mine = (jobs.c.id == job_id) | (jobs.c.run_id == job_id)
    db.execute(sa.update(jobs).where(mine, jobs.c.status.in_(OPEN)).values(ended("cancelled")))


def sweep(engine: sa.Engine, settings: Settings) -> list[str]:
    """Take back the jobs whose lease has run out, and return those that are queued again."""
    expired = jobs.c.status == "running", jobs.c.lease_expires < Clock()
    with engine.connect() as db:  # most sweeps find nothing, and should not take SQLite's write lock for it
        if not db.scalar(sa.select(sa.exists().where(*expired))):
            return []
    lost = ServiceError(
        500,
        "worker_lost",
        f"Its worker died or stopped answering in each of {settings.max_attempts} attempt(s).",
        "Look in the workers' logs, and for a lack of memory. A smaller request may get through.",
    ).problem.model_dump()
    with engine.begin() as db:
        spent = jobs.c.attempts >= settings.max_attempts
        db.execute(sa.update(jobs).where(*expired, spent).values(**ended("failed"), error=lost))
        again = sa.update(jobs).where(*expired, ~spent).values(**NO_LEASE, status="queued", stage="queued")
        return list(db.scalars(again.values(queued_at=Clock()).returning(jobs.c.id)))


def delete_jobs(engine: sa.Engine, ids: Sequence[str]) -> None:
    """A few at a time, so that other writes get their turn."""
    for first in range(0, len(ids), 200):
        with engine.begin() as db:
            db.execute(sa.delete(jobs).where(jobs.c.id.in_(ids[first : first + 200])))


def ended(status: Status) -> dict[str, Any]:
    stage = "done" if status == "succeeded" else status
    return {"status": status, "stage": stage, "finished_at": now(), "checkpoint": None, **NO_LEASE}
