"""This module takes a table of any shape to one with a row for each date and region."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np

from epifit.data.io import vocabulary
from epifit.data.io.columns import Column, Table
from epifit.data.io.delays import DelayColumns
from epifit.data.io.filtering import filters_of, kept_rows
from epifit.data.io.layout import ColumnLayout
from epifit.data.io.numbers import holds_numbers, is_blank, looks_like_years
from epifit.data.io.options import LONGEST_NAME, ReadOptions, bad_file
from epifit.data.kinds import BUILT_IN, EVENTS, Kind, Step
from epifit.data.regions import fold
from epifit.support.advice import option
from epifit.support.arrays import Integers, Mask
from epifit.support.errors import quote
from epifit.support.limits import Limits

_LABELS = vocabulary.keys(vocabulary.LABELS)
_YEARS = vocabulary.keys(vocabulary.ROLES["year"])


@dataclass
class Long:
    """`table` has the lines and the notes."""

    table: Table
    roles: dict[str, list[Column]]
    series: dict[str, Column] = field(default_factory=dict)
    others: list[Column] = field(default_factory=list)  # unread, and so perhaps strata
    read: list[tuple[str, str]] = field(default_factory=list)  # each header that is read, and as what
    unread: list[str] = field(default_factory=list)
    kinds: dict[str, Kind] = field(default_factory=dict)  # those that a label has shown
    delays: Integers | None = None  # each row's, where the file had a column for each
    delay_unit: Step | None = None

    def quiet(self) -> "Long":
        """Give a copy for a trial reading, whose notes are not kept."""
        return replace(self, table=replace(self.table, notes=[]))

    def rows(self, kept: Mask) -> "Long":
        return replace(
            self,
            table=replace(self.table, lines=self.table.lines[kept]),
            roles={role: [column.rows(kept) for column in columns] for role, columns in self.roles.items()},
            series={name: column.rows(kept) for name, column in self.series.items()},
            others=[column.rows(kept) for column in self.others],
            delays=None if self.delays is None else self.delays[kept],
        )


def lengthened(table: Table, layout: ColumnLayout, options: ReadOptions, limits: Limits) -> Long:
    table = kept_rows(table, layout, options)
    filters, used = filters_of(table, options), layout.used
    unused = [position for position, header in enumerate(table.header) if header and position not in used]
    long = _as_it_stands(table, layout, unused, filters)
    if layout.dates:
        return _dates_as_columns(long, [table.columns[position] for position in layout.dates], options, limits)
    if layout.delays:
        return _delays_as_columns(long, layout.delays, options, limits)
    if layout.value is not None:
        values = table.columns[layout.value]
        long.series = {options.series or _named_by_label(long, values): values}
    elif options.series and options.series not in long.series:
        spare = sorted({*unused, *layout.series.values()} - filters.keys())
        candidates = _could_hold(options.series, [table.columns[position] for position in spare], options)
        if len(candidates) > 1 and "region" not in long.roles:
            return _regions_as_columns(long, candidates, options.series, limits)
        long.series = {options.series: _the_only(candidates, options.series)}
        _take(long, candidates)
    long.read += [(column.header, name) for name, column in long.series.items()]
    return long


def _as_it_stands(table: Table, layout: ColumnLayout, unused: list[int], filters: Collection[int]) -> Long:
    header, columns, used = table.header, table.columns, layout.used
    read = [(header[position], role) for role, positions in layout.roles.items() for position in positions]
    read += [(header[position], "where") for position in filters if position not in used]
    return Long(
        table,
        roles={role: [columns[position] for position in positions] for role, positions in layout.roles.items()},
        series={name: columns[position] for name, position in layout.series.items()},
        others=[columns[position] for position in unused if position in columns],
        read=read,
        unread=[header[position] for position in unused if position not in filters],
    )


def _could_hold(name: str, columns: list[Column], options: ReadOptions) -> list[Column]:
    numeric = [column for column in columns if holds_numbers(column)]
    return list(filter(_no_driver_or_year, numeric)) if _is_a_count(name, options) else numeric


def _the_only(candidates: list[Column], name: str) -> Column:
    if len(candidates) != 1:
        likeliest = next((column.header for column in count_columns(candidates)), "Header")
        remedy = "Name the column, as in " + option("columns", name, likeliest) + "."
        raise bad_file(f"{len(candidates)} columns could hold {name}.", remedy, "series")
    return candidates[0]


def _is_a_count(name: str, options: ReadOptions) -> bool:
    return BUILT_IN.get(name, options.kinds.get(name, "count")) in ("count", "total")


def _no_driver_or_year(column: Column) -> bool:
    """The header may be a region's name, so less is read into it than `may_hold_cases` does."""
    said = vocabulary.meaning(column.header[:LONGEST_NAME])
    return not (said and said[1] == "covariate") and fold(column.header) not in _YEARS


def count_columns(columns: list[Column]) -> list[Column]:
    """Give those that a message can offer as the cases."""
    return [
        column
        for column in columns
        if holds_numbers(column) and vocabulary.may_hold_cases(column.header) and not looks_like_years(column.texts)
    ]


def _take(long: Long, columns: list[Column]) -> None:
    """Take those columns, so that they are no longer unread."""
    taken, headers = set(map(id, columns)), {column.header for column in columns}
    long.others = [column for column in long.others if id(column) not in taken]
    long.unread = [header for header in long.unread if header not in headers]


def _named_by_label(long: Long, values: Column) -> str:
    """A column headed `value` is what its `target` or `indicator` says, where all rows say the same."""
    labels = [column.texts[0] for column in long.others if fold(column.header) in _LABELS and len(column.texts) == 1]
    words = [*labels, values.header]
    meaning = next(filter(None, map(vocabulary.meaning, words)), None)
    if meaning is None:
        return "value"
    name, kind = meaning[0] or "value", meaning[1]
    if name not in BUILT_IN:
        long.kinds[name] = kind
    message = (
        f"{quote(values.header)} is read as {name}, a {kind}, from the words {quote(words[0])}. If not, set "
        + option("columns", "NAME", values.header)
        + " and "
        + option("kinds", "NAME", "KIND")
        + "."
    )
    long.table.note("assumed_series", message, series=name)
    return name


def _melted(long: Long, columns: list[Column], name: str, limits: Limits) -> tuple[Long, Column]:
    """Give the table with a row for each cell of those columns, and a column of their headers."""
    rows = len(long.table.lines)
    limits.check("max_region_days", rows * len(columns), "file", "cells")
    texts: dict[str, int] = {}
    codes = []
    for column in columns:
        shared_codes = [texts.setdefault(text, len(texts)) for text in column.texts]
        codes.append(np.array(shared_codes, np.int32)[column.codes])
    span = f"{columns[0].header} to {columns[-1].header}"

    def repeated(column: Column) -> Column:
        return replace(column, codes=np.tile(column.codes, len(columns)))

    _take(long, columns)
    melted = replace(
        long,
        table=replace(long.table, lines=np.tile(long.table.lines, len(columns))),
        roles={role: [repeated(column) for column in each] for role, each in long.roles.items()},
        series={name: Column(span, list(texts), np.concatenate(codes))},
        others=[repeated(column) for column in long.others],
        read=[*long.read, (span, name)],
    )
    headers, which = np.unique([column.header for column in columns], return_inverse=True)
    return melted, Column(span, headers.tolist(), np.repeat(which, rows))


def _dates_as_columns(long: Long, columns: list[Column], options: ReadOptions, limits: Limits) -> Long:
    if not options.series:
        as_totals, as_counts = option("series", "cases"), option("series", EVENTS)
        remedy = "Say so, as in " + as_totals + " for running totals or " + as_counts + " for new counts."
        raise bad_file("The columns are dates, and nothing says what their values are.", remedy, "series")
    if "region" not in long.roles and (names := [each for each in long.others if not holds_numbers(each)]):
        long.roles["region"] = names[:1]
        long.read.append((names[0].header, "region"))
        _take(long, names[:1])
    long, dates = _melted(long, columns, options.series, limits)
    long.roles["week" if options.weeks or options.period == "week" else "date"] = [dates]
    return long


def _delays_as_columns(long: Long, delays: DelayColumns, options: ReadOptions, limits: Limits) -> Long:
    """Give the table with a row for each filled cell. An empty one is a report that has not come yet."""
    columns = [long.table.columns[position] for position in delays.by_position]
    said = vocabulary.meaning(delays.stem)
    name = options.series or (said[0] if said and said[0] else EVENTS)
    each_row = np.repeat(list(delays.by_position.values()), len(long.table.lines))
    long, _ = _melted(long, columns, name, limits)
    filled = ~long.series[name].where(lambda text: is_blank(text, options.missing))
    if not filled.any():
        raise bad_file("No row of the file holds a number.", "Fill in at least one series.")
    return replace(long, delays=each_row, delay_unit=delays.unit).rows(filled)


def _regions_as_columns(long: Long, columns: list[Column], name: str, limits: Limits) -> Long:
    long, regions = _melted(long, columns, name, limits)
    long.roles["region"] = [regions]
    return long
