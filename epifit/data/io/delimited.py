"""This module reads CSV and TSV."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice

from epifit.data.io.columns import Table
from epifit.data.io.gathering import TITLE_ROWS, collect, in_pieces
from epifit.data.io.headers import Headers
from epifit.data.io.options import bad_file
from epifit.data.io.rows import Piece, Row
from epifit.support.limits import Limits

_DELIMITERS = ",;\t|"
_LONGEST_LINE = 1_000_000
_BLOCK = 30_000  # characters
_LINE = re.compile(r"(?!\Z)([^\r\n]*)(?:\r\n?|\n|\Z)")


def read_delimited(text: str, headers: Headers, limits: Limits) -> Table:
    """The delimiter is whichever one splits an early line into headers that we know."""
    seen: list[Sequence[str]] = []
    for number, (line, end) in enumerate(islice(_lines(text, 0, 0), TITLE_ROWS), 1):
        for delimiter in _DELIMITERS:
            with suppress(csv.Error):
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
                limits.check("max_columns", len(cells), "file", "columns")
                if headers.is_header(cells) and (len(cells) > 1 or delimiter == _DELIMITERS[-1]):
                    table = collect(cells, _pieces(text, end, number, delimiter, len(cells)), headers, limits)
                    table.delimiter = delimiter
                    return table
                if line.strip():
                    seen.append(cells)
    raise headers.not_found(seen)


def _lines(text: str, start: int, before: int) -> Iterator[tuple[str, int]]:
    """Give each line with where it ends.

    One at a time, since StringIO or splitlines would hold the whole file a second time.
    """
    for number, match in enumerate(_LINE.finditer(text, start), before + 1):
        if match.end() - match.start() > _LONGEST_LINE:
            raise bad_file(f"Line {number} is over {_LONGEST_LINE:,} characters long.", "Put each row on its own line.")
        yield match[1] + "\n", match.end()


def _pieces(text: str, start: int, before: int, delimiter: str, width: int) -> Iterator[Piece]:
    """Give a block at a time while each line is one row. From the first block in which one is not, a row at a time."""
    while (end := text.find("\n", start + _BLOCK, start + 2 * _BLOCK)) > 0:
        lines = text[start:end].split("\n")
        try:
            rows = list(csv.reader(lines, delimiter=delimiter, strict=True, skipinitialspace=True))
        except csv.Error:
            break
        if len(rows) != len(lines):
            break
        yield range(before + 1, before + 1 + len(rows)), rows
        start, before = end + 1, before + len(rows)
    yield from in_pieces(_rows((line for line, _ in _lines(text, start, before)), delimiter, before, width), width)


def _rows(lines: Iterator[str], delimiter: str, header_line: int, width: int) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=delimiter, strict=True, skipinitialspace=True)
    line = header_line + 1
    try:
        for cells in reader:
            last = header_line + reader.line_num
            if last > line and any(_swallows_a_row(cell, delimiter, width) for cell in cells):
                raise csv.Error
            yield line, cells
            line = last + 1
    except csv.Error:
        raise bad_file(
            f"Line {line} has a quote that is not closed where its field ends.",
            'Close the quote, and write a quote inside a field twice, as "".',
        ) from None


def _swallows_a_row(cell: str, delimiter: str, width: int) -> bool:
    """An unclosed quote can be closed by a later one, and the rows between then pass for one long note."""
    mark = re.escape(delimiter)
    dated = re.compile(rf"(^|{mark})\s*(\d+[-/. ]\w+[-/. ]\d+|\d{{4}}-?W\d+|\d{{8}})[^{mark}]{{0,16}}{mark}")
    parts = cell.split("\n")
    return any(dated.search(part) for part in parts[1:]) or any(
        part.count(delimiter) == width - 1 and re.search(rf"{mark}\d", part) for part in parts[1:-1]
    )
