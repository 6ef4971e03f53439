"""The scheduler's tick. Any number of processes may tick at once."""

import sqlalchemy as sa

from service.alerts.completion import complete_awaited
from service.alerts.store import delete_old_alerts
from service.datasets.saving import add_sources
from service.jobs.queue import sweep
from service.schedules.pruning import prune
from service.schedules.retention import retain
from service.schedules.store import start_due
from service.settings import Settings
from service.store.database import now
from service.store.tables import schedules

TICK_SECONDS = 2.0


def advance(engine: sa.Engine, settings: Settings) -> list[str]:
    """Start the runs that are due, recover lost jobs, and act on ended ones. Return the jobs to wake a worker for."""
    add_sources(engine, settings)
    return [*sweep(engine, settings), *start_due(engine, now()), *complete_awaited(engine)]


def tidy(engine: sa.Engine, settings: Settings) -> None:
    """Delete what `keep_runs` and EPIFIT_KEEP_DAYS no longer keep."""
    with engine.connect() as db:
        limited = [row for row in db.execute(sa.select(schedules)) if row.definition["keep_runs"]]
    for schedule in limited:
        prune(engine, schedule)
    if settings.keep_days:
        delete_old_alerts(engine, settings.keep_days)
        retain(engine, settings.keep_days)


def tick(engine: sa.Engine, settings: Settings) -> list[str]:
    """Both halves at once. A worker keeps them apart, so that deleting never delays a run."""
    tidy(engine, settings)
    return advance(engine, settings)
