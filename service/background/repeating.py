"""Work that a process does in the background, again and again."""

import logging
import threading
import time
from collections.abc import Callable

from service.store.database import TROUBLE, log_trouble

log = logging.getLogger(__name__)


def repeat(action: Callable[[], object], seconds: float, stop: threading.Event, share: float = 1) -> threading.Thread:
    """Run it now and after each pause, whatever goes wrong, until `stop` is set.

    The pauses grow, up to ten minutes, so that it takes at most `share` of the time.
    """

    def loop() -> None:
        while not stop.is_set():
            begun = time.monotonic()
            try:
                action()
            except TROUBLE as error:
                log_trouble(error)
            except Exception:
                log.exception("background work failed")
            stop.wait(max(seconds, min((time.monotonic() - begun) * (1 / share - 1), 600)))

    thread = threading.Thread(target=loop, daemon=True)
    thread.start()
    return thread
