"""Telling workers that there is work. A lost message costs a delay and never a job, so nothing here may block."""

import contextlib
import logging
import os
import queue
import subprocess
import sys
import threading
from typing import Any, Protocol

from service.settings import Settings

WORK_TASK, TICK_TASK = "epifit.work", "epifit.tick"
WORK_QUEUE, TICK_QUEUE = "epifit.jobs", "epifit.ticks"

log = logging.getLogger(__name__)


class Waker(Protocol):
    def wake(self, job_id: str) -> None: ...

    def tend(self) -> None:
        """Called at the start, and then every second or so."""

    def broker_answers(self) -> bool | None:
        """None where there is no broker."""

    def close(self) -> None: ...


class ChildWorkers:
    """Embedded mode: worker processes, woken by a byte on their standard input. They stop when it closes."""

    def __init__(self, count: int) -> None:
        self._children: list[subprocess.Popen[bytes] | None] = [None] * count

    def tend(self) -> None:
        for slot, child in enumerate(self._children):
            if child is None or child.poll() is not None:
                if child:
                    log.warning("a worker exited with status %s, and is being replaced", child.returncode)
                # -P keeps the current folder, which may hold another package called `workers`, off the path.
                command = [sys.executable, "-P", "-m", "workers.embedded", str(slot)]
                child = subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0)
                assert child.stdin
                with contextlib.suppress(AttributeError, OSError):  # not on Windows before Python 3.12
                    os.set_blocking(child.stdin.fileno(), False)
                self._children[slot] = child

    def wake(self, job_id: str) -> None:
        for child in self._children:
            if child and child.stdin:
                with contextlib.suppress(OSError, ValueError):
                    child.stdin.write(b".")

    def broker_answers(self) -> None:
        return None

    def close(self) -> None:
        children = [child for child in self._children if child and child.stdin]
        for child in children:
            assert child.stdin
            child.stdin.close()
        for child in children:
            try:
                child.wait(5)
            except subprocess.TimeoutExpired:
                child.kill()


def celery_app(settings: Settings) -> Any:
    from celery import Celery

    assert settings.broker_url
    app = Celery("epifit", broker=settings.broker_url.get_secret_value(), set_as_current=False)
    hard_limit = settings.job_seconds + 60  # behind the worker's own limit, which records the cause
    app.conf.update(
        task_default_queue=WORK_QUEUE,
        task_routes={TICK_TASK: {"queue": TICK_QUEUE}},
        task_ignore_result=True,
        task_acks_late=True,
        task_reject_on_worker_lost=True,
        task_time_limit=hard_limit,
        task_publish_retry=False,
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        broker_connection_timeout=2,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_transport_options={
            "visibility_timeout": hard_limit + 60,
            "socket_timeout": 2,
            "socket_connect_timeout": 2,
            "socket_keepalive": True,
            "max_retries": 0,
        },
    )
    return app


def publish(app: Any, job_id: str) -> None:
    try:
        app.send_task(WORK_TASK, args=[job_id])
    except Exception as error:  # kombu passes on whatever its transport raises
        log.warning("the broker did not take a message (%s); a sweep will send it again", type(error).__name__)


class CeleryWorkers:
    """Publishes from a thread of its own, so that a silent broker cannot hold up a request."""

    def __init__(self, settings: Settings) -> None:
        self._app = celery_app(settings)
        self._waiting: queue.Queue[str] = queue.Queue(maxsize=16)
        threading.Thread(target=self._send, name="publisher", daemon=True).start()

    def _send(self) -> None:
        while True:
            publish(self._app, self._waiting.get())

    def wake(self, job_id: str) -> None:
        with contextlib.suppress(queue.Full):
            self._waiting.put_nowait(job_id)

    def tend(self) -> None:
        """They are other people's processes."""

    def broker_answers(self) -> bool:
        try:
            with self._app.connection_for_write() as connection:
                connection.ensure_connection(max_retries=0)
        except Exception:
            return False
        return True

    def close(self) -> None:
        """What is still unsent is in the database, for the next sweep."""
