"""From a table's rows to a dataset."""

from dataclasses import replace
from datetime import date

import numpy as np

from epifit.arrays import Array, Integers
from epifit.data.dataset import ColumnRead, Dataset, History, Reading
from epifit.data.kinds import EVENTS, Kind, Measure, Period, adds_up
from epifit.data.periods import month_end, spacing, steps_from
from epifit.data.readers.columns import Table
from epifit.data.readers.dates import read_dates
from epifit.data.readers.headers import Headers, habits
from epifit.data.readers.measures import guessed_kind, known_kind, totals_checked
from epifit.data.readers.numbers import read_numbers
from epifit.data.readers.options import ReadOptions, bad_file, option
from epifit.data.readers.places import Places, read_places
from epifit.data.readers.shapes import Long, lengthened
from epifit.data.readers.strata import Entries, lists_cases, single, summed
from epifit.data.readers.timing import Timing, read_timing
from epifit.data.regions import territory
from epifit.data.revisions import UNDATED, Log
from epifit.limits import Limits
from epifit.notices import Notice, merged


def assemble(table: Table, headers: Headers, limits: Limits, like: Dataset | None = None) -> Dataset:
    """With `like`, an empty cell is kept, to withdraw that dataset's value."""
    options = habits(table.header, headers.options)
    long = lengthened(table, headers.locate(table.header), options, limits)
    places = read_places(long, options, like)
    if options.population and len(places.names) > 1:
        cause = f"One population was given for a file of {len(places.names)} regions."
        raise bad_file(cause, "Add a population column instead.", "population")
    kinds, values, people = _values(long, options, like)
    usual = like.series[0].period if like and like.series else None
    timing = read_timing(long, places.rows, options, any(map(adds_up, kinds.values())), usual)
    published = np.full(len(values), UNDATED)
    for column in long.roles.get("as_of", ()):
        published = read_dates(
            long.table, column, options.date_order or None, weeks=True, mmwr=options.weeks != "iso"
        ).days
    rows = Entries(places.rows, timing.days, published, values, np.arange(len(values)))
    entries, timing = _combined(rows, long, places, kinds, timing, options, limits)
    _check_size(entries, timing.period, limits)
    kinds = totals_checked(kinds, entries, long, places.names, options, like)
    populations = _populations(rows, people, long, places, options)
    histories = _histories(entries, list(kinds), places.names, populations, long.table.notes, keep_empty=bool(like))
    read = [ColumnRead(header=header[:200], role=role) for header, role in long.read]
    reading = Reading(columns=read, unread=[header[:200] for header in long.unread], codes=places.codes)
    dataset = Dataset(histories, {name: Measure(kind, timing.period) for name, kind in kinds.items()}, reading)
    if not like and not dataset.regions:
        raise bad_file("No row of the file holds a number.", "Fill in at least one series.")
    if not timing.settled and any(each.period == "week" and adds_up(each.kind) for each in dataset.series):
        message = (
            "Reports are weekly. Each is taken to cover the 7 days that end on its date. "
            "If they begin on it, set `dated_by=start`."
        )
        long.table.notes.append(Notice(code="weekly", message=message))
    reading.notes = merged(long.table.notes)
    return dataset


def _values(long: Long, options: ReadOptions, like: Dataset | None) -> tuple[dict[str, Kind], Array, Array]:
    """Each series' kind, the values as [row, series], and each row's population."""
    table = long.table
    known = {name: known_kind(name, long, options, like) for name in long.series}
    columns = long.series | dict(zip(["population"], long.roles.get("population", ()), strict=False))
    numbers = read_numbers(
        table,
        columns,
        options.decimal,
        options.missing,
        [n for n, kind in known.items() if kind == "rate" or "percent" in n],
    )
    people = numbers.pop("population", np.full(len(table.lines), np.nan))
    if not numbers:
        hint = option("columns", EVENTS, long.unread[-1]) if long.unread else "`columns`"
        message = (
            f"No column holds a series, so each row is counted as one of {EVENTS}. "
            f"To add up a column, name it, as in {hint}."
        )
        table.notes.append(Notice(code="rows_counted", message=message))
        return {EVENTS: "count"}, np.ones((len(people), 1)), people
    kinds = {name: kind or guessed_kind(name, numbers[name], long) for name, kind in known.items()}
    for name, kind in kinds.items():
        negative = np.flatnonzero(numbers[name] < 0)
        # A total under a header such as "cases" may yet turn out to hold new counts, with their corrections.
        if len(negative) and (
            kind in ("stock", "rate") or (kind == "total" and len(numbers[name]) < 100 * len(negative))
        ):
            cell = long.series[name].texts[long.series[name].codes[negative[0]]]
            remedy = f"Correct it. If it means that there is no value, set {option('missing', cell)}."
            raise bad_file(f"{table.place(negative[0])} has a negative {name}.", remedy)
    return kinds, np.column_stack(list(numbers.values())), people


def _combined(
    rows: Entries,
    long: Long,
    places: Places,
    kinds: dict[str, Kind],
    timing: Timing,
    options: ReadOptions,
    limits: Limits,
) -> tuple[Entries, Timing]:
    if not options.sum:
        return single(rows, long, places.names), timing
    if shares := [name for name, kind in kinds.items() if kind == "rate" or (kind == "stock" and "percent" in name)]:
        message = (
            f"{', '.join(shares)} was added up over rows, which is right only if they share one denominator. "
            "If not, set `where`."
        )
        long.table.notes.append(Notice(code="rates_added", message=message))
    cases = not long.series or (set(kinds.values()) == {"count"} and lists_cases(rows))
    if cases and timing.period != "since_previous":
        rows, period = _with_quiet_days(rows, len(places.names), timing.period, limits)
        timing = replace(timing, period=period)
        message = (
            f"The rows list cases, so a {period} with none is 0, from the file's first date to its last. "
            "To set the period, use `period`."
        )
        long.table.notes.append(Notice(code="assumed_zeros", message=message))
    return summed(rows, long, places.names, cases), timing


def _with_quiet_days(rows: Entries, regions: int, period: Period | None, limits: Limits) -> tuple[Entries, Period]:
    """With an entry of 0 for every region and period, published as soon as anything could have been."""
    seen = np.unique(rows.days)
    if period is None:
        period = "week" if len(seen) > 3 and not (np.diff(seen) % 7).any() else "day"
    assert period != "since_previous"
    count = int(np.ptp(seen)) // {"day": 1, "week": 7, "month": 28}[period] + 1
    limits.check("max_region_days", regions * count, "file", "region-periods")
    grid = steps_from(int(seen[0]), period, np.arange(count))
    grid, outings = grid[grid <= seen[-1]], np.unique(rows.published)
    days = (
        rows.days
        if period == "day"
        else np.where(np.isin(rows.days, grid), rows.days, _into(rows.days, int(seen[0]), period))
    )
    published = outings[np.minimum(np.searchsorted(outings, grid), len(outings) - 1)]
    return Entries(
        np.append(rows.regions, np.repeat(np.arange(regions), len(grid))),
        np.append(days, np.tile(grid, regions)),
        np.append(rows.published, np.tile(published, regions)),
        np.vstack([rows.values, np.zeros((regions * len(grid), rows.values.shape[1]))]),
        np.append(rows.rows, np.zeros(regions * len(grid), np.int64)),
    ), period


def _into(days: Integers, first: int, period: Period) -> Integers:
    """The last day of the week or month in which each day falls."""
    return month_end(days) if period == "month" else days + (first - days) % 7


def _by_region(regions: Integers) -> list[slice]:
    edges = [0, *(np.flatnonzero(np.diff(regions)) + 1).tolist(), len(regions)]
    return [slice(first, end) for first, end in zip(edges, edges[1:], strict=False)]  # noqa: RUF007


def _check_size(entries: Entries, period: Period | None, limits: Limits) -> None:
    """The periods that the regions span, with or without a report."""
    spanned = 0.0
    for rows in _by_region(entries.regions):
        days = np.unique(entries.days[rows])
        spanned += (days[-1] - days[0]) // min(int(spacing(days, period).spans.min()), 28) + 1
    limits.check("max_region_days", spanned, "file", "region-periods")


def _histories(
    entries: Entries,
    names: list[str],
    regions: list[str],
    populations: list[int | None],
    notes: list[Notice],
    keep_empty: bool,
) -> dict[str, History]:
    histories = {}
    for rows in _by_region(entries.regions):
        number, days = entries.regions[rows.start], entries.days[rows]
        make = Log if keep_empty else Log.of
        logs = {name: make(days, entries.published[rows], entries.values[rows, k]) for k, name in enumerate(names)}
        filled = days[np.isfinite(entries.values[rows]).any(axis=1)]
        if len(filled) or keep_empty:
            histories[regions[number]] = History(
                {name: log for name, log in logs.items() if len(log.days)}, populations[number]
            )
        if not len(filled):
            notes.append(Notice(code="empty_region", message="Its rows hold no numbers.", region=regions[number]))
        elif filled[-1] < days[-1]:
            last = date.fromordinal(filled[-1])
            message = f"The last real report is of {last}. The rows after it are empty, so they are missing and not 0."
            notes.append(Notice(code="reports_stopped", message=message, region=regions[number], start=last))
    return histories


def _populations(rows: Entries, people: Array, long: Long, places: Places, options: ReadOptions) -> list[int | None]:
    """Each region's earliest, so that later rows cannot change an earlier fit."""
    found = [options.population or ((place := territory(name)) and place.population) or None for name in places.names]
    given = replace(rows, values=people[:, None]).take(np.isfinite(people)).ordered()
    for own in _by_region(given.regions) if len(given.days) and not options.population else ():
        number, values = given.regions[own.start], given.values[own, 0]
        if values[0] < 1:
            if not values.any():  # as Johns Hopkins gives for places that are no county
                continue
            raise bad_file(
                f"{long.table.place(given.rows[own.start])} has a population below 1.",
                "Correct it, or leave the cell empty.",
            )
        parts = values[
            (given.days[own] == given.days[own.start]) & (given.published[own] == given.published[own.start])
        ]
        found[number] = round(parts.sum() if options.sum and np.ptp(parts) else values[0])
        if np.ptp(values) and not options.sum:
            message = (
                "The population varies, and the earliest is used. To use another, give `population` in the request."
            )
            long.table.notes.append(Notice(code="population_varies", message=message, region=places.names[number]))
    return found
