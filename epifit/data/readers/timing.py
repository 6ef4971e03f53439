"""The last day of the period that each row covers."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from epifit.arrays import Integers
from epifit.data.kinds import Period
from epifit.data.periods import is_monthly, month_end, spacing
from epifit.data.readers import vocabulary
from epifit.data.readers.dates import read_dates, with_year
from epifit.data.readers.options import ReadOptions
from epifit.data.readers.shapes import Long
from epifit.notices import Notice


@dataclass(frozen=True)
class Timing:
    days: Integers
    period: Period | None  # where the file or an option says it
    settled: bool  # whether it is known which day of its period a date is


def read_timing(long: Long, regions: Integers, options: ReadOptions, flows: bool, usual: Period | None) -> Timing:
    """`flows` says that some series adds up over its period. `usual` is the period of the dataset being added to."""
    role = next(name for name in ("date", "week", "month") if name in long.roles)
    (column,), years = long.roles[role], long.roles.get("year", [])
    weeks = role == "week" or vocabulary.says_week(column.header)
    system = options.weeks or vocabulary.numbering([each.header for each in (column, *years)])
    dates = read_dates(
        long.table, with_year(years[0], column, weeks) if years else column, options.date_order, weeks, system == "mmwr"
    )
    if dates.numbered and not system:
        message = (
            "The weeks are read as ISO weeks, which end on Sunday. "
            "For the CDC's, which end on Saturday, set `weeks=mmwr`."
        )
        long.table.notes.append(Notice(code="assumed_weeks", message=message))
    if dates.period:
        return Timing(dates.days, options.period or dates.period, True)
    days, distinct = dates.days, np.unique(dates.days)
    edge = options.dated_by or vocabulary.edge(column.header)
    period = options.period or (usual if len(distinct) < 4 else None)
    if weeks and edge and not period and (len(distinct) < 4 or spacing(distinct).period != "day"):
        period = "week"
    if (period == "month" or (not period and flows and is_monthly(distinct))) and not edge:
        if (moved := month_end(days) != days).any():
            example = date.fromordinal(days[moved][0])
            message = (
                f"Rows are monthly, and {example} is taken to mean its calendar month. "
                "If it ends the period, set `dated_by=end`."
            )
            long.table.notes.append(Notice(code="assumed_months", message=message))
        return Timing(month_end(days), "month", True)
    return Timing(
        _ends(days, regions, period) if edge == "start" else days,
        options.period or (period if weeks else None),
        bool(edge),
    )


def _ends(starts: Integers, regions: Integers, period: Period | None) -> Integers:
    """Spacing is the same seen from either end, so the dates are turned round."""
    whole = spacing(np.unique(starts), period).period
    if whole == "month":
        return month_end(starts) + starts - month_end(starts, -1) - 1
    ends, order = starts.copy(), np.argsort(regions, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(regions[order])) + 1):
        turned, which = np.unique(-starts[rows], return_inverse=True)
        ends[rows] += spacing(turned, period or (whole if len(turned) < 4 else None)).spans[which] - 1
    return ends
