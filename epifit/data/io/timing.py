"""This module finds the last day of the period that each row covers."""

import re
from dataclasses import dataclass
from datetime import date

import numpy as np

from epifit.data.io import vocabulary
from epifit.data.io.clocks import Clock, are_eastern_midnights, in_zone, midnight_note
from epifit.data.io.columns import Column, Table
from epifit.data.io.dates import LONGEST_STAMP, Dates, is_bare, read_dates
from epifit.data.io.layout import TIMES
from epifit.data.io.options import ReadOptions
from epifit.data.io.ranges import ends_of, read_ranges
from epifit.data.io.shapes import Long
from epifit.data.io.years import with_week_years, with_year
from epifit.data.kinds import Period, Step
from epifit.data.periods import WEEK, is_monthly, month_end, spacing
from epifit.support.advice import option
from epifit.support.arrays import Integers

_TELLING_DATES = 4  # fewer do not show their period
_SUNDAY_WEEK = re.compile(r"(?<![a-z])(ew|sunw) ?\d", re.IGNORECASE)  # an epidemiological week, or DHIS2's from Sunday


@dataclass(frozen=True)
class Timing:
    days: Integers
    period: Period | None  # where the file or an option says it
    settled: bool  # whether it is known which day of its period a date is
    midnights: bool = False  # its timestamps were taken for local midnights in UTC


def read_timing(long: Long, regions: Integers, options: ReadOptions, flows: bool, usual: Period | None) -> Timing:
    """`flows` says that some series adds up over its period. `usual` is the period of the dataset being added to."""
    table, role = long.table, next(name for name in TIMES if name in long.roles)
    if ends := ends_of(long.roles[role]):
        return Timing(*read_ranges(table, *ends, regions, options, flows), settled=True)
    (column,) = long.roles[role]
    weeks = role == "week" or vocabulary.says_week(column.header)
    dates = _labelled_dates(table, column, long.roles.get("year", []), weeks, options)
    if dates.period:
        return Timing(dates.days, options.period or dates.period, settled=True)

    # Each row has one date, which may be any day of its period.
    days, midnights = _local_days(table, column, dates.days, options.timezone)
    distinct, edge = np.unique(days), options.dated_by or vocabulary.edge(column.header)
    period = options.period or (usual if len(distinct) < _TELLING_DATES else None)
    declared = options.period
    if options.absent and not period:
        declared = period = sparse_period(days)
    if weeks and edge and not period and not _are_daily(distinct):
        period = "week"
    monthly = period == "month" or (not period and flows and is_monthly(distinct))
    if monthly and not edge:
        return Timing(_calendar_months(table, days), "month", settled=True, midnights=midnights)
    last_days = _ends(days, regions, period) if edge == "start" else days
    return Timing(last_days, declared or (period if weeks else None), settled=bool(edge), midnights=midnights)


def sparse_period(days: Integers) -> Step:
    """Give the period of rows that leave out many periods, so that their usual distance says little."""
    seen = np.unique(days)
    if len(seen) < _TELLING_DATES:
        return "day"
    end_months, begin_months = (month_end(seen) == seen).all(), (month_end(seen - 1) == seen - 1).all()
    if end_months or begin_months:
        return "month"
    return "day" if (np.diff(seen) % WEEK).any() else "week"


def _labelled_dates(table: Table, column: Column, years: list[Column], weeks: bool, options: ReadOptions) -> Dates:
    system = options.weeks or vocabulary.numbering([each.header for each in (column, *years)])
    if years:
        column = with_year(table, years[0], column, weeks)
    if not system and _SUNDAY_WEEK.search(column.texts[0][:LONGEST_STAMP]):
        system = "mmwr"
        message = (
            "The weeks are read as the CDC's epidemiological weeks, which end on Saturday. For ISO weeks, which "
            "end on Sunday, set " + option("weeks", "iso") + "."
        )
        table.note("assumed_weeks", message)
    elif not system and weeks and any(map(is_bare, column.texts)):
        message = (
            "The weeks are read as ISO weeks, which end on Sunday. For the CDC's, which end on Saturday, set "
            + option("weeks", "mmwr")
            + "."
        )
        table.note("assumed_weeks", message)
    return read_dates(table, with_week_years(table, column, weeks), options.date_order, weeks, system == "mmwr")


def _local_days(table: Table, column: Column, days: Integers, zone: str | None) -> tuple[Integers, bool]:
    """Give the dates where the reports were made, and whether that was guessed from their being midnights."""
    clock = Clock.of(column)
    if zone:
        return in_zone(column, clock, days, zone), False
    if not are_eastern_midnights(clock, days):
        return days, False
    table.note("assumed_timezone", midnight_note(column, days + 1))
    return days + 1, True


def _are_daily(distinct: Integers) -> bool:
    return len(distinct) >= _TELLING_DATES and spacing(distinct).period == "day"


def _calendar_months(table: Table, days: Integers) -> Integers:
    """Give the last day of each day's month."""
    ends = month_end(days)
    if (ends != days).any():
        example = date.fromordinal(days[ends != days][0])
        message = (
            f"Rows are monthly, and {example} is taken to mean its calendar month. If it ends the period, set "
            + option("dated_by", "end")
            + "."
        )
        table.note("assumed_months", message)
    return ends


def _ends(starts: Integers, regions: Integers, period: Period | None) -> Integers:
    """Spacing is the same seen from either end, so the dates are turned round."""
    whole = spacing(np.unique(starts), period).period
    if whole == "month":
        days_into_month = starts - month_end(starts, -1) - 1
        return month_end(starts) + days_into_month
    ends, order = starts.copy(), np.argsort(regions, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(regions[order])) + 1):
        turned, which = np.unique(-starts[rows], return_inverse=True)
        ends[rows] += spacing(turned, period or (whole if len(turned) < _TELLING_DATES else None)).spans[which] - 1
    return ends
