"""Telling workers that there is work. They also look for themselves, so a lost message costs a moment and no more."""

import contextlib
import logging
import os
import subprocess
import sys
from typing import Protocol

log = logging.getLogger(__name__)


class Waker(Protocol):
    def wake(self, job_id: str) -> None:
        """It must not block."""

    def tend(self) -> None:
        """Called at the start, and then every second or so."""

    def broker_answers(self) -> bool | None:
        """None where there is no broker."""

    def close(self) -> None: ...


class ChildWorkers:
    """Worker processes, woken by a byte on their standard input. They stop when it closes."""

    def __init__(self, count: int) -> None:
        self._children: list[subprocess.Popen[bytes] | None] = [None] * count

    def tend(self) -> None:
        for slot, child in enumerate(self._children):
            if child is None or child.poll() is not None:
                if child:
                    log.warning("a worker exited with status %s, and is being replaced", child.returncode)
                # -P keeps the current folder, which may hold another package called `workers`, off the path.
                command = [sys.executable, "-P", "-m", "workers.process", str(slot)]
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
