"""Gathering the rows under a header into columns."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import count, islice

import numpy as np

from epifit.data.readers.columns import Column, Table
from epifit.data.readers.dates import looks_like_a_date
from epifit.data.readers.headers import Headers
from epifit.data.readers.numbers import is_blank
from epifit.data.readers.options import bad_file
from epifit.data.regions import fold
from epifit.support.arrays import Integers
from epifit.support.errors import quote
from epifit.support.limits import Limits
from epifit.support.notices import Notice

TITLE_ROWS = 50
Row = tuple[int, Sequence[str]]
Piece = tuple[Sequence[int], Sequence[Sequence[str]]]  # some rows, with their lines

_CELLS_AT_ONCE = 20_000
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
    while some_rows := list(islice(rows, max(_CELLS_AT_ONCE // width, 20))):
        yield [line for line, _ in some_rows], [cells for _, cells in some_rows]


def collect(
    header: Sequence[str], pieces: Iterable[Piece], headers: Headers, limits: Limits, unit: str = "Line"
) -> Table:
    """A row is either kept, or dropped with a note, or refused."""
    limits.check("max_columns", len(header), "file", "columns")
    layout, filters = headers.checked(header), set(map(fold, headers.options.where))
    needed = layout.used | {position for position, cell in enumerate(header) if fold(cell) in filters}
    if headers.options.series and not layout.dates:  # any column may be a region
        needed = set(range(len(header)))
    dropped: dict[str, list[int]] = {}
    when = layout.roles[layout.time][0] if layout.time else layout.dates[-1]
    data = _data_rows(header, pieces, when, headers.options.sum, dropped, limits, unit)
    texts: dict[int, dict[str, int]] = {position: {} for position in range(len(header))}
    codes: dict[int, list[Integers]] = {position: [] for position in texts}
    lines: list[int] = []
    for own_lines, rows in data:
        lines += own_lines
        if layout.dates or headers.options.series:
            limits.check("max_region_days", len(lines) * len(needed) // (8 if filters else 1), "file", "cells")
        for position, cells in enumerate(zip(*rows, strict=False)):
            if (known := texts.get(position)) is not None:
                known.update(zip([cell for cell in dict.fromkeys(cells) if cell not in known], count(len(known))))
                codes[position].append(np.fromiter(map(known.__getitem__, cells), np.int32, len(cells)))
                if len(known) > _MOST_STRATA and position not in needed:
                    del texts[position], codes[position]
    if not lines:
        raise bad_file("The file has a header but no rows.", "Add the observations below the header.")
    columns = {p: Column(header[p].strip(), list(texts[p]), np.concatenate(codes[p])) for p in texts if codes[p]}
    table = Table([cell.strip() for cell in header], columns, np.array(lines), unit=unit)
    for kind, left in dropped.items():
        message = f"Left out {len(left)} row(s) that are not data ({kind.replace('_', ' ')}): {some(left, unit)}."
        table.notes.append(Notice(code=kind, message=message))
    return table


def _data_rows(
    header: Sequence[str], pieces: Iterable[Piece], when: int, cases: bool, dropped: dict[str, list[int]],
    limits: Limits, unit: str,
) -> Iterator[Piece]:  # fmt: skip
    """`when` is the position of a column whose cells begin with a digit in most rows of data.

    Rows that may be `cases` can lack that cell.
    """
    named = max(index for index, cell in enumerate(header) if cell.strip()) + 1
    width, remark, number = 0, None, 0
    for lines, rows in pieces:
        limits.check("max_rows", min(number := number + len(rows), limits.max_rows + 1), "file", "rows")
        if not remark and width in (0, len(header)) and set(map(len, rows)) == {len(header)}:
            stamps = {cells[when] for cells in rows}
            if header[when] not in stamps and all(stamp[:1].isdigit() for stamp in stamps):
                width = len(header)
                yield lines, rows
                continue
        kept: list[Row] = []
        for line, cells in zip(lines, rows, strict=True):
            if not "".join(cells).strip():
                continue
            stamp = cells[when].strip() if when < len(cells) else ""
            unusual = not stamp[:1].isdigit() or stamp == header[when]
            kind = _not_data(cells, header, fold(stamp[:200])) if unusual else None
            undated_case = cases and len(cells) == width and is_blank(stamp, ())
            if kind and not (kind == "remark" and undated_case):
                dropped.setdefault(kind, []).append(line)
                remark = (line, "".join(cells)) if kind == "remark" and width else remark
                continue
            # Below the table a lone text is a footnote. Inside it, it may head a section or be a broken row.
            if remark:
                cause = f"{unit} {remark[0]} holds only {quote(remark[1])}, between rows of data."
                raise bad_file(cause, "Remove it, or complete it.")
            # Rows may all end in a spare delimiter, but a row unlike the others has had its cells shifted.
            width = width or (len(cells) if len(cells) >= named else len(header))
            if len(cells) != width or "".join(cells[len(header) :]).strip():
                raise bad_file(
                    f"{unit} {line} has {len(cells)} fields where the header has {len(header)}.",
                    "Complete the row, and put quotes around any value that holds the delimiter.",
                )
            kept.append((line, cells))
        yield [line for line, _ in kept], [cells for _, cells in kept]


def some(lines: Sequence[int] | Integers, unit: str) -> str:
    return f"{unit.lower()} {', '.join(map(str, lines[:10]))}{' and more' if len(lines) > 10 else ''}"


def _not_data(cells: Sequence[str], header: Sequence[str], stamp: str) -> str | None:
    filled = [fold(cell) for cell in cells if cell.strip()]
    if filled == [fold(cell) for cell in header if cell.strip()]:
        return "repeated_header"
    if stamp in ("total", "totals", "totale", "sum") or (not stamp and filled[0] in ("total", "totals", "totale")):
        return "total_row"
    first = cells[0].strip()
    if first.startswith("#") and len(cells) != len(header):
        return "comment"
    if len(filled) == 1 and first and not first[0].isdigit() and not looks_like_a_date(first):
        return "remark"
    return None
