"""This module makes a dataset from a table's rows."""

from datetime import date

import numpy as np

from epifit.data.dataset import ColumnRead, Dataset, History, Reading
from epifit.data.io.columns import Table
from epifit.data.io.combining import Combiner
from epifit.data.io.entries import Entries
from epifit.data.io.headers import Headers, habits
from epifit.data.io.measures import check_range, known_kind, settled_kind
from epifit.data.io.numbers import read_numbers
from epifit.data.io.options import LONGEST_NAME, ReadOptions, bad_file
from epifit.data.io.places import Places, read_places
from epifit.data.io.populations import read_populations
from epifit.data.io.publications import MOMENTS_A_DAY, dated_layout, read_moments
from epifit.data.io.shapes import Long, count_columns, lengthened
from epifit.data.io.splitting import Split
from epifit.data.io.timing import read_timing
from epifit.data.io.totals import TotalsCheck
from epifit.data.kinds import EVENTS, Kind, Measure, Period, adds_up
from epifit.data.periods import SHORTEST_DAYS, spacing
from epifit.data.vintages import Vintages
from epifit.support.advice import option
from epifit.support.arrays import Array
from epifit.support.limits import Limits
from epifit.support.notices import merged

_MAY_BE_WHOLE = ("count", "total", "stock", None)  # kinds in which 1.234 can be over a thousand


def assemble(table: Table, headers: Headers, limits: Limits, like: Dataset | None = None) -> Dataset:
    """Make the dataset. If the file is added to the one `like`, an empty cell is kept, to withdraw its value."""
    options = habits(table.header, headers.options)
    long = lengthened(table, dated_layout(table, headers, options), options, limits)
    places = read_places(long, options, like)
    if options.split:
        split = Split.of(long, places, options.split, limits, like)
        by_group = _dataset(long, split.places, options, limits, split.like)
        dataset = split.gathered(by_group, options, long.table.notes)
    else:
        dataset = _dataset(long, places, options, limits, like)
    dataset.reading.notes = merged(long.table.notes)
    return dataset


def _dataset(long: Long, places: Places, options: ReadOptions, limits: Limits, like: Dataset | None) -> Dataset:
    kinds, values, people = _values(long, options, like)
    usual_period = like.series[0].period if like and like.series else None
    timing = read_timing(long, places.rows, options, flows=any(map(adds_up, kinds.values())), usual=usual_period)
    rows = Entries(places.rows, timing.days, read_moments(long, timing, options), values, np.arange(len(values)))

    entries, period = Combiner(long, places.names, kinds, options, limits, like).combined(rows, timing.period)
    _check_size(entries, period, limits)
    kinds = TotalsCheck(long, places.names, options, like).kinds(kinds, entries)
    populations = read_populations(rows, people, long.table, places.names, options, like)

    histories = _histories(entries, kinds, places.names, populations, keep_empty=bool(like))
    _note_empty_rows(entries, places.names, long.table)
    dataset = Dataset(histories, {name: Measure(kind, period) for name, kind in kinds.items()}, _reading(long, places))
    if not like and not dataset.regions:
        raise bad_file("No row of the file holds a number to forecast.", "Fill in at least one series.")
    if not timing.settled:
        _note_weekly(dataset, long.table)
    return dataset


def _reading(long: Long, places: Places) -> Reading:
    read = [ColumnRead(header=header[:LONGEST_NAME], role=role) for header, role in long.read]
    return Reading(columns=read, unread=[header[:LONGEST_NAME] for header in long.unread], codes=places.codes)


def _note_weekly(dataset: Dataset, table: Table) -> None:
    if any(series.period == "week" and adds_up(series.kind) for series in dataset.series):
        message = (
            "Reports are weekly. Each is taken to cover the 7 days that end on its date. If they begin on it, "
            "set " + option("dated_by", "start") + "."
        )
        table.note("weekly", message)


def _values(long: Long, options: ReadOptions, like: Dataset | None) -> tuple[dict[str, Kind], Array, Array]:
    """Give each series' kind, the values as [row, series], and each row's population."""
    known = {name: known_kind(name, long, options, like) for name in long.series}
    columns = dict(long.series)
    if "population" in long.roles:
        columns["population"] = long.roles["population"][0]
    fractions = [name for name, kind in known.items() if kind not in _MAY_BE_WHOLE or "percent" in name]
    numbers = read_numbers(long.table, columns, options.decimal, options.missing, fractions)
    people = numbers.pop("population", np.full(len(long.table.lines), np.nan))
    kinds = {name: settled_kind(name, kind, numbers[name], long, options, like) for name, kind in known.items()}
    for name, kind in kinds.items():
        check_range(name, kind, numbers[name], long)
    nothing_to_forecast = set(kinds.values()) <= {"covariate"}
    if nothing_to_forecast and options.sum:
        message = (
            f"No column holds a series, so each row is counted as one of {EVENTS}. "
            "To add up a column, name it, as in " + _naming_the_cases(long) + "."
        )
        long.table.note("rows_counted", message)
        kinds[EVENTS], numbers[EVENTS] = "count", np.ones(len(people))
    elif nothing_to_forecast and not like:
        cause = f"Only {', '.join(kinds)} would be read, and a covariate is not forecast."
        raise bad_file(cause, "Name the column of cases too, as in " + _naming_the_cases(long) + ".", "columns")
    return kinds, np.column_stack(list(numbers.values())), people


def _naming_the_cases(long: Long) -> str:
    return option("columns", EVENTS, next((column.header for column in count_columns(long.others)), "Header"))


def _check_size(entries: Entries, period: Period | None, limits: Limits) -> None:
    """Check the size of the periods that the regions span, with or without a report."""
    spanned = 0.0
    for rows in entries.by_region():
        days = np.unique(entries.days[rows])
        shortest = min(int(spacing(days, period).spans.min()), SHORTEST_DAYS["month"])
        spanned += (days[-1] - days[0]) // shortest + 1
    limits.check("max_region_days", spanned, "file", "region-periods")


def _histories(
    entries: Entries, kinds: dict[str, Kind], regions: list[str], populations: list[int | None], keep_empty: bool
) -> dict[str, History]:
    histories, make_log = {}, Vintages if keep_empty else Vintages.of
    for rows in entries.by_region():
        own, number = entries.take(rows), entries.regions[rows.start]
        if keep_empty or np.isfinite(own.values).any():
            published = own.published // MOMENTS_A_DAY
            logs = {name: make_log(own.days, published, own.values[:, column]) for column, name in enumerate(kinds)}
            filled = {name: log for name, log in logs.items() if len(log.days)}
            histories[regions[number]] = History(filled, populations[number])
    return histories


def _note_empty_rows(entries: Entries, regions: list[str], table: Table) -> None:
    for rows in entries.by_region():
        region, days = regions[entries.regions[rows.start]], entries.days[rows]
        filled = days[np.isfinite(entries.values[rows]).any(axis=1)]
        if not len(filled):
            table.note("empty_region", "Its rows hold no numbers.", region=region)
        elif filled[-1] < days[-1]:
            last = date.fromordinal(filled[-1])
            message = f"The last real report is of {last}. The rows after it are empty, so they are missing and not 0."
            table.note("reports_stopped", message, region=region, start=last)
