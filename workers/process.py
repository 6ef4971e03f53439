"""A worker process. `epifit serve` or `epifit-worker` starts it, and wakes it through standard input."""

import logging
import os
import signal
import sys
import threading
import time
import uuid
from contextlib import suppress

from service.alerts.dispatcher import Dispatcher
from service.background.repeating import repeat
from service.operations.presence import check_in, check_out, pulse
from service.settings import load_settings
from service.store.database import TROUBLE, connect, log_trouble
from service.support.logs import configure_logs
from workers.health import mark
from workers.running import run_next
from workers.tick import TICK_SECONDS, advance, tidy
from workers.warmup import warm_up

_IDLE_SECONDS = 0.25  # between looks for jobs that nobody announces, such as another worker's
_TIDYING_SHARE = 0.01  # of a core, however large the store

log = logging.getLogger("workers.process")


def main(slot: int) -> None:
    settings = load_settings()
    configure_logs(settings.log_level)
    with suppress(AttributeError):  # the API comes first when every core is busy; Windows has no nice
        os.nice(5)
    stop, woken, warm = threading.Event(), threading.Event(), threading.Event()

    def shut_down(*_: object) -> None:
        if not warm.is_set():
            os._exit(0)
        stop.set()

    def listen() -> None:
        while os.read(0, 4096):
            woken.set()
        shut_down()  # the parent has closed the pipe, or has died
        woken.set()

    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, shut_down)
    threading.Thread(target=listen, daemon=True).start()
    warm_up(backwards=bool(slot % 2))
    warm.set()
    engine, worker_id = connect(settings), uuid.uuid4().hex
    free_since: float | None = time.monotonic()

    def report() -> None:
        since = free_since
        check_in(engine, worker_id, since and time.monotonic() - since)
        with engine.connect() as db:
            state = pulse(db, settings.lease_seconds)
        if worker_id in state.stalled:
            mark(settings, "worker", f"A worker is free while a job has waited for {state.longest_wait:.0f} s.")
        else:
            mark(settings, "worker", f"{len(state.overdue)} schedule(s) are overdue." if state.overdue else None)

    def claimed() -> None:
        nonlocal free_since
        free_since = None

    present = repeat(report, settings.lease_seconds / 4, stop)
    repeat(lambda: advance(engine, settings), TICK_SECONDS, stop)
    repeat(lambda: tidy(engine, settings), TICK_SECONDS, stop, share=_TIDYING_SHARE)
    dispatcher = Dispatcher(engine, settings)
    repeat(dispatcher.dispatch, _IDLE_SECONDS, stop)
    repeat(dispatcher.renew, settings.lease_seconds / 4, stop)
    log.info("a worker is ready")
    while not stop.is_set():
        woken.clear()
        try:
            if not run_next(engine, settings, stop.is_set, claimed):
                woken.wait(_IDLE_SECONDS)
        except TROUBLE as error:
            log_trouble(error)
            stop.wait(1)
        free_since = free_since or time.monotonic()
    present.join(2)
    with suppress(*TROUBLE):
        check_out(engine, worker_id)


if __name__ == "__main__":
    main(int(sys.argv[1]))
