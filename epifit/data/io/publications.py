"""This module finds when each row was published, and which of a file's two dates says so."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from epifit.data.io import vocabulary
from epifit.data.io.clocks import DAY, Clock, are_eastern_midnights, in_zone
from epifit.data.io.columns import Column, Table
from epifit.data.io.dates import read_dates
from epifit.data.io.headers import Headers
from epifit.data.io.layout import ColumnLayout
from epifit.data.io.numbers import is_blank
from epifit.data.io.options import ReadOptions
from epifit.data.io.shapes import Long
from epifit.data.io.timing import Timing, read_timing
from epifit.data.kinds import Step
from epifit.data.periods import WEEK, month_end, spacing
from epifit.data.regions import fold
from epifit.data.vintages import UNDATED
from epifit.support.advice import option
from epifit.support.arrays import Integers
from epifit.support.errors import InputError, quote

# A moment is a day's ordinal times this, plus its time in UTC from a day earlier, which no offset can make negative.
MOMENTS_A_DAY = 4 * DAY
_REPORTED_LATER = 0.9  # the share of rows whose report date is not before their period's end, if it is a publication


def dated_layout(table: Table, headers: Headers, options: ReadOptions) -> ColumnLayout:
    """Date the rows by their period, and not by the day on which it was reported, where the file has both."""
    layout = headers.locate(table.header)
    position = layout.roles.get("date", [None])[0]
    if position is None or "date" in options.columns:
        return layout
    reported = table.header[position]
    if fold(reported) not in vocabulary.keys(vocabulary.REPORT_DATES):
        return layout
    other = headers.locate(["" if each == position else cell for each, cell in enumerate(table.header)])
    if not other.time or not other.used <= table.columns.keys():
        return layout
    rival = table.header[other.roles[other.time][0]]
    if vocabulary.says_event(rival):
        both = option("columns", "date", rival) + " and " + option("columns", "as_of", reported)
        message = f"Rows are dated by {quote(reported)}. To date them by {quote(rival)}, and nowcast, set " + both + "."
        table.note("assumed_date", message)
        return layout
    if not _comes_after_its_period(table, table.columns[position], other, options):
        return layout
    if "as_of" not in options.columns:
        other.roles.setdefault("as_of", [position])
    use = "is the day of publication" if position in other.used else "is not read"
    message = (
        f"Rows are dated by {quote(rival)}, and {quote(reported)} {use}. To date them by that, set "
        + option("columns", "date", reported)
        + "."
    )
    table.note("assumed_date", message)
    return other


def _comes_after_its_period(table: Table, reported: Column, layout: ColumnLayout, options: ReadOptions) -> bool:
    """Say whether a date comes after its period. It does not in daily rows that are labelled with their week."""
    trial = replace(table, notes=[])
    roles = {role: [table.columns[position] for position in positions] for role, positions in layout.roles.items()}
    one_region = np.zeros_like(table.lines)
    with suppress(InputError):
        ends = read_timing(Long(trial, roles), one_region, options, flows=True, usual=None).days
        days = read_dates(trial, reported, options.date_order).days
        return bool((days >= ends).mean() >= _REPORTED_LATER and (days > ends).any())
    return False


def read_moments(long: Long, timing: Timing, options: ReadOptions) -> Integers:
    """Give each row's moment of publication, or UNDATED."""
    if long.delays is not None:
        return MOMENTS_A_DAY * _after_delays(timing, long.delays, long.delay_unit)
    if "as_of" not in long.roles:
        return np.full(len(timing.days), UNDATED)
    (column,) = long.roles["as_of"]
    known = ~column.where(lambda text: is_blank(text, options.missing))
    if known.all() or not (known.any() and options.sum):
        return _moments(long.table, column, timing.midnights, options)
    moments = np.zeros(len(known), np.int64)
    table = replace(long.table, lines=long.table.lines[known])
    moments[known] = _moments(table, column.rows(known), timing.midnights, options)
    delay = int(np.median(moments[known] // MOMENTS_A_DAY - timing.days[known]))
    message = (
        f"{(~known).sum():,} row(s) have no {quote(column.header)}, and are given the usual delay of {delay} days."
    )
    long.table.note("assumed_delay", message)
    return np.where(known, moments, np.minimum((timing.days + delay) * MOMENTS_A_DAY, moments.max()))


def _moments(table: Table, column: Column, midnights: bool, options: ReadOptions) -> Integers:
    days = read_dates(table, column, options.date_order, weeks=True, mmwr=options.weeks != "iso").days
    clock = Clock.of(column)
    local = in_zone(column, clock, days, options.timezone) if options.timezone else days
    if midnights and are_eastern_midnights(clock, days):
        local = days + 1
    since_midnight = clock.utc[column.codes] - DAY * (local - days)
    return local * MOMENTS_A_DAY + np.clip(DAY + since_midnight, 0, MOMENTS_A_DAY - 1)


def _after_delays(timing: Timing, delays: Integers, unit: Step | None) -> Integers:
    period = unit or timing.period or spacing(np.unique(timing.days)).period
    if period == "month":
        return month_end(timing.days, delays)
    return timing.days + delays * (WEEK if period == "week" else 1)
