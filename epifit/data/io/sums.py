"""This module adds up the rows of each report."""

from dataclasses import replace
from datetime import date

import numpy as np

from epifit.data.io.columns import Column
from epifit.data.io.entries import Entries, notice_about
from epifit.data.io.options import bad_file
from epifit.data.io.shapes import Long
from epifit.data.io.strata import everyone, splitters
from epifit.support.advice import option
from epifit.support.arrays import Array, Integers
from epifit.support.errors import quote


def summed(entries: Entries, long: Long, names: list[str], cases: bool, adds: bool) -> Entries:
    """Each stratum keeps its last published value until it is revised, unless each publication `adds` to the last.

    Rows that are `cases` have no strata.
    """
    entries = entries.ordered()
    strata = [] if cases else splitters(entries, entries.repeats(), long)
    _refuse_wholes_beside_parts(strata)
    # Beside each series, a column counts the parts that have no value, since a sum without them would be too low.
    tallies = replace(entries, values=np.hstack([np.nan_to_num(entries.values), np.isnan(entries.values)]))
    if not adds and entries.has_revisions:
        tallies = _as_increments(tallies, strata)
    starts = tallies.report_starts()
    reports, parts = tallies.take(starts), np.diff(starts, append=len(tallies.days))
    totals = np.add.reduceat(tallies.values, starts)
    for revision in np.flatnonzero(~reports.opens()):
        totals[revision] += totals[revision - 1]
    values, absent = np.hsplit(totals, 2)
    _note_partial_sums(reports, absent, parts, long, names)
    if not cases and not reports.has_revisions:
        _note_uneven_sums(reports, parts, long, names)
    return replace(reports, values=np.where(absent > 0, np.nan, values))


def _refuse_wholes_beside_parts(strata: list[Column]) -> None:
    for column in strata:
        if whole := everyone(column):
            cause = f"{quote(column.header)} has rows for {quote(whole)} beside its parts, which would count twice."
            remedy = "Keep those with " + option("where", column.header, whole) + ", or list the parts."
            raise bad_file(cause, remedy, "where")


def _as_increments(entries: Entries, strata: list[Column]) -> Entries:
    """Give an entry for each publication of each stratum, which holds its change from that stratum's last."""
    entries = entries.ordered(*(column.codes for column in strata))
    stratum = [column.codes[entries.rows] for column in strata]
    starts = np.flatnonzero(entries.opens(*stratum, entries.published))
    values = np.add.reduceat(entries.values, starts)
    revisions = np.flatnonzero(~entries.opens(*stratum)[starts])
    values[revisions] -= values[revisions - 1]
    return replace(entries.take(starts), values=values).ordered()


def _note_partial_sums(reports: Entries, absent: Array, parts: Integers, long: Long, names: list[str]) -> None:
    lacks_some = (absent > 0) & (absent < parts[:, None])
    if len(partial := np.flatnonzero(lacks_some.any(axis=1))):
        message = (
            f"{len(partial):,} sum(s) lack the value of a part, and so are missing. To leave a part out, set "
            + option("where")
            + "."
        )
        long.table.notes.append(notice_about(reports, partial, names, "partial_sum", message))


def _note_uneven_sums(reports: Entries, parts: Integers, long: Long, names: list[str]) -> None:
    most_parts = np.zeros(len(names), np.int64)
    np.maximum.at(most_parts, reports.regions, parts)
    if len(short := np.flatnonzero(parts < most_parts[reports.regions])):
        first = date.fromordinal(reports.days[short].min())
        message = (
            f"{len(short):,} sum(s) have fewer rows than others of their region, the first on {first}. "
            "They may be too low."
        )
        long.table.notes.append(notice_about(reports, short, names, "uneven_sum", message))
