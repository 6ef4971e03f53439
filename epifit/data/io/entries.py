"""Entries are a table's rows as numbers."""

from dataclasses import dataclass, fields
from datetime import date
from itertools import pairwise

import numpy as np

from epifit.support.arrays import Array, Integers, Mask
from epifit.support.notices import Notice


@dataclass(frozen=True)
class Entries:
    """`published` are moments, and `rows` has each one's position in the table.

    The entries of one region, day and publication make up a report.
    """

    regions: Integers
    days: Integers
    published: Integers
    values: Array  # [entry, series]
    rows: Integers

    def take(self, kept: Mask | Integers | slice) -> "Entries":
        return Entries(self.regions[kept], self.days[kept], self.published[kept], self.values[kept], self.rows[kept])

    def beside(self, other: "Entries") -> "Entries":
        """Give both sets of entries, in order."""
        parts = (np.concatenate([getattr(each, part.name) for each in (self, other)]) for part in fields(self))
        return Entries(*parts).ordered()

    def by_region(self) -> list[slice]:
        edges = [0, *(np.flatnonzero(np.diff(self.regions)) + 1).tolist(), len(self.regions)]
        return [slice(first, end) for first, end in pairwise(edges) if end > first]

    def standing(self) -> "Entries":
        """Give the last for each region and day."""
        return self.take(np.append(self.opens()[1:], True))

    def ordered(self, *within: Integers) -> "Entries":
        """Order them by region, day, any further keys of the table's rows, publication, and then as in the file."""
        return self.take(np.lexsort((self.published, *(key[self.rows] for key in within), self.days, self.regions)))

    def report_starts(self) -> Integers:
        """Give the first entry of each report, once they are ordered."""
        return np.flatnonzero(self.opens(self.published))

    def repeats(self) -> Integers:
        """Give the entries that are not the first of their report."""
        return np.flatnonzero(~self.opens(self.published))

    def report_numbers(self) -> Integers:
        return np.cumsum(self.opens(self.published), dtype=np.int64)

    @property
    def has_revisions(self) -> bool:
        return len(np.unique(self.published)) > 1

    def opens(self, *keys: Integers) -> Mask:
        """Say whether each entry differs from the one before in region, day or any of the keys."""
        return np.any([np.diff(key, prepend=-1) != 0 for key in (self.regions, self.days, *keys)], axis=0)


def notice_about(entries: Entries, which: Integers, names: list[str], code: str, message: str) -> Notice:
    """Make a notice with the regions and the dates of those entries. `names` are all regions'."""
    regions = tuple(names[region] for region in np.unique(entries.regions[which]))
    several = len(regions) > 1
    return Notice(
        code=code,
        message=message,
        region=None if several else regions[0],
        regions=regions if several else None,
        start=date.fromordinal(entries.days[which].min()),
        end=date.fromordinal(entries.days[which].max()),
    )
