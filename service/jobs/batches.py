"""Taking more of a large run's calibrations under one job's lease.

They count an attempt only when they end, so a job that kills its worker takes no other with it.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import sqlalchemy as sa

from service.jobs.queue import NO_LEASE, ended
from service.store.database import Clock, Record, now
from service.store.tables import jobs, results

LARGE_RUN = 200  # regions
LIGHT = {"light": True}  # the checkpoint of such a run's statistical forecasts


def claim(db: sa.Connection, job: Record, most: int, lease_seconds: float) -> list[Record]:
    """The jobs whose turn is next, as far as they are of the same run and template."""
    first = sa.select(jobs.c.seq).where(jobs.c.status == "queued").order_by(jobs.c.priority, jobs.c.seq).limit(most)
    turn = db.scalars(first.with_for_update(skip_locked=True)).all()
    alike = {"status": "queued", "run_id": job.run_id, "template": job.template, "data_version": job.data_version}
    taken = {
        "status": "running", "stage": "fitting", "lease": job.lease, "lease_expires": Clock() + lease_seconds,
        "started_at": now(), "program_version": job.program_version,
    }  # fmt: skip
    # `|| ''` keeps the planner on the primary key, where an index on the run would read all of it.
    mine = jobs.c.seq.in_(turn), *(jobs.c[name].concat("") == value for name, value in alike.items())
    return sorted(db.execute(sa.update(jobs).where(*mine).values(taken).returning(jobs)), key=lambda row: row.seq)


def succeed(db: sa.Connection, job: Record, columns: Mapping[int, Mapping[str, Any]]) -> list[int]:
    """Return those that were still held."""
    if not columns:
        return []
    done = {**ended("succeeded"), "progress": 1.0, "attempts": jobs.c.attempts + 1}
    held = list(
        db.scalars(
            sa.update(jobs).where(jobs.c.seq.in_(columns), jobs.c.lease == job.lease).values(done).returning(jobs.c.seq)
        )
    )
    if held:
        db.execute(
            sa.update(jobs).where(jobs.c.seq == sa.bindparam("row")), [{"row": seq, **columns[seq]} for seq in held]
        )
    return held


def add_results(db: sa.Connection, rows: Sequence[tuple[str, Any, bytes]]) -> None:
    if rows:
        db.execute(sa.insert(results), [dict(zip(("job_id", "summary", "tables"), row, strict=True)) for row in rows])


def release(db: sa.Connection, job: Record, others: Sequence[Record]) -> None:
    """Give back those that are still held."""
    if others:
        held = jobs.c.seq.in_([other.seq for other in others]), jobs.c.lease == job.lease
        db.execute(sa.update(jobs).where(*held).values(**NO_LEASE, status="queued", stage="queued", started_at=None))
