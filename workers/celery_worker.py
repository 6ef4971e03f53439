"""The Celery worker and beat.

The worker is a Celery consumer with worker processes of its own. A message only wakes those. They take
jobs from the database, and look there unasked too, so no state of the broker can keep them from one.
"""

import logging
import signal
import threading

from service.background.broker import WORK_QUEUE, WORK_TASK, CeleryWorkers, celery_app
from service.background.repeating import repeat
from service.background.waking import ChildWorkers
from service.settings import Settings
from service.store.database import connect
from service.support.logs import configure_logs
from workers.health import mark

log = logging.getLogger(__name__)


def _until_signalled(settings: Settings) -> threading.Event:
    configure_logs(settings.log_level)
    stop = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stop.set())
    return stop


def run_worker(settings: Settings, concurrency: int) -> None:
    stop, app, children = _until_signalled(settings), celery_app(settings), ChildWorkers(concurrency)
    connect(settings)  # so that a wrong address stops the start, and not each child in turn

    def wake(job_id: str) -> None:
        log.debug("woken for job %s", job_id)
        children.wake(job_id)

    def consume() -> None:
        alone = {"without_gossip": True, "without_mingle": True, "without_heartbeat": True}
        app.WorkController(pool_cls="solo", concurrency=1, queues=[WORK_QUEUE], **alone).start()

    app.task(name=WORK_TASK)(wake)
    tender = repeat(children.tend, 0.25, stop)
    repeat(consume, 1, stop)  # in a thread, so that a silent broker cannot hold up a shutdown
    tender.join()
    children.close()


def run_beat(settings: Settings) -> None:
    """Workers keep the timetable too. Beat keeps it while none is up, holds no state, and is safe to run twice."""
    from workers.tick import TICK_SECONDS, advance  # here, so that a worker starts its processes without the science

    stop, engine, waker = _until_signalled(settings), connect(settings), CeleryWorkers(settings)

    def beat() -> None:
        for job_id in advance(engine, settings):
            waker.wake(job_id)
        mark(settings, "beat")

    repeat(beat, TICK_SECONDS, stop)
    stop.wait()
