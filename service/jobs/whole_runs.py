"""A schedule's run as a whole: its own job, the calibrations that it queued, and the review that raises its alerts."""

import sqlalchemy as sa

from service.jobs import queue
from service.jobs.queue import OPEN
from service.jobs.schemas import WholeRun
from service.store.database import Record
from service.store.tables import awaited, jobs


def calibrations_of(run_id: str) -> sa.ColumnElement[bool]:
    """Select a run's calibrations. `|| ''` keeps the planner on the index of runs."""
    return (jobs.c.run_id == run_id) & (jobs.c.kind.concat("") == "calibration")


def whole_run(db: sa.Connection, run: Record) -> WholeRun:
    totals = jobs.c.status, sa.func.count().label("jobs"), sa.func.max(jobs.c.finished_at).label("finished_at")
    fits = db.execute(sa.select(*totals).where(calibrations_of(run.id)).group_by(jobs.c.status)).all()
    statuses = {fit.status for fit in fits}
    status, finished = run.status, run.finished_at
    if statuses.intersection(OPEN) or (fits and status in OPEN):
        status, finished = "running", None
    elif fits and status != "cancelled":
        statuses |= {status} - {"succeeded"}  # it may have ended before it had queued them all
        status = statuses.pop() if len(statuses) == 1 else "partial" if "succeeded" in statuses else "failed"
        finished = max(fit.finished_at for fit in fits)
    if status not in (*OPEN, "cancelled") and queue.is_awaited(db, run.id):
        status, finished = "running", None  # its alerts are yet to be raised
    return WholeRun(status=status, finished_at=finished, counts={fit.status: fit.jobs for fit in fits})


def cancel_whole(db: sa.Connection, run: Record) -> None:
    """Stop all that is still open of it. Calibrations that have ended stay, and a run that has ended is left alone."""
    if whole_run(db, run).status not in OPEN:
        return
    db.execute(sa.update(jobs).where(jobs.c.id == run.id).values(queue.ended("cancelled")))
    queue.cancel(db, run.id)
    if review_id := db.scalar(sa.delete(awaited).where(awaited.c.job_id == run.id).returning(awaited.c.review_id)):
        queue.cancel(db, review_id)
