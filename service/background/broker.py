"""Waking workers on other machines, through Celery."""

import contextlib
import logging
import os
import queue
import threading
from typing import Any
from urllib.parse import parse_qsl, urlencode

from service.settings import Settings

WORK_TASK, WORK_QUEUE = "epifit.work", "epifit.jobs"
_STALE_SECONDS = 60  # a wake-up is of no use later

log = logging.getLogger(__name__)


def celery_app(settings: Settings) -> Any:
    from celery import Celery

    assert settings.broker_url
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]  # they are another program's, and Celery would put them before our settings
    app = Celery("epifit", broker=_verifying(settings.broker_url.get_secret_value()), set_as_current=False)
    app.conf.update(
        task_default_queue=WORK_QUEUE,
        task_ignore_result=True,
        task_publish_retry=False,
        worker_prefetch_multiplier=0,  # no limit, since kombu never frees the slot of an ack that failed
        worker_enable_remote_control=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        broker_connection_timeout=2,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_transport_options={
            "visibility_timeout": _STALE_SECONDS,
            "socket_timeout": 2,
            "socket_connect_timeout": 2,
            "socket_keepalive": True,
            "max_retries": 0,
        },
    )
    return app


def _verifying(url: str) -> str:
    """Kombu accepts any certificate unless the URL says otherwise. Here it is the other way round."""
    if not url.lower().startswith("rediss://"):
        return url
    address, _, query = url.partition("?")
    options = {"ssl_cert_reqs": "required"} | dict(parse_qsl(query))
    options.setdefault("ssl_check_hostname", str("none" not in options["ssl_cert_reqs"].lower()))
    return f"{address}?{urlencode(options)}"


def publish(app: Any, job_id: str) -> None:
    try:
        app.send_task(WORK_TASK, args=[job_id])
    except Exception as error:  # kombu passes on whatever its transport raises
        log.warning("the broker did not take a message (%s); workers will find the job", type(error).__name__)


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
        """What is still unsent is in the database, where workers find it."""
