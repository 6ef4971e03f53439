"""From a table's rows to a dataset."""

from dataclasses import replace
from datetime import date

import numpy as np

from epifit.data.dataset import ColumnRead, Dataset, History, Reading
from epifit.data.kinds import EVENTS, Kind, Measure, Period, adds_up
from epifit.data.periods import spacing
from epifit.data.readers.columns import Table
from epifit.data.readers.combining import Combiner
from epifit.data.readers.headers import Headers, habits
from epifit.data.readers.measures import check_range, known_kind, settled_kind, totals_checked
from epifit.data.readers.numbers import read_numbers
from epifit.data.readers.options import ReadOptions, bad_file, option
from epifit.data.readers.places import Places, read_places
from epifit.data.readers.publications import MOMENTS_A_DAY, dated_layout, read_moments
from epifit.data.readers.shapes import Long, count_columns, lengthened
from epifit.data.readers.strata import Entries
from epifit.data.readers.timing import read_timing
from epifit.data.regions import territory
from epifit.data.revisions import Log
from epifit.support.arrays import Array
from epifit.support.limits import Limits
from epifit.support.notices import Notice, merged


def assemble(table: Table, headers: Headers, limits: Limits, like: Dataset | None = None) -> Dataset:
    """With `like`, an empty cell is kept, to withdraw that dataset's value."""
    options = habits(table.header, headers.options)
    long = lengthened(table, dated_layout(table, headers, options), options, limits)
    places = read_places(long, options, like)
    if options.population and len(places.names) > 1:
        cause = f"One population was given for a file of {len(places.names)} regions."
        raise bad_file(cause, "Add a population column instead.", "population")
    kinds, values, people = _values(long, options, like)
    usual = like.series[0].period if like and like.series else None
    timing = read_timing(long, places.rows, options, any(map(adds_up, kinds.values())), usual)
    rows = Entries(places.rows, timing.days, read_moments(long, timing, options), values, np.arange(len(values)))
    entries, period = Combiner(long, places.names, kinds, options, limits, like).combined(rows, timing.period)
    _check_size(entries, period, limits)
    kinds = totals_checked(kinds, entries, long, places.names, options, like)
    populations = _populations(rows, people, long, places, options, like)
    histories = _histories(entries, kinds, places.names, populations, long.table.notes, keep_empty=bool(like))
    read = [ColumnRead(header=header[:200], role=role) for header, role in long.read]
    reading = Reading(columns=read, unread=[header[:200] for header in long.unread], codes=places.codes)
    dataset = Dataset(histories, {name: Measure(kind, period) for name, kind in kinds.items()}, reading)
    if not like and not dataset.regions:
        raise bad_file("No row of the file holds a number to forecast.", "Fill in at least one series.")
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
    fractions = [name for name, kind in known.items() if kind not in ("count", "total", "stock", None)]
    fractions += [name for name in known if "percent" in name]
    numbers = read_numbers(table, columns, options.decimal, options.missing, fractions)
    people = numbers.pop("population", np.full(len(table.lines), np.nan))
    kinds = {name: settled_kind(name, kind, numbers[name], long, options, like) for name, kind in known.items()}
    for name, kind in kinds.items():
        check_range(name, kind, numbers[name], long)
    if set(kinds.values()) <= {"covariate"} and (options.sum or not like):
        likeliest = option("columns", EVENTS, next((each.header for each in count_columns(long.others)), "Header"))
        if not options.sum:
            cause = f"Only {', '.join(kinds)} would be read, and a covariate is not forecast."
            raise bad_file(cause, f"Name the column of cases too, as in {likeliest}.", "columns")
        message = (
            f"No column holds a series, so each row is counted as one of {EVENTS}. "
            f"To add up a column, name it, as in {likeliest}."
        )
        table.notes.append(Notice(code="rows_counted", message=message))
        kinds[EVENTS], numbers[EVENTS] = "count", np.ones(len(people))
    return kinds, np.column_stack(list(numbers.values())), people


def _check_size(entries: Entries, period: Period | None, limits: Limits) -> None:
    """The periods that the regions span, with or without a report."""
    spanned = 0.0
    for rows in entries.by_region():
        days = np.unique(entries.days[rows])
        spanned += (days[-1] - days[0]) // min(int(spacing(days, period).spans.min()), 28) + 1
    limits.check("max_region_days", spanned, "file", "region-periods")


def _histories(
    entries: Entries,
    kinds: dict[str, Kind],
    regions: list[str],
    populations: list[int | None],
    notes: list[Notice],
    keep_empty: bool,
) -> dict[str, History]:
    histories, published = {}, entries.published // MOMENTS_A_DAY
    for rows in entries.by_region():
        number, days = entries.regions[rows.start], entries.days[rows]
        make = Log if keep_empty else Log.of
        logs = {name: make(days, published[rows], entries.values[rows, k]) for k, name in enumerate(kinds)}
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


def _populations(
    rows: Entries, people: Array, long: Long, places: Places, options: ReadOptions, like: Dataset | None
) -> list[int | None]:
    """Each region's earliest, as last published, so that later rows cannot change an earlier fit."""
    found = [options.population or _usual_population(name, like) for name in places.names]
    given = replace(rows, values=people[:, None]).take(np.isfinite(people)).ordered()
    for own in () if options.population else given.by_region():
        number, values = given.regions[own.start], given.values[own, 0]
        if values[0] < 1:
            if not values.any():  # as Johns Hopkins gives for places that are no county
                continue
            raise bad_file(
                f"{long.table.place(given.rows[own.start])} has a population below 1.",
                "Correct it, or leave the cell empty.",
            )
        earliest = given.days[own] == given.days[own.start]
        if options.sum:  # a later publication may hold only some of the parts
            parts = values[earliest & (given.published[own] == given.published[own.start])]
            found[number] = round(parts.sum() if np.ptp(parts) else parts[0])
            continue
        found[number] = round(values[earliest & (values >= 1)][-1])
        if np.ptp(values):
            message = (
                "The population varies, and the earliest is used. To use another, give `population` in the request."
            )
            long.table.notes.append(Notice(code="population_varies", message=message, region=places.names[number]))
    return found


def _usual_population(region: str, like: Dataset | None) -> int | None:
    """Where the file gives none: the dataset's own, or that of an Italian territory."""
    held = like.histories.get(region) if like else None
    place = territory(region)
    return (held.population if held else None) or (place.population if place else None)
