"""This module fills in the periods that have no row because they had no case."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np

from epifit.data.io.entries import Entries
from epifit.data.io.publications import MOMENTS_A_DAY
from epifit.data.io.timing import sparse_period
from epifit.data.kinds import Step
from epifit.data.periods import SHORTEST_DAYS, WEEK, month_end, steps_from
from epifit.support.advice import option
from epifit.support.arrays import Integers, Mask
from epifit.support.limits import Limits
from epifit.support.notices import Notice

_DAYS_A_REGION = 10**7  # more than any ordinal, so that a region and a day make one number
_SMALL_COUNT = 2  # a series that comes down to this is likely to have had a 0 as well
_LEAST_GAPS = 2


def into_periods(entries: Entries, period: Step) -> Entries:
    """Date each entry by the last day of its week or month. Weeks end on the weekday of the earliest entry."""
    days, first = entries.days, int(entries.days.min())
    if period == "day":
        return entries
    within = month_end(days) if period == "month" else days + (first - days) % WEEK
    return replace(entries, days=np.where(np.isin(days, grid_of(days, period)), days, within))


def grid_of(days: Integers, period: Step) -> Integers:
    """Give the last day of every period from the first of those days to the last."""
    grid = steps_from(int(days.min()), period, np.arange(np.ptp(days) // SHORTEST_DAYS[period] + 1))
    return grid[grid <= days.max()]


def with_quiet_periods(entries: Entries, regions: int, period: Step, flows: Mask, limits: Limits) -> Entries:
    """Add a 0 for each of the `flows` wherever a region has no entry, from the file's first period to its last."""
    count = int(np.ptp(entries.days)) // SHORTEST_DAYS[period] + 1
    limits.check("max_region_days", regions * count, "file", "region-periods")
    grid = grid_of(entries.days, period)
    return _with_zeros(entries, np.repeat(np.arange(regions), len(grid)), np.tile(grid, regions), flows)


def with_empty_first_reports(entries: Entries, flows: Mask) -> Entries:
    """Where publications add up, a period stood at 0 until the first that had a row for it."""
    firsts = entries.take(entries.opens())
    return _with_zeros(entries, firsts.regions, firsts.days, flows)


def _with_zeros(entries: Entries, regions: Integers, days: Integers, flows: Mask) -> Entries:
    """Each 0 is published as soon as anything could have been, unless an entry was out by the end of that day."""
    publications, firsts = np.unique(entries.published), entries.take(entries.opens())
    soonest = publications.take(np.searchsorted(publications, days * MOMENTS_A_DAY), mode="clip")
    held, wanted = firsts.regions * _DAYS_A_REGION + firsts.days, regions * _DAYS_A_REGION + days
    nearest = np.minimum(np.searchsorted(held, wanted), len(held) - 1)
    has_entry = held[nearest] == wanted
    out_by_then = firsts.published[nearest] // MOMENTS_A_DAY <= soonest // MOMENTS_A_DAY
    values = np.tile(np.where(flows, 0.0, np.nan), (len(days), 1))
    zeros = Entries(regions, days, soonest, values, rows=np.zeros(len(days), np.int64))
    return entries.beside(zeros.take(~(has_entry & out_by_then)))


def missing_zero_notes(entries: Entries, counts: dict[str, int]) -> Iterator[Notice]:
    """Give a note for each series of small counts that has gaps and never a 0. `counts` has their columns."""
    standing = entries.standing()
    grid = grid_of(standing.days, sparse_period(standing.days))
    for name, column in counts.items():
        values = standing.values[:, column]
        if (values == 0).any() or np.nan_to_num(values % 1).any():
            continue
        for rows in standing.by_region():
            gaps = np.setdiff1d(grid[grid > standing.days[rows.start]], standing.days[rows])
            if len(gaps) >= _LEAST_GAPS and (values[rows] <= _SMALL_COUNT).any():
                message = (
                    f"{name} has small counts and never a 0, and some periods have no row, such as that of "
                    f"{date.fromordinal(gaps[0])}. If they had no cases, set "
                    + option("absent", "zero")
                    + ", or forecasts will be too high."
                )
                yield Notice(code="zeros_left_out", message=message, series=name)
                break
