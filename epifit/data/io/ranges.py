"""This module reads periods that are given by their first and their last day."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from epifit.data.io.clocks import Clock, in_zone
from epifit.data.io.columns import Column, Table
from epifit.data.io.dates import both_ends, date_order, read_dates
from epifit.data.io.options import ReadOptions, bad_file
from epifit.data.kinds import Period
from epifit.data.periods import WEEK, month_end
from epifit.support.advice import option
from epifit.support.arrays import Integers


def ends_of(columns: Sequence[Column]) -> tuple[Column, Column] | None:
    """Give the columns of first and of last days, if there are two, or one whose cells hold both."""
    if len(columns) == 2:
        return columns[0], columns[1]
    (column,) = columns
    if not both_ends(column.texts[0]):
        return None
    pairs = [both_ends(text) or (text, text) for text in column.texts]
    return replace(column, texts=[first for first, _ in pairs]), replace(column, texts=[last for _, last in pairs])


def read_ranges(
    table: Table, firsts: Column, lasts: Column, regions: Integers, options: ReadOptions, flows: bool
) -> tuple[Integers, Period | None]:
    """Give each row's last day, and the period that they show.

    `flows` says that some series adds up over its period.
    """
    order = options.date_order or date_order(table, [firsts, lasts])
    starts, ends = (_days(table, column, order, options.timezone) for column in (firsts, lasts))
    if (starts > ends).any():
        cause = f"{table.place(int(np.argmax(starts > ends)))} has a period that ends before it starts."
        raise bad_file(
            cause,
            "Correct it. With two headers for " + option("columns", "date", "Header") + ", give the first day's first.",
        )
    rows = _first_of_each(regions, ends)
    follows = np.flatnonzero(np.diff(regions[rows]) == 0)
    earlier, later = rows[follows], rows[follows + 1]
    mostly_touching = (starts[later] == ends[earlier]).sum() > len(later) / 2
    if (ends > starts).all() and mostly_touching:
        ends = ends - 1  # each is given by the day on which the next begins
    if options.period:
        return ends, options.period
    uncovered = starts[later] - ends[earlier] - 1
    if flows and not options.sum and (uncovered < 0).any():
        one, other = (table.place(each[np.argmax(uncovered < 0)]) for each in (earlier, later))
        remedy = (
            "Give periods that do not. If the values are rolling sums, read them as "
            + option("kinds", "NAME", "stock")
            + "."
        )
        raise bad_file(f"{one} and {other.lower()} cover periods that overlap.", remedy)
    if period := _usual_period(starts, ends):
        return ends, period
    if not uncovered.any():
        return ends, "since_previous"
    if flows and np.ptp(ends - starts):
        first = date.fromordinal(ends[earlier][np.argmax(uncovered != 0)] + 1)
        message = (
            f"The periods differ in length and leave days out, the first on {first}. "
            "A row may be taken to cover those days too. To prevent that, give them a row with no value."
        )
        table.note("uneven_periods", message)
    return ends, None


def _days(table: Table, column: Column, order: str, zone: str | None) -> Integers:
    days = read_dates(table, column, order).days
    return in_zone(column, Clock.of(column), days, zone) if zone else days


def _first_of_each(regions: Integers, ends: Integers) -> Integers:
    """Give a row for each region and last day, in their order."""
    order = np.lexsort((ends, regions))
    return order[(np.diff(regions[order], prepend=-1) != 0) | (np.diff(ends[order], prepend=-1) != 0)]


def _usual_period(starts: Integers, ends: Integers) -> Period | None:
    lengths = ends - starts + 1
    if (lengths == 1).all():
        return "day"
    if (lengths == WEEK).all():
        return "week"
    calendar_months = (month_end(starts) == ends) & (month_end(starts, -1) == starts - 1)
    return "month" if calendar_months.all() else None
