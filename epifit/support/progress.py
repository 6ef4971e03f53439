"""Progress reports are also the points at which work can be stopped."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace

Listener = Callable[[float, str], None]


@dataclass(frozen=True)
class Progress:
    """It is a stretch of the whole job. The listener stops the work by raising."""

    listener: Listener | None = None
    low: float = 0.0
    high: float = 1.0
    stage: str = "fitting"

    def __call__(self, fraction: float) -> None:
        if self.listener:
            self.listener(self._overall(fraction), self.stage)

    def part(self, low: float, high: float, stage: str | None = None) -> "Progress":
        return replace(self, low=self._overall(low), high=self._overall(high), stage=stage or self.stage)

    def share(self, index: int, count: int, stage: str | None = None) -> "Progress":
        return self.part(index / count, (index + 1) / count, stage)

    def _overall(self, fraction: float) -> float:
        return self.low + (self.high - self.low) * min(fraction, 1.0)


SILENT = Progress()

_REPEAT_LAST_REPORT: ContextVar[Callable[[], None]] = ContextVar("repeat_last_report", default=lambda: None)


@contextmanager
def pulsing(progress: Progress) -> Iterator[Progress]:
    """Give the same progress, with its last report remembered for `pulse`."""
    listener, last = progress.listener or (lambda *_: None), (progress.low, progress.stage)

    def report(fraction: float, stage: str) -> None:
        nonlocal last
        last = fraction, stage
        listener(*last)

    token = _REPEAT_LAST_REPORT.set(lambda: listener(*last))
    try:
        yield replace(progress, listener=report)
    finally:
        _REPEAT_LAST_REPORT.reset(token)


def pulse() -> None:
    """Repeat the last report, so that work which does not know how far it has come can still be stopped."""
    _REPEAT_LAST_REPORT.get()()
