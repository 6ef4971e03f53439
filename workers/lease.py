"""Holding a job while it runs: renewing its lease, reporting progress, and learning when to stop."""

import contextvars
import logging
import os
import threading
import time
from collections.abc import Callable
from typing import Any, Self

import sqlalchemy as sa

from epifit.support.progress import Progress
from service.jobs import queue
from service.problems import ServiceError
from service.settings import Settings
from service.store.database import TROUBLE, Clock, Record

Commit = Callable[[sa.Connection], object]  # the transaction that stores a task's work

BEAT_SECONDS = 0.25
_SLICE_SECONDS = 20  # long work saves its place at least this often
_TURN_SECONDS = 0.3  # of work, between two looks at the queue
_GRACE_SECONDS = 10  # past the time limit, for work that never reaches a progress report

log = logging.getLogger(__name__)


class Interrupted(BaseException):
    """Not an Exception, so that nothing on the way up can take it for a failure of its own."""


class LeaseLost(Interrupted):
    """The job was cancelled, deleted or given to another worker."""


class Stopping(Interrupted):
    """The worker is shutting down."""


class OutOfTime(Interrupted):
    pass


class Lease:
    def __init__(self, engine: sa.Engine, settings: Settings, job: Record, stopping: Callable[[], bool]) -> None:
        self.engine, self.settings, self.job = engine, settings, job
        self.progress = Progress(self._report)
        self.is_stopping, self._begun = stopping, time.monotonic()
        self._fraction, self._stage = job.progress, job.stage
        self._looked_at = 0.0
        self._lost, self._over = False, threading.Event()

    def __enter__(self) -> Self:
        threading.Thread(target=contextvars.copy_context().run, args=[self._renew], daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._over.set()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._begun

    def record(self, **columns: Any) -> None:
        with self.engine.begin() as db:
            if not queue.update_held(db, self.job, **columns):
                raise LeaseLost

    def should_step_aside(self) -> bool:
        """Say whether long work should save its place and go back: a single request or a more urgent job is waiting."""
        if self.seconds > min(_SLICE_SECONDS, self.settings.job_seconds / 4):
            return True
        if self.seconds < self._looked_at + _TURN_SECONDS:
            return False
        self._looked_at = self.seconds
        with self.engine.connect() as db:
            waiting = queue.next_in_turn(db)
        return bool(waiting and waiting.priority < max(self.job.priority, queue.SCHEDULED))

    def time_limit(self) -> ServiceError:
        remedy = "Ask for fewer days, candidates or generations, or have the operator raise EPIFIT_JOB_SECONDS."
        return ServiceError(
            500, "time_limit", f"The job passed its time limit of {self.settings.job_seconds:g} s.", remedy
        )

    def _report(self, fraction: float, stage: str) -> None:
        self._fraction, self._stage = max(self._fraction, min(fraction, 0.99)), stage
        if self._lost:
            raise LeaseLost
        if self.is_stopping():
            raise Stopping
        if self.seconds > self.settings.job_seconds:
            raise OutOfTime

    def _renew(self) -> None:
        while not self._over.wait(BEAT_SECONDS):
            try:
                if self.seconds > self.settings.job_seconds + _GRACE_SECONDS:
                    with self.engine.begin() as db:
                        queue.fail(db, self.job, self.time_limit().problem)
                    log.error("the job is stuck past its time limit, so this worker exits")
                    os._exit(1)
                if not self._lost:
                    self.record(
                        lease_expires=Clock() + self.settings.lease_seconds, progress=self._fraction, stage=self._stage
                    )
            except LeaseLost:
                self._lost = True
            except TROUBLE as error:
                log.warning("the lease could not be renewed: %s", error)
