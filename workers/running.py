"""Running one job, in the same way in both modes."""

import logging
import time
from collections.abc import Callable
from functools import partial

import sqlalchemy as sa

from epifit.support.errors import InputError
from service.alerts.completion import complete_awaited
from service.jobs import queue
from service.problems import ServiceError, as_service_error, disk_full, internal_error
from service.settings import Settings
from service.store.database import TROUBLE, is_disk_full, log_trouble
from service.support.logs import JOB_ID, REQUEST_ID
from workers.lease import Commit, Lease, LeaseLost, OutOfTime, Stopping
from workers.tasks import TASKS

_RETRY_SECONDS = 0.5

log = logging.getLogger(__name__)


def run_next(
    engine: sa.Engine, settings: Settings, stopping: Callable[[], bool] = lambda: False,
    claimed: Callable[[], object] = lambda: None,
) -> bool:  # fmt: skip
    """Claim the job whose turn it is and run it. Return whether there was one."""
    with engine.connect() as db:  # an idle worker should not take SQLite's write lock
        if stopping() or not queue.next_in_turn(db):
            return False
    with engine.begin() as db:
        job = queue.claim(db, settings.lease_seconds)
    if job is None:
        return False
    claimed()
    JOB_ID.set(job.id)
    REQUEST_ID.set(job.request_id)
    try:
        with Lease(engine, settings, job, stopping) as lease:
            commit, ending = _attempt(lease)
            try:
                _persist(lease, commit)
            except ServiceError as error:
                refusal, ending = error.problem, f"failed: {error.problem.code}"
                _persist(lease, lambda db: queue.fail(db, job, refusal))
        fields = {"kind": job.kind, "attempt": job.attempts, "seconds": round(lease.seconds, 3)}
        log.info("job %s", ending, extra={"fields": fields})
    finally:
        JOB_ID.set(None)
        REQUEST_ID.set(None)
    complete_awaited(engine)
    return True


def _attempt(lease: Lease) -> tuple[Commit, str]:
    job = lease.job
    try:
        return TASKS[job.kind](lease), "ran"
    except LeaseLost:
        return lambda _: None, "was taken away"
    except Stopping:
        return lambda db: queue.release(db, job), "was given back"
    except TROUBLE as error:
        log_trouble(error)
        if is_disk_full(error):
            return lambda db: queue.fail(db, job, disk_full().problem), "failed: disk_full"
        if job.attempts < lease.settings.max_attempts:
            return lambda db: queue.update_held(db, job, lease=None, lease_expires=0), "will be tried again"
        cause = f"The database did not answer in each of {job.attempts} attempt(s)."
        failure = ServiceError(503, "database_unavailable", cause, "Post it again.")
    except OutOfTime:  # the same request would take as long again, so there is no second attempt
        failure = lease.time_limit()
    except (InputError, ServiceError) as error:
        failure = as_service_error(error)
    except MemoryError:
        failure = ServiceError(
            500, "out_of_memory", "The worker ran out of memory.", "Ask for fewer days or parameters."
        )
    except Exception:
        log.exception("the job met an error of our own")
        failure = internal_error(job.id)
    return lambda db: queue.fail(db, job, failure.problem), f"failed: {failure.problem.code}"


def _persist(lease: Lease, commit: Commit) -> None:
    """Ride out a restart of the database. A commit that landed unseen is harmless to repeat: its lease is gone.

    On a full disk the job fails, as soon as even that can be stored. Left to its lease, it would seem to have died.
    """
    deadline = time.monotonic() + lease.settings.lease_seconds
    while True:
        try:
            with lease.engine.begin() as db:
                commit(db)
            return
        except TROUBLE as error:
            if is_disk_full(error) and not lease.is_stopping():
                log_trouble(error)
                commit = partial(queue.fail, job=lease.job, problem=disk_full().problem)
            elif time.monotonic() > deadline:
                raise
            time.sleep(_RETRY_SECONDS)
