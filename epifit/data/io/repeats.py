"""Unless they are added up, a report's rows are dropped with a note, or refused with an option that parts them."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from epifit.data.io.columns import Column
from epifit.data.io.entries import Entries, notice_about
from epifit.data.io.numbers import holds_numbers
from epifit.data.io.options import bad_file
from epifit.data.io.shapes import Long
from epifit.data.io.strata import everyone, splitters
from epifit.support.advice import all_of, option
from epifit.support.arrays import Integers
from epifit.support.errors import InputError, quote
from epifit.support.notices import Notice

_FEW_CLASHES = 3  # reports of a region whose rows differ. So few can be slips
_CONFLICTS_SHOWN = 5  # each with a note of its own
_SPLITTERS_SHOWN = 4


def single(entries: Entries, long: Long, names: list[str]) -> Entries:
    """Give one entry for each report: the last."""
    entries, table = entries.ordered(), long.table
    repeats = entries.repeats()
    before, again = entries.values[repeats - 1], entries.values[repeats]
    same = ((before == again) | (np.isnan(before) & np.isnan(again))).all(axis=1)
    identical, differing = repeats[same], repeats[~same]
    kept = np.delete(np.arange(len(entries.days)), repeats - 1)
    if len(differing):
        columns = splitters(entries, differing, long)
        if _are_strata(entries, differing, kept, columns):
            raise _refusal(entries, differing[0], columns, long)
        table.notes.extend(_conflicts(entries, differing, long, names))
    if len(identical):
        lines = table.lines_of(np.unique(table.lines[entries.rows[identical]]))
        message = (
            f"Dropped {len(identical):,} identical repeat(s): {lines}. If they are separate cases, set "
            + option("sum", "true")
            + "."
        )
        table.notes.append(notice_about(entries, identical, names, "repeated_row", message))
    return entries.take(kept)


def _are_strata(entries: Entries, differing: Integers, kept: Integers, columns: list[Column]) -> bool:
    """Say whether the rows are strata, which they are if most of a region's reports clash.

    Fewer will do where a column of text tells the rows apart.
    """
    _, first_of_each = np.unique(entries.report_numbers()[differing], return_index=True)
    clashing, regions = differing[first_of_each], entries.regions.max() + 1
    clashes = np.bincount(entries.regions[clashing], minlength=regions)
    reports = np.bincount(entries.regions[kept], minlength=regions)
    if (clashes > np.maximum(reports / 2, _FEW_CLASHES)).any():
        return True
    labelled = bool(columns) and not holds_numbers(columns[0])
    most_of_the_file = len(kept) > 1 and len(clashing) > len(kept) / 2
    return labelled and bool(clashes.max() > _FEW_CLASHES or most_of_the_file)


def _refusal(entries: Entries, example: int, columns: list[Column], long: Long) -> InputError:
    before, again = (long.table.place(row).lower() for row in entries.rows[[example - 1, example]])
    cause = f"Many dates have several rows that differ, as in {before} and {again}"
    if not columns:
        remedy = "To add them up, set " + option("sum", "true") + ". If they are revisions, add an as_of column."
        return bad_file(f"{cause}.", remedy, "sum")
    shown = columns[:_SPLITTERS_SHOWN]
    filters = all_of(option("where", column.header, everyone(column) or column.texts[0]) for column in shown)
    smallest_first = [columns[0], *reversed(long.roles.get("region", []))]
    regions = all_of(option("columns", "region", column.header) for column in smallest_first)
    remedy = (
        "Keep one part with "
        + filters
        + ", add them up with "
        + option("sum", "true")
        + ", give each its own series with "
        + option("split", columns[0].header)
        + ", or make them regions with "
        + regions
        + "."
    )
    headers = ", ".join(quote(column.header) for column in shown)
    return bad_file(f"{cause}: the file is split by {headers}.", remedy, "where")


def _conflicts(entries: Entries, differing: Integers, long: Long, names: list[str]) -> Iterator[Notice]:
    groups = [differing] if len(differing) > _CONFLICTS_SHOWN else list(differing[:, None])
    for group in groups:
        first = group[0]
        before, again = (long.table.place(row) for row in entries.rows[[first - 1, first]])
        more = f", as do {len(group) - 1:,} more pairs about their days" if len(group) > 1 else ""
        message = (
            f"{before} and {again.lower()} disagree about {date.fromordinal(entries.days[first])}{more}. The "
            "later one is used. To add them up, set " + option("sum", "true") + "."
        )
        yield notice_about(entries, group, names, "conflicting_rows", message)
