"""Several rows for one date and region: added up, or dropped with a note,
or refused with the option that parts them.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, fields
from datetime import date
from itertools import pairwise

import numpy as np

from epifit.data.readers.columns import Column
from epifit.data.readers.numbers import holds_numbers
from epifit.data.readers.options import bad_file, option
from epifit.data.readers.shapes import Long
from epifit.data.readers.table import some
from epifit.data.regions import fold
from epifit.support.arrays import Array, Integers, Mask
from epifit.support.errors import quote
from epifit.support.notices import Notice

_EVERYONE = re.compile(
    r"(all|total[ei]?|overall|tutt[ie]|gesamt|insgesamt|alle|tou[st]|todos|both)(ages|agegroups|sexes|persons)?"
)


@dataclass(frozen=True)
class Entries:
    """Rows as numbers. `published` are moments, and `rows` has each one's position in the table."""

    regions: Integers
    days: Integers
    published: Integers
    values: Array  # [entry, series]
    rows: Integers

    def take(self, kept: Mask | Integers) -> "Entries":
        return Entries(self.regions[kept], self.days[kept], self.published[kept], self.values[kept], self.rows[kept])

    def beside(self, other: "Entries") -> "Entries":
        """Both sets of entries, in order."""
        parts = (np.concatenate([getattr(each, part.name) for each in (self, other)]) for part in fields(self))
        return Entries(*parts).ordered()

    def by_region(self) -> list[slice]:
        edges = [0, *(np.flatnonzero(np.diff(self.regions)) + 1).tolist(), len(self.regions)]
        return [slice(first, end) for first, end in pairwise(edges) if end > first]

    def standing(self) -> "Entries":
        """The last for each region and day."""
        return self.take(np.append(self.opens()[1:], True))

    def ordered(self, *within: Integers) -> "Entries":
        """By region, day, any further keys of the table's rows, publication, and then as in the file."""
        return self.take(np.lexsort((self.published, *(key[self.rows] for key in within), self.days, self.regions)))

    def opens(self, *keys: Integers) -> Mask:
        """Whether each entry differs from the one before in region, day or any of the keys."""
        return np.any([np.diff(key, prepend=-1) != 0 for key in (self.regions, self.days, *keys)], axis=0)


def single(entries: Entries, long: Long, names: list[str]) -> Entries:
    """One entry for each region, day and publication: the last."""
    entries, table = entries.ordered(), long.table
    later = np.flatnonzero(~entries.opens(entries.published))
    old, new = entries.values[later - 1], entries.values[later]
    same = ((old == new) | (np.isnan(old) & np.isnan(new))).all(axis=1)
    kept = np.delete(np.arange(len(entries.days)), later - 1)
    if len(differing := later[~same]):
        _refuse_strata(entries, differing, kept, long)
        table.notes.extend(_conflicts(entries, differing, long, names))
    if same.any():
        lines = some(np.unique(table.lines[entries.rows[later[same]]]), table.unit)
        message = f"Dropped {same.sum():,} identical repeat(s): {lines}. If they are separate cases, set `sum=true`."
        table.notes.append(_about(entries, later[same], names, "repeated_row", message))
    return entries.take(kept)


def _about(entries: Entries, which: Integers, names: list[str], code: str, message: str) -> Notice:
    regions = tuple(names[region] for region in np.unique(entries.regions[which]))
    first, last = date.fromordinal(entries.days[which].min()), date.fromordinal(entries.days[which].max())
    several = len(regions) > 1
    return Notice(
        code=code,
        message=message,
        region=None if several else regions[0],
        regions=regions if several else None,
        start=first,
        end=last,
    )


def _conflicts(entries: Entries, later: Integers, long: Long, names: list[str]) -> Iterator[Notice]:
    for which in [later] if len(later) > 5 else later[:, None]:
        old, new = (long.table.place(row) for row in entries.rows[[which[0] - 1, which[0]]])
        more = f", as do {len(which) - 1:,} more pairs about their days" if len(which) > 1 else ""
        message = (
            f"{old} and {new.lower()} disagree about {date.fromordinal(entries.days[which[0]])}{more}. "
            "The later one is used. To add them up, set `sum=true`."
        )
        yield _about(entries, which, names, "conflicting_rows", message)


def _splitters(entries: Entries, later: Integers, long: Long) -> list[Column]:
    """The unread columns that tell apart the rows of one date and region, those of text first."""
    found = []
    keys: Integers = np.cumsum(entries.opens(entries.published), dtype=np.int64)
    for column in sorted(long.others, key=lambda each: (holds_numbers(each), len(each.texts))):
        finer = np.unique(keys * len(column.texts) + column.codes[entries.rows], return_inverse=True)[1]
        left = len(keys) - len(np.unique(keys))
        if left and 0.1 * min(left, len(later)) <= left - (len(finer) - finer.max() - 1) > 0:
            found.append(column)
            keys = finer
    return found


def _everyone(column: Column) -> str | None:
    return next(
        (text for text in column.texts if _EVERYONE.fullmatch(fold(text[:40])) or text.strip() in ("00+", "0+")), None
    )


def _refuse_strata(entries: Entries, later: Integers, kept: Integers, long: Long) -> None:
    cells = np.cumsum(entries.opens(entries.published))
    clashes = later[np.diff(cells[later], prepend=-1) != 0]
    counts, dates = (
        np.bincount(entries.regions[each], minlength=entries.regions.max() + 1) for each in (clashes, kept)
    )
    splitters = _splitters(entries, later, long)
    labelled = splitters and not holds_numbers(splitters[0]) and (counts.max() > 3 or 2 * len(clashes) > len(kept) > 1)
    if not (labelled or (counts > np.maximum(dates / 2, 3)).any()):
        return
    old, new = (long.table.place(row).lower() for row in entries.rows[[later[0] - 1, later[0]]])
    cause = f"Many dates have several rows that differ, as in {old} and {new}"
    if not splitters:
        raise bad_file(
            f"{cause}.", "To add them up, set `sum=true`. If they are revisions, add an as_of column.", "sum"
        )
    filters = " and ".join(option("where", each.header, _everyone(each) or each.texts[0]) for each in splitters[:4])
    headers = [*(each.header for each in long.roles.get("region", ())), splitters[0].header][::-1]
    regions = " and ".join(option("columns", "region", header) for header in headers)
    remedy = f"Keep one part with {filters}, add them up with `sum=true`, or make them regions with {regions}."
    raise bad_file(
        f"{cause}: the file is split by {', '.join(quote(each.header) for each in splitters[:4])}.", remedy, "where"
    )


def summed(entries: Entries, long: Long, names: list[str], cases: bool, adds: bool) -> Entries:
    """Each stratum keeps its last published value until it is revised, unless each publication `adds` to the last.

    Rows that are `cases` have no strata.
    """
    entries = entries.ordered()
    later = np.flatnonzero(~entries.opens(entries.published))
    strata = [] if cases else _splitters(entries, later, long)
    for column in (each for each in strata if _everyone(each)):
        cause = (
            f"{quote(column.header)} has rows for {quote(_everyone(column))} beside its parts, which would count twice."
        )
        raise bad_file(
            cause, f"Keep those with {option('where', column.header, _everyone(column))}, or list the parts.", "where"
        )
    # The last column counts the parts that have no value, since a sum without them would be too low.
    change = np.hstack([np.nan_to_num(entries.values), np.isnan(entries.values)])
    if not adds and len(np.unique(entries.published)) > 1:
        codes = [each.codes for each in strata]
        entries = entries.ordered(*codes)
        keys = [each[entries.rows] for each in codes]
        firsts = np.flatnonzero(entries.opens(*keys, entries.published))
        change = np.add.reduceat(np.hstack([np.nan_to_num(entries.values), np.isnan(entries.values)]), firsts)
        revises = ~entries.opens(*keys)[firsts]
        change[revises] -= change[np.flatnonzero(revises) - 1]
        entries = entries.take(firsts)
        order = np.lexsort((entries.published, entries.days, entries.regions))
        entries, change = entries.take(order), change[order]
    firsts = np.flatnonzero(entries.opens(entries.published))
    parts, sums, entries = np.diff(firsts, append=len(change)), np.add.reduceat(change, firsts), entries.take(firsts)
    for revision in np.flatnonzero(~entries.opens()):
        sums[revision] += sums[revision - 1]
    values, absent = np.hsplit(sums, 2)
    if len(partial := np.flatnonzero(((absent > 0) & (absent < parts[:, None])).any(axis=1))):
        message = (
            f"{len(partial):,} sum(s) lack the value of a part, and so are missing. To leave a part out, set `where`."
        )
        long.table.notes.append(_about(entries, partial, names, "partial_sum", message))
    if not cases and len(np.unique(entries.published)) == 1:
        most = np.zeros(len(names), np.int64)
        np.maximum.at(most, entries.regions, parts)
        if len(short := np.flatnonzero(parts < most[entries.regions])):
            first = date.fromordinal(entries.days[short].min())
            message = (
                f"{len(short):,} sum(s) have fewer rows than others of their region, the first on {first}. "
                "They may be too low."
            )
            long.table.notes.append(_about(entries, short, names, "uneven_sum", message))
    return Entries(entries.regions, entries.days, entries.published, np.where(absent > 0, np.nan, values), entries.rows)


def lists_cases(entries: Entries) -> bool:
    """Whether the number of rows varies from day to day as cases do, where a table of strata has the same each day."""
    entries = entries.ordered()
    firsts = np.flatnonzero(entries.opens(entries.published))
    earliest = entries.opens()[firsts]  # a revision may give only the parts that changed
    parts, again = np.diff(firsts, append=len(entries.days))[earliest], np.diff(entries.regions[firsts][earliest]) == 0
    return bool(again.any() and (np.diff(parts)[again] != 0).mean() > 0.25)
