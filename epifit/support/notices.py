"""A notice is something that a reader of a dataset or a result ought to know."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, SkipValidation


def _optional(description: str) -> Any:
    return Field(None, description=description, exclude_if=lambda value: value is None)


class Notice(BaseModel):
    """It is a warning or a quality note, with a stable code for programs, and plain words for people."""

    model_config = ConfigDict(frozen=True)

    code: str
    message: SkipValidation[str]  # which would turn an `Advice` into plain text
    region: str | None = None
    series: str | None = None
    regions: tuple[str, ...] | None = _optional("In place of region, where it holds for several")
    start: date | None = _optional("The first day that it touches, if not all")
    end: date | None = _optional("The last day that it touches, if not all")

    def touches(self, region: str, first: date, last: date) -> bool:
        here = self.region in (None, region) and (self.regions is None or region in self.regions)
        return here and (self.start or first) <= last and (self.end or last) >= first


def merged(notes: Iterable[Notice], alike: bool = False) -> list[Notice]:
    """Make one note for all the regions that share it.
    With `alike`, its words may differ, and the first's are the example.
    """
    groups: dict[object, list[Notice]] = {}
    for note in dict.fromkeys(notes):
        groups.setdefault((note.code, note.series, alike or note.message) if note.region else note, []).append(note)
    return [note for group in groups.values() for note in _as_one(group)]


def _as_one(group: list[Notice]) -> list[Notice]:
    first, regions = group[0], tuple(dict.fromkeys(note.region for note in group))
    if len(regions) == 1:
        return group
    same = len({note.message for note in group}) == 1
    message = first.message if same else f"In {len(regions)} regions, such as {first.region}: " + first.message
    starts, ends = ([day for note in group if (day := getattr(note, edge))] for edge in ("start", "end"))
    span = {"start": min(starts, default=None), "end": max(ends) if len(ends) == len(group) else None}
    return [first.model_copy(update={"message": message, "region": None, "regions": regions, **span})]
