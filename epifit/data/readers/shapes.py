"""From a table of any shape to one with a row for each date and region."""

from dataclasses import dataclass, field, replace

import numpy as np

from epifit.data.kinds import BUILT_IN, EVENTS, Kind, Step
from epifit.data.readers import vocabulary
from epifit.data.readers.columns import Column, Table
from epifit.data.readers.delays import Delays
from epifit.data.readers.headers import ColumnLayout
from epifit.data.readers.numbers import holds_numbers, is_blank, looks_like_years
from epifit.data.readers.options import ReadOptions, bad_file, option
from epifit.data.regions import fold
from epifit.support.arrays import Integers, Mask
from epifit.support.errors import quote, suggest
from epifit.support.limits import Limits
from epifit.support.notices import Notice

_YEARS = vocabulary.keys(vocabulary.ROLES["year"])


@dataclass
class Long:
    """`table` has the lines and the notes."""

    table: Table
    roles: dict[str, list[Column]]
    series: dict[str, Column]
    others: list[Column]  # unread, and so perhaps strata
    read: list[tuple[str, str]]  # each header that is read, and as what
    unread: list[str]
    kinds: dict[str, Kind] = field(default_factory=dict)  # those that a label has shown
    delays: Integers | None = None  # each row's, where the file had a column for each
    delay_unit: Step | None = None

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
    filters = {
        p: values for h, values in options.where.items() for p, cell in enumerate(table.header) if fold(cell) == fold(h)
    }
    table = _without_unassigned(_filtered(table, filters), layout)
    if options.sum and layout.time:
        table = _without_undated(table, layout.roles[layout.time][0], options)
    rest = [p for p in range(len(table.header)) if p not in layout.used and table.header[p]]
    long = Long(
        table,
        {name: [table.columns[p] for p in positions] for name, positions in layout.roles.items()},
        {name: table.columns[position] for name, position in layout.series.items()},
        [table.columns[p] for p in rest if p in table.columns],
        [(table.header[p], name) for name, positions in layout.roles.items() for p in positions],
        [table.header[p] for p in rest if p not in filters],
    )
    long.read += [(table.header[p], "where") for p in filters if p not in layout.used]
    if layout.dates:
        return _dates_as_columns(long, [table.columns[p] for p in layout.dates], options, limits)
    if layout.delays:
        return _delays_as_columns(long, layout.delays, options, limits)
    if layout.value is not None:
        long.series = {
            options.series or _named_by_label(long, table.columns[layout.value]): table.columns[layout.value]
        }
    elif options.series and options.series not in long.series:
        spare = [table.columns[p] for p in sorted([*rest, *layout.series.values()]) if p not in filters]
        numeric = [column for column in spare if holds_numbers(column)]
        if _is_a_count(options.series, options):
            numeric = [column for column in numeric if _no_driver_or_year(column)]
        if len(numeric) > 1 and "region" not in long.roles:
            return _regions_as_columns(long, numeric, options.series, limits)
        if len(numeric) != 1:
            likeliest = next((column.header for column in count_columns(numeric)), "Header")
            remedy = f"Name the column, as in {option('columns', options.series, likeliest)}."
            raise bad_file(f"{len(numeric)} columns could hold {options.series}.", remedy, "series")
        long.series = {options.series: numeric[0]}
        _take(long, numeric)
    long.read += [(column.header, name) for name, column in long.series.items()]
    return long


def _is_a_count(name: str, options: ReadOptions) -> bool:
    return BUILT_IN.get(name, options.kinds.get(name, "count")) in ("count", "total")


def _no_driver_or_year(column: Column) -> bool:
    """The header may be a region's name, so less is read into it than `may_hold_cases` does."""
    said = vocabulary.meaning(column.header[:200])
    return not (said and said[1] == "covariate") and fold(column.header) not in _YEARS


def count_columns(columns: list[Column]) -> list[Column]:
    """Those that a message can offer as the cases."""
    return [
        column
        for column in columns
        if holds_numbers(column) and vocabulary.may_hold_cases(column.header) and not looks_like_years(column.texts)
    ]


def _take(long: Long, columns: list[Column]) -> None:
    taken, headers = set(map(id, columns)), {column.header for column in columns}
    long.others = [column for column in long.others if id(column) not in taken]
    long.unread = [header for header in long.unread if header not in headers]


def _filtered(table: Table, filters: dict[int, list[str]]) -> Table:
    kept = np.ones(len(table.lines), bool)
    for position, values in filters.items():
        column = table.columns[position]
        texts = [" ".join(text.split()).casefold() for text in column.texts]
        wanted = {" ".join(value.split()).casefold(): value for value in values}
        for absent in wanted.keys() - set(texts):
            cause = f"No row has {quote(wanted[absent])} under {quote(column.header)}."
            raise bad_file(cause, suggest(absent, (quote(text)[1:-1] for text in column.texts[:5000])), "where")
        kept &= np.array([text in wanted for text in texts])[column.codes]
    if not kept.any():
        raise bad_file("No row meets every condition at once.", "Leave one of them out.", "where")
    return table if kept.all() else table.rows(kept)


def _without_unassigned(table: Table, layout: ColumnLayout) -> Table:
    for position in layout.roles.get("region", ())[:1]:
        column, marks = table.columns[position], tuple(map(fold, vocabulary.UNASSIGNED))
        nowhere = np.array([fold(text[:200]).startswith(marks) for text in column.texts])[column.codes]
        if nowhere.any() and not nowhere.all():
            message = f"Left out {nowhere.sum():,} row(s) of cases that no province has been given."
            table.notes.append(Notice(code="unassigned_rows", message=message))
            return table.rows(~nowhere)
    return table


def _without_undated(table: Table, position: int, options: ReadOptions) -> Table:
    """In a list of cases, the onset of some is unknown."""
    column = table.columns[position]
    undated = np.array([is_blank(text, options.missing) for text in column.texts])[column.codes]
    if undated.all() or not undated.any():
        return table
    message = (
        f"Left out {undated.sum():,} of {len(undated):,} rows, which have no {quote(column.header)}, "
        "so the counts are that much too low. To date the rows by another column, set `columns=date:Header`."
    )
    table.notes.append(Notice(code="undated_rows", message=message))
    return table.rows(~undated)


def _named_by_label(long: Long, values: Column) -> str:
    """A column headed `value` is what its `target` or `indicator` says, where all rows say the same."""
    labels = [
        c.texts[0] for c in long.others if fold(c.header) in vocabulary.keys(vocabulary.LABELS) and len(c.texts) == 1
    ]
    found = next(filter(None, map(vocabulary.meaning, [*labels, values.header])), None)
    name = found[0] if found and found[0] else "value"
    if found:
        if name not in BUILT_IN:
            long.kinds[name] = found[1]
        message = (
            f"{quote(values.header)} is read as {name}, a {found[1]}, "
            f"from the words {quote(labels[0] if labels else values.header)}. "
            f"If not, set {option('columns', 'NAME', values.header)} and `kinds=NAME:KIND`."
        )
        long.table.notes.append(Notice(code="assumed_series", message=message, series=name))
    return name


def _melted(long: Long, columns: list[Column], name: str, limits: Limits) -> tuple[Long, Column]:
    """With a row for each cell of those columns, and a column of their headers."""
    rows = len(long.table.lines)
    limits.check("max_region_days", rows * len(columns), "file", "cells")
    texts: dict[str, int] = {}
    codes = [
        np.array([texts.setdefault(text, len(texts)) for text in each.texts], np.int32)[each.codes] for each in columns
    ]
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
        remedy = (
            "Say so, "
            f"as in {option('series', 'cases')} for running totals or {option('series', EVENTS)} for new counts."
        )
        raise bad_file("The columns are dates, and nothing says what their values are.", remedy, "series")
    if "region" not in long.roles and (names := [each for each in long.others if not holds_numbers(each)]):
        long.roles["region"] = names[:1]
        long.read.append((names[0].header, "region"))
        _take(long, names[:1])
    long, dates = _melted(long, columns, options.series, limits)
    long.roles["week" if options.weeks or options.period == "week" else "date"] = [dates]
    return long


def _delays_as_columns(long: Long, delays: Delays, options: ReadOptions, limits: Limits) -> Long:
    """A row for each filled cell. An empty one is a report that has not come yet."""
    columns = [long.table.columns[position] for position in delays.by_position]
    said = vocabulary.meaning(delays.stem)
    name = options.series or (said[0] if said and said[0] else EVENTS)
    each_row = np.repeat(list(delays.by_position.values()), len(long.table.lines))
    long, _ = _melted(long, columns, name, limits)
    cells = long.series[name]
    filled = ~np.array([is_blank(text, options.missing) for text in cells.texts])[cells.codes]
    if not filled.any():
        raise bad_file("No row of the file holds a number.", "Fill in at least one series.")
    return replace(long, delays=each_row, delay_unit=delays.unit).rows(filled)


def _regions_as_columns(long: Long, columns: list[Column], name: str, limits: Limits) -> Long:
    long, regions = _melted(long, columns, name, limits)
    long.roles["region"] = [regions]
    return long
