"""Which workers are alive, and whether work moves."""

import uuid
from dataclasses import dataclass
from datetime import timedelta

import sqlalchemy as sa

from service.jobs.queue import CLAIMABLE
from service.store.database import TROUBLE, Clock, insert_new, is_disk_full, now
from service.store.tables import jobs, schedules, workers

_OVERDUE = timedelta(seconds=30)  # fifteen ticks


def check_in(engine: sa.Engine, worker_id: str, idle_seconds: float | None = None) -> None:
    """`idle_seconds` is the time since its last job, and None while it has one."""
    state = {"seen_at": Clock(), "idle_seconds": idle_seconds}
    with engine.begin() as db:
        if not db.execute(sa.update(workers).where(workers.c.id == worker_id).values(state)).rowcount:
            db.execute(sa.delete(workers).where(workers.c.seen_at < Clock() - 3600))
            insert_new(db, workers, {"id": worker_id} | state)


def check_out(engine: sa.Engine, worker_id: str) -> None:
    with engine.begin() as db:
        db.execute(sa.delete(workers).where(workers.c.id == worker_id))


def has_room(db: sa.Connection) -> bool:
    """Try a write like a worker's. On a full disk they cannot check in, and so would seem to be dead."""
    probe = uuid.uuid4().hex
    try:
        insert_new(db, workers, {"id": probe, "seen_at": 0})
        db.commit()
        db.execute(sa.delete(workers).where(workers.c.id == probe))
        db.commit()
    except TROUBLE as error:
        db.rollback()
        return not is_disk_full(error)
    return True


def alive(db: sa.Connection, within_seconds: float) -> int:
    return db.scalar(sa.select(sa.func.count()).where(workers.c.seen_at > Clock() - within_seconds)) or 0


@dataclass(frozen=True)
class Pulse:
    workers: int
    stalled: list[str]  # the workers that are free while a job waits
    longest_wait: float  # in seconds, of the job whose turn it is
    overdue: list[str]  # schedules whose slot has passed with no run


def pulse(db: sa.Connection, lease_seconds: float) -> Pulse:
    """A long queue is no fault while every worker is busy. One that has been free for a whole lease beside it is."""
    patience = max(lease_seconds, 5)
    turn = sa.select(Clock() - jobs.c.queued_at).where(CLAIMABLE).order_by(jobs.c.priority, jobs.c.seq)
    wait = db.scalar(turn.limit(1)) or 0.0
    free = sa.select(workers.c.id).where(workers.c.seen_at > Clock() - lease_seconds, workers.c.idle_seconds > patience)
    late = sa.select(schedules.c.id).where(schedules.c.next_run_at < now() - _OVERDUE)
    stalled = list(db.scalars(free)) if wait > patience else []
    return Pulse(alive(db, lease_seconds), stalled, wait, list(db.scalars(late)))
