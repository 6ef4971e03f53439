"""The scheduler's tick. Any number of processes may tick at once."""

import sqlalchemy as sa

from service.jobs.queue import sweep
from service.schedules.runs import prune
from service.schedules.store import start_due
from service.settings import Settings
from service.store.database import now
from service.store.tables import schedules

TICK_SECONDS = 2.0


def tick(engine: sa.Engine, settings: Settings) -> list[str]:
    """Start the runs that are due, recover lost jobs, and drop old runs. Return the jobs to wake a worker for."""
    waiting = [*start_due(engine, now()), *sweep(engine, settings)]
    with engine.connect() as db:
        limits = [(row.id, row.definition["keep_runs"]) for row in db.execute(sa.select(schedules))]
    for schedule_id, keep in limits:
        if keep:
            with engine.begin() as db:
                prune(db, schedule_id, keep)
    return waiting
