"""Work that a process does in the background, again and again."""

import logging
import threading
from collections.abc import Callable

from service.store.database import TROUBLE

log = logging.getLogger(__name__)


def repeat(action: Callable[[], object], seconds: float, stop: threading.Event) -> threading.Thread:
    """Run it now and after each pause, whatever goes wrong, until `stop` is set."""

    def loop() -> None:
        while not stop.is_set():
            try:
                action()
            except TROUBLE as error:
                log.warning("the database did not answer: %s", error)
            except Exception:
                log.exception("background work failed")
            stop.wait(seconds)

    thread = threading.Thread(target=loop, daemon=True)
    thread.start()
    return thread
