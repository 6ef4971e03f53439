"""The Celery worker and beat.

A message only says that there is work. The worker that gets it takes whichever job's turn it is, so
a repeated or stale message does nothing, and urgent jobs pass bulk ones in a plain first-in queue.
"""

import logging
import mmap
import os
import tempfile
import threading
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from celery import signals

from service.jobs import queue
from service.jobs.waking import TICK_QUEUE, TICK_TASK, WORK_QUEUE, WORK_TASK, celery_app, publish
from service.operations.logs import configure_logs
from service.operations.presence import check_in, check_out
from service.operations.repeating import repeat
from service.settings import Settings
from service.store.database import TROUBLE, connect
from workers.health import mark_alive
from workers.running import run_next
from workers.tick import TICK_SECONDS, tick
from workers.warmup import warm_up

log = logging.getLogger(__name__)


def _on(signal: Any, action: Callable[[], object]) -> None:
    signal.connect(lambda **_: action(), weak=False)


def _app(settings: Settings) -> Any:
    configure_logs(settings.log_level)
    _on(signals.setup_logging, lambda: None)  # with a receiver, Celery leaves logging alone
    return celery_app(settings)


def run_worker(settings: Settings, concurrency: int) -> None:
    app = _app(settings)
    stopping = mmap.mmap(-1, 1)  # one byte that the pool's processes share with this one
    parent, stop = os.getpid(), threading.Event()

    @cache
    def engine() -> sa.Engine:
        """First called after the fork, so that each process has its own connections."""
        return connect(settings)

    worker_id = cache(lambda: uuid.uuid4().hex)

    def work(job_id: str) -> None:
        try:
            run_next(engine(), settings, lambda: bool(stopping[0]))
            with engine().connect() as db:
                waiting = queue.next_in_turn(db)
        except TROUBLE as error:
            log.warning("the database did not answer, so job %s waits for a sweep: %s", job_id, error)
            return
        if waiting:
            publish(app, waiting.id)

    def take_tick() -> None:
        with suppress(*TROUBLE):
            for job_id in tick(engine(), settings):
                publish(app, job_id)

    def report() -> None:
        if os.getppid() != parent:  # an orphan gets no messages, and must not pass for a live worker
            os._exit(1)
        check_in(engine(), worker_id())
        mark_alive(settings, "worker")

    def leave() -> None:
        stop.set()
        with suppress(*TROUBLE):
            check_out(engine(), worker_id())

    app.task(name=WORK_TASK)(work)
    app.task(name=TICK_TASK)(take_tick)
    _on(signals.worker_process_init, lambda: (engine(), worker_id(), repeat(report, settings.lease_seconds / 4, stop)))
    _on(signals.worker_process_shutdown, leave)
    _on(signals.worker_shutting_down, lambda: stopping.__setitem__(0, 1))
    warm_up()  # before the fork, so that the pool shares it
    app.worker_main(
        [
            "--quiet", "worker", f"--concurrency={concurrency}", f"--queues={WORK_QUEUE},{TICK_QUEUE}",
            "--without-gossip", "--without-mingle", "--without-heartbeat",
        ]
    )  # fmt: skip


def run_beat(settings: Settings) -> None:
    """Beat only sends ticks. The schedules are in the database, so it keeps nothing, and two are safe."""
    app = _app(settings)
    app.conf.beat_schedule = {"tick": {"task": TICK_TASK, "schedule": TICK_SECONDS, "options": {"expires": 3600}}}
    _on(signals.after_task_publish, lambda: mark_alive(settings, "beat"))
    with tempfile.TemporaryDirectory() as folder:
        app.Beat(schedule=str(Path(folder) / "beat"), max_interval=TICK_SECONDS, quiet=True).run()
