"""Printing results as Markdown, ready for the docs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Target:
    work: str
    measured: str
    ratio: str = ""
    target: str = ""
    met: bool = True

    def row(self) -> list[str]:
        return [self.work, self.measured, self.ratio, self.target + ("" if self.met else ": **missed**")]


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
