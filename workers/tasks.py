"""What each kind of job does. A task does its work, and returns the transaction that stores it."""

from collections.abc import Callable

import sqlalchemy as sa

from epifit.evaluation.ledger import Ledger
from epifit.evaluation.planner import backtest_on
from epifit.evaluation.schemas import BacktestRequest
from service.alerts.reviewing import review
from service.backtests import intake as backtests
from service.datasets.fetching import unavailable
from service.datasets.refresh import is_source, needed_version, refresh
from service.datasets.store import Version, find_version
from service.jobs import queue
from service.jobs.batches import LARGE_RUN
from service.jobs.queue import WAITING_RUN
from service.problems import ServiceError
from service.schedules import store as schedule_store
from service.schedules.runs import calibration_of, unfitted
from service.schedules.schemas import Definition, RunOutcome
from service.store.tables import jobs
from workers.calibrating import calibration
from workers.lease import Lease, Stopping

Commit = Callable[[sa.Connection], object]

_SLICE_SECONDS = 20  # a backtest saves its place at least this often


def _storing(lease: Lease, summary: object, tables: bytes | None = None, **columns: object) -> Commit:
    def commit(db: sa.Connection) -> None:
        if queue.succeed(db, lease.job, **columns):
            queue.add_result(db, lease.job, summary, tables)

    return commit


def _version(lease: Lease, request: BacktestRequest) -> Version:
    return needed_version(
        lease.engine, lease.settings, request.dataset, request.data_version, lease.progress.part(0, 0.05)
    )


def backtest(lease: Lease) -> Commit:
    """It goes back into the queue, with its totals so far, whenever more urgent work is waiting."""
    request = BacktestRequest(**lease.job.request)
    version = _version(lease, request)
    planned = backtest_on(version.source, request, lease.settings)
    if lease.job.data is None:
        lease.record(**backtests.columns_of(planned, version))
    ledger = Ledger(**lease.job.checkpoint or {})
    while ledger.done < len(planned.rounds):
        try:
            planned.play(ledger, lease.progress)
        except Stopping:
            break
        with lease.engine.connect() as db:
            waiting = queue.next_in_turn(db)
        urgent = waiting and waiting.priority < lease.job.priority
        if urgent or lease.seconds > min(_SLICE_SECONDS, lease.settings.job_seconds / 4):
            break
    if ledger.done < len(planned.rounds):
        place = {"checkpoint": ledger.model_dump(mode="json"), "progress": ledger.done / len(planned.rounds)}
        return lambda db: queue.release(db, lease.job, **place)
    return _storing(lease, planned.result(ledger).model_dump(mode="json"))


def pull(lease: Lease) -> Commit:
    result = refresh(
        lease.engine, lease.settings, lease.job.dataset, lease.progress, lease.job.request["accept_shorter"]
    )
    return _storing(lease, result.model_dump())


def schedule_run(lease: Lease) -> Commit:
    """Each calibration is a job of its own, so one region's failure stops no other.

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
    large = len(version.regions if definition.regions == "all" else definition.regions) >= LARGE_RUN
    trouble = failure.problem.model_dump() if failure else (job.checkpoint or {}).get("refresh_error")

    def commit(db: sa.Connection) -> None:
        if not queue.update_held(db, job, stage="queueing"):
            return
        room = queue.room_for_runs(db, lease.settings.max_queue_depth)
        wanted = unfitted(db, job, definition, version)
        queue.enqueue_all(db, [calibration_of(job, version, *each, large) for each in wanted[:room]])
        if len(wanted) > room:
            queue.release(db, job, priority=WAITING_RUN, checkpoint={"refresh_error": trouble})
        elif failure and not wanted:
            queue.fail(db, job, failure.problem)
        else:
            fitted = wanted or db.scalar(sa.select(sa.exists().where(jobs.c.run_id == job.id)))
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


TASKS: dict[str, Callable[[Lease], Commit]] = {
    "calibration": calibration,
    "backtest": backtest,
    "refresh": pull,
    "run": schedule_run,
    "review": review_run,
}
