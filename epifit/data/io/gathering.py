"""This module gathers the rows under a header into columns."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import count, islice

import numpy as np

from epifit.data.io.columns import Column, Table
from epifit.data.io.headers import Headers
from epifit.data.io.layout import ColumnLayout
from epifit.data.io.options import ReadOptions, bad_file
from epifit.data.io.rows import Piece, Row, RowSieve
from epifit.data.regions import fold
from epifit.support.arrays import Integers
from epifit.support.limits import Limits

TITLE_ROWS = 50  # above a header, at most

_CELLS_AT_ONCE, _LEAST_ROWS_AT_ONCE = 20_000, 20
_FILTERED_ONE_IN = 8  # a wide file may have so many times the cells that are allowed, if `where` keeps some rows
_MOST_STRATA = 5_000  # an unread column with more different values is no stratum, and is not kept


def find_header(rows: Iterator[Row], headers: Headers, seen: list[Sequence[str]]) -> Sequence[str] | None:
    """Consume title rows up to the header. The rows passed over are added to `seen`."""
    for _, (_, cells) in zip(range(TITLE_ROWS), rows, strict=False):
        if headers.is_header(cells):
            return cells
        if any(cells):
            seen.append(cells)
    return None


def in_pieces(rows: Iterator[Row], width: int) -> Iterator[Piece]:
    while some_rows := list(islice(rows, max(_CELLS_AT_ONCE // width, _LEAST_ROWS_AT_ONCE))):
        yield [line for line, _ in some_rows], [cells for _, cells in some_rows]


class _Gathering:
    """It is a column so far. Each different text has a code, in the order in which it first came."""

    def __init__(self) -> None:
        self.code_of: dict[str, int] = {}
        self.codes: list[Integers] = []

    def add(self, cells: Sequence[str]) -> None:
        new = [cell for cell in dict.fromkeys(cells) if cell not in self.code_of]
        self.code_of.update(zip(new, count(len(self.code_of))))
        self.codes.append(np.fromiter(map(self.code_of.__getitem__, cells), np.int32, len(cells)))

    def column(self, header: str) -> Column:
        return Column(header, list(self.code_of), np.concatenate(self.codes))


def collect(
    header: Sequence[str], pieces: Iterable[Piece], headers: Headers, limits: Limits, unit: str = "Line"
) -> Table:
    """`unit` is what a message calls a row."""
    limits.check("max_columns", len(header), "file", "columns")
    layout, options = headers.checked(header), headers.options
    needed = _needed(header, layout, options)
    when = layout.roles[layout.time][0] if layout.time else layout.dates[-1]
    sieve = RowSieve(header, when, options.sum, unit)
    gathered = {position: _Gathering() for position in range(len(header))}
    lines: list[int] = []
    for own_lines, rows in map(sieve.sifted, _counted(pieces, limits)):
        lines += own_lines
        if layout.dates or options.series:  # each cell is a report
            cells = len(lines) * len(needed)
            limits.check("max_region_days", cells // _FILTERED_ONE_IN if options.where else cells, "file", "cells")
        _gather(rows, gathered, needed)
    if not lines:
        raise bad_file("The file has a header but no rows.", "Add the observations below the header.")
    names = [cell.strip() for cell in header]
    columns = {position: each.column(names[position]) for position, each in gathered.items() if each.codes}
    table = Table(names, columns, np.array(lines), unit=unit)
    for reason, dropped in sieve.dropped.items():
        why = reason.replace("_", " ")
        table.note(reason, f"Left out {len(dropped)} row(s) that are not data ({why}): {table.lines_of(dropped)}.")
    return table


def _needed(header: Sequence[str], layout: ColumnLayout, options: ReadOptions) -> set[int]:
    """Give the columns that are kept however many different values they have."""
    if options.series and not layout.dates:  # any column may be a region
        return set(range(len(header)))
    filters = set(map(fold, options.where))
    return layout.used | {position for position, cell in enumerate(header) if fold(cell) in filters}


def _counted(pieces: Iterable[Piece], limits: Limits) -> Iterator[Piece]:
    so_far = 0
    for lines, rows in pieces:
        so_far += len(rows)
        limits.check("max_rows", min(so_far, limits.max_rows + 1), "file", "rows")
        yield lines, rows


def _gather(rows: Sequence[Sequence[str]], gathered: dict[int, _Gathering], needed: set[int]) -> None:
    for position, cells in enumerate(zip(*rows, strict=False)):
        if column := gathered.get(position):
            column.add(cells)
            if len(column.code_of) > _MOST_STRATA and position not in needed:
                del gathered[position]
