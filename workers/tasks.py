"""What each kind of job does. A task does its work, and returns the transaction that stores it."""

from collections.abc import Callable
from contextlib import suppress

import sqlalchemy as sa

from epifit.evaluation.ledger import Ledger
from epifit.evaluation.planner import backtest_on
from epifit.evaluation.schemas import BacktestRequest
from epifit.reporting.bulletin.schemas import BulletinQuestion
from epifit.support.errors import InputError
from service.alerts.reviewing import review
from service.backtests import intake as backtests
from service.bulletins.drafts import Draft
from service.datasets.fetching import unavailable
from service.datasets.refresh import is_source, refresh
from service.datasets.store import find_version
from service.jobs import queue
from service.jobs.queue import WAITING_RUN
from service.legacy.documents import resumable_totals
from service.problems import ServiceError
from service.schedules import store as schedule_store
from service.schedules.runs import queue_fits
from service.schedules.schemas import Definition, RunOutcome
from service.store.tables import jobs
from workers.calibrating import calibration, version_for
from workers.forecasting import forecast
from workers.lease import Commit, Lease, Stopping

_BULLETIN_SECONDS = 0.3  # of work, after which its figures are stored


def _storing(lease: Lease, summary: object, tables: bytes | None = None, **columns: object) -> Commit:
    def commit(db: sa.Connection) -> None:
        if queue.succeed(db, lease.job, **columns):
            queue.add_result(db, lease.job, summary, tables)

    return commit


def backtest(lease: Lease) -> Commit:
    """It goes back into the queue, with its totals so far, whenever more urgent work is waiting."""
    request = BacktestRequest(**lease.job.request)
    planned = backtest_on(version_for(lease).source, request, lease.settings)
    if lease.job.data is None:
        lease.record(**backtests.columns_of(planned))
    ledger = Ledger(**resumable_totals(lease.job.checkpoint))
    with suppress(Stopping):
        while ledger.played < len(planned.rounds):
            planned.play(ledger, lease.progress)
            if lease.should_step_aside():
                break
    if ledger.played < len(planned.rounds):
        place = {"checkpoint": ledger.model_dump(mode="json"), "progress": ledger.played / len(planned.rounds)}
        return lambda db: queue.release(db, lease.job, **place)
    return _storing(lease, planned.result(ledger).model_dump(mode="json"))


def pull(lease: Lease) -> Commit:
    result = refresh(
        lease.engine, lease.settings, lease.job.dataset, lease.progress, lease.job.request["accept_shorter"]
    )
    return _storing(lease, result.model_dump())


def schedule_run(lease: Lease) -> Commit:
    """Refresh the data, and queue the run's calibrations.

    If the queue has no room for them all, the run waits behind those that it has queued, and then goes on.
    """
    job = lease.job
    with lease.engine.connect() as db:
        schedule = schedule_store.find(db, job.schedule_id)
    definition, failure = Definition(**schedule.definition), None
    if not job.checkpoint and is_source(lease.engine, definition.dataset):
        try:
            refresh(lease.engine, lease.settings, definition.dataset, lease.progress)
        except ServiceError as error:
            failure = error
    version = find_version(lease.engine, definition.dataset)
    if version is None:
        raise failure or unavailable("The source has not been pulled yet.")
    trouble = failure.problem.model_dump() if failure else (job.checkpoint or {}).get("refresh_error")

    def commit(db: sa.Connection) -> None:
        if not queue.update_held(db, job, stage="queueing"):
            return
        room = queue.room_for_runs(db, lease.settings.max_queue_depth)
        queued, left = queue_fits(db, job, definition, version, room)
        if left:
            queue.release(db, job, priority=WAITING_RUN, checkpoint={"refresh_error": trouble})
        elif failure and not queued:
            queue.fail(db, job, failure.problem)
        else:
            fitted = queued or db.scalar(sa.select(sa.exists().where(jobs.c.run_id == job.id)))
            outcome = RunOutcome(
                outcome="fitted" if fitted else "unchanged", data_version=version.version, refresh_error=trouble
            )
            _storing(lease, outcome.model_dump())(db)

    return commit


def review_run(lease: Lease) -> Commit:
    """It is deleted with its success, since its alerts are all that it leaves."""
    found = review(lease.engine, lease.settings, lease.job.request["run"], lease.progress.part(0, 1, "reviewing"))

    def commit(db: sa.Connection) -> None:
        if not queue.update_held(db, lease.job, stage="alerting"):
            return
        if found is None or found.commit(db):
            db.execute(sa.delete(jobs).where(jobs.c.id == lease.job.id))
        else:
            queue.release(db, lease.job)

    return commit


def bulletin(lease: Lease) -> Commit:
    """Work out the figures of a dataset's current bulletin. The job is deleted when they are stored."""
    version = find_version(lease.engine, lease.job.dataset)
    with suppress(InputError):  # these data have no bulletin, and the API says why
        draft = Draft.of(version, BulletinQuestion(), lease.settings) if version else None
        while draft and not draft.is_complete:
            lease.progress.part(0, 1, "forecasting")(len(draft.done.by_region) / len(draft.request.regions))
            draft.work(_BULLETIN_SECONDS, first=draft.request.regions[::-1])  # the API starts from the other end
            if lease.should_step_aside() and not draft.is_complete:
                return lambda db: queue.release(db, lease.job)
    return lambda db: db.execute(sa.delete(jobs).where(jobs.c.seq == lease.job.seq, jobs.c.lease == lease.job.lease))


TASKS: dict[str, Callable[[Lease], Commit]] = {
    "calibration": calibration,
    "forecast": forecast,
    "backtest": backtest,
    "refresh": pull,
    "run": schedule_run,
    "review": review_run,
    "bulletin": bulletin,
}
