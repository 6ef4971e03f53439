"""A worker of embedded mode. `epifit serve` starts it, and wakes it through standard input."""

import logging
import os
import signal
import sys
import threading
import uuid
from contextlib import suppress

from service.operations.logs import configure_logs
from service.operations.presence import check_in, check_out
from service.operations.repeating import repeat
from service.settings import load_settings
from service.store.database import TROUBLE, connect
from workers.running import run_next
from workers.tick import TICK_SECONDS, tick
from workers.warmup import warm_up

_IDLE_SECONDS = 0.25  # between looks for jobs that nobody announces, such as another worker's

log = logging.getLogger("workers.embedded")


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
        shut_down()  # the server has closed the pipe, or has died
        woken.set()

    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, shut_down)
    threading.Thread(target=listen, daemon=True).start()
    warm_up(backwards=bool(slot % 2))
    warm.set()
    engine, worker_id = connect(settings), uuid.uuid4().hex
    present = repeat(lambda: check_in(engine, worker_id), settings.lease_seconds / 4, stop)
    repeat(lambda: tick(engine, settings), TICK_SECONDS, stop)
    log.info("a worker is ready")
    while not stop.is_set():
        woken.clear()
        try:
            if not run_next(engine, settings, stop.is_set):
                woken.wait(_IDLE_SECONDS)
        except TROUBLE as error:
            log.warning("the database did not answer: %s", error)
            stop.wait(1)
    present.join()
    with suppress(*TROUBLE):
        check_out(engine, worker_id)


if __name__ == "__main__":
    main(int(sys.argv[1]))
