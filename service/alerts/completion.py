"""This module acts on the end of an awaited job, however it ended. Any number of processes may do so at once.

A calibration's end is told at once. A run gets a review, which is a job of its own.
"""

import uuid

import sqlalchemy as sa

from epifit.support.notices import Notice
from service.alerts.reviewing import start_watch, title_of
from service.alerts.store import Finding, raise_alerts
from service.jobs.parts import end_orphans
from service.jobs.queue import OPEN, NewJob, enqueue
from service.store.database import Record
from service.store.tables import awaited, jobs, schedules, watches

_REVIEW_FAILED = "review_failed"

_others = jobs.alias("others")
_IS_OPEN = _others.c.status.concat("").in_(OPEN)  # `|| ''` keeps the planner off the index of the whole queue
_ENDED = sa.select(awaited).where(
    ~sa.exists().where(_others.c.id == awaited.c.job_id, _IS_OPEN),
    ~sa.exists().where(_others.c.id == awaited.c.review_id, _IS_OPEN),
    ~sa.exists().where(_others.c.run_id == awaited.c.job_id, _IS_OPEN),
)


def complete_awaited(engine: sa.Engine) -> list[str]:
    """Return the reviews that it queued."""
    end_orphans(engine)
    with engine.connect() as db:
        ended = db.execute(_ENDED).all()
    reviews = []
    for waiting in ended:
        with engine.begin() as db:
            with_schedule = sa.select(jobs, schedules.c.definition).outerjoin_from(jobs, schedules)
            job = db.execute(with_schedule.where(jobs.c.id == waiting.job_id)).first()
            if job is None:
                continue
            if job.kind == "run" and job.status != "cancelled" and waiting.review_id is None:
                reviews.append(_queue_review(db, job))
            elif db.execute(sa.delete(awaited).where(awaited.c.job_id == job.id)).rowcount:
                findings = _of_lost_review(db, job, waiting.review_id) if job.kind == "run" else _of_calibration(job)
                raise_alerts(db, job, findings, waiting.notify)
    return [review_id for review_id in reviews if review_id]


def _queue_review(db: sa.Connection, run: Record) -> str | None:
    review_id = str(uuid.uuid4())
    unreviewed = awaited.c.job_id == run.id, awaited.c.review_id.is_(None)
    if not db.execute(sa.update(awaited).where(*unreviewed).values(review_id=review_id)).rowcount:
        return None
    start_watch(db, run.schedule_id)
    request = {"schedule": run.schedule_id, "run": run.id}
    return enqueue(db, NewJob("review", run.dataset, request, columns={"id": review_id}))


def _of_calibration(job: Record) -> list[Finding]:
    if job.status == "cancelled":
        return []
    day, place = job.finished_at.date(), f"{job.region}: the" if job.region else "The"
    text = f"{place} calibration {job.id} of {job.model} (dataset {job.dataset}) {job.status} on {day}."
    about = {"id": job.id, "model": job.model, "status": job.status}
    if job.status == "succeeded":
        return [Finding("job.succeeded", job.region, day, text, about)]
    return [Finding("job.failed", job.region, day, f"{text} {job.error['cause']}", about | {"code": job.error["code"]})]


def _of_lost_review(db: sa.Connection, run: Record, review_id: str | None) -> list[Finding]:
    """Silence would pass for good news, so this is told whatever the rules are, and once until a review succeeds."""
    failed = db.execute(sa.select(jobs).where(jobs.c.id == review_id, jobs.c.status == "failed")).first()
    if failed is None:
        return []
    mine = watches.c.schedule_id == run.schedule_id
    warnings = db.scalar(sa.select(watches.c.warnings).where(mine)) or []
    was_told = any(note["code"] == _REVIEW_FAILED for note in warnings)
    day = failed.finished_at.date()
    text = f"The alerts of {title_of(run)} could not be worked out on {day}. {failed.error['cause']}"
    db.execute(sa.update(watches).where(mine).values(warnings=[Notice(code=_REVIEW_FAILED, message=text).model_dump()]))
    return [] if was_told else [Finding("alert.failure", None, day, text, {"code": _REVIEW_FAILED})]
