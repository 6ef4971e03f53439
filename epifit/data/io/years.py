"""Each week or month gets its calendar year, where a file gives a season, or the wrong year around New Year."""

import re
from dataclasses import dataclass, replace

import numpy as np

from epifit.data.io.columns import Column, Table
from epifit.data.io.dates import month_number, week_label
from epifit.support.arrays import Integers, Mask
from epifit.support.errors import quote

_SEASON = re.compile(r"(\d{4}) ?[-/] ?\d{2}(\d{2})?")
_IN_ORDER = 0.7  # the share of rows that follow on from the last, in a file whose order can be believed
_YEAR_PLACE = 100  # a year and a week make one number, as in 202405
_LAST_WEEK = 52  # some years have one more


@dataclass(frozen=True)
class _Year:
    """It says how a year is divided, and the parts in which a season can begin."""

    part: str
    parts: int
    usual_start: int
    starts: range


_IN_WEEKS = _Year("week", _LAST_WEEK, usual_start=27, starts=range(14, 45))
_IN_MONTHS = _Year("month", 12, usual_start=7, starts=range(4, 12))


def with_year(table: Table, years: Column, parts: Column, weeks: bool) -> Column:
    """Join week or month numbers with their year, which can be a season such as 2023/24."""
    both = years.beside(parts, "{}\0{}")
    pairs = [re.sub(r"\.0+\b", "", text).split("\0") for text in both.texts]  # as a spreadsheet may write 5 as 5.0
    seasons = np.array([int(match[1]) if (match := _SEASON.fullmatch(year)) else 0 for year, _ in pairs])
    numbers = np.array([_number(part, weeks) for _, part in pairs])
    seasonal = (seasons > 0) & (numbers > 0)
    start = 0
    if seasonal.any():
        rows = both.codes[seasonal[both.codes]]
        start = _season_start(table, seasons[rows], numbers[rows], _IN_WEEKS if weeks else _IN_MONTHS)
    texts = []
    for (year, part), season, number in zip(pairs, seasons, numbers, strict=True):
        calendar_year = season + (number < start) if season else year
        texts.append(f"{calendar_year}-{part}" if number else part)
    return Column(parts.header, texts, both.codes)


def _number(part: str, weeks: bool) -> int:
    """Give 0 for a cell that is no bare week or month, and so may be a whole date."""
    if match := re.fullmatch(r"\d{1,4}", part, re.ASCII):
        return int(match[0])
    return (month_number(part) or 0) if part.isalpha() and not weeks else 0


def _season_start(table: Table, seasons: Integers, numbers: Integers, year: _Year) -> int:
    """Give the start under which most rows follow on from the last, and then the one with the fewest gaps."""
    changes = (np.diff(seasons, prepend=0) != 0) | (np.diff(numbers, prepend=0) != 0)
    seasons, numbers = seasons[changes], np.minimum(numbers[changes], year.parts)
    times = {start: (seasons + (numbers < start)) * year.parts + numbers for start in year.starts}
    following = {start: int((np.abs(np.diff(each)) <= 1).sum()) for start, each in times.items()}
    ordered = max(following.values()) >= _IN_ORDER * (len(numbers) - 1)
    merits = {start: (following[start] if ordered else 0, -int(np.ptp(times[start]))) for start in year.starts}
    best = [start for start in year.starts if merits[start] == max(merits.values())]
    chosen = min(best, key=lambda start: abs(start - year.usual_start))
    if any((times[start] != times[chosen]).any() for start in best):
        message = (
            f"Nothing shows when a season begins, so it is taken to be in {year.part} {chosen}. "
            "If it is not, sort the rows by time, or give each its calendar year."
        )
        table.note("assumed_season_start", message)
    return chosen


def with_week_years(table: Table, column: Column, bare: bool) -> Column:
    """A week that straddles New Year is often labelled with the wrong one of its years, as its neighbours show."""
    if not week_label(column.texts[0], bare):
        return column
    labels = [week_label(text, bare) for text in column.texts]
    if not all(labels):
        return column
    opens = np.diff(column.codes, prepend=-1) != 0  # a run of rows shares one label
    years, weeks = np.array(labels)[column.codes[opens]].T
    shifts = np.where(weeks >= _LAST_WEEK, -1, np.where(weeks == 1, 1, 0))
    by_order = _neighbours(years + shifts, weeks, years) > _neighbours(years, weeks, years)
    moved = (by_order | _strays(years, weeks, shifts)) & (shifts != 0)
    if not moved.any():
        return column
    runs, first = np.cumsum(opens) - 1, int(np.argmax(moved))
    row = int(np.flatnonzero(opens)[first])
    message = (
        f"{table.place(row)} has the week {quote(column.texts[column.codes[row]])}, which by the weeks around it is "
        f"week {weeks[first]} of {years[first] + shifts[first]}. It is read so, as is any other like it."
    )
    table.note("week_year_corrected", message)
    corrected, codes = np.unique((_YEAR_PLACE * (years + shifts * moved) + weeks)[runs], return_inverse=True)
    return replace(
        column, texts=[f"{label // _YEAR_PLACE}-W{label % _YEAR_PLACE:02}" for label in corrected.tolist()], codes=codes
    )


def _follows(year: Integers, week: Integers, last_year: Integers, last_week: Integers) -> Mask:
    within = (year == last_year) & (week == last_week + 1)
    return within | ((year == last_year + 1) & (week == 1) & (last_week >= _LAST_WEEK))


def _neighbours(own_years: Integers, weeks: Integers, years: Integers) -> Integers:
    """Say how many of the two runs beside each one are a week away from it, were it of `own_years`."""
    count = np.zeros(len(weeks), np.int64)
    for own, other in ((slice(1, None), slice(-1)), (slice(-1), slice(1, None))):
        here, there = (own_years[own], weeks[own]), (years[other], weeks[other])
        count[own] += _follows(*here, *there) | _follows(*there, *here)
    return count


def _strays(years: Integers, weeks: Integers, shifts: Integers) -> Mask:
    """Find each week that has no neighbour in its own year, and fills a hole at that year's other end."""
    held = _YEAR_PLACE * years + weeks
    own, other = held, held + _YEAR_PLACE * shifts
    inwards = np.where(weeks == 1, 1, -1)  # to week 2, or to the week before
    return ~np.isin(own + inwards, held) & np.isin(other + inwards, held) & ~np.isin(other, held)
