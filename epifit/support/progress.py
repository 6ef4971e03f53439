"""Progress reports, which are also the points at which work can be stopped."""

from collections.abc import Callable
from dataclasses import dataclass, replace

Listener = Callable[[float, str], None]


@dataclass(frozen=True)
class Progress:
    """A stretch of the whole job. The listener stops the work by raising."""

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


class Pulse:
    """Lets work that does not know how far it has come repeat the last report, so that it can be stopped."""

    def __init__(self, progress: Progress) -> None:
        self._listener, self._last = progress.listener, (progress.low, progress.stage)
        self.progress = replace(progress, listener=self._report)

    def _report(self, fraction: float, stage: str) -> None:
        self._last = fraction, stage
        self.again()

    def again(self) -> None:
        if self._listener:
            self._listener(*self._last)


SILENT = Progress()
