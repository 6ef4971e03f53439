"""Reading CSV and TSV."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice

from epifit.data.readers.columns import Table
from epifit.data.readers.headers import Headers
from epifit.data.readers.options import bad_file
from epifit.data.readers.table import TITLE_ROWS, Row, collect
from epifit.limits import Limits

_DELIMITERS = ",;\t|"
_LONGEST_LINE = 1_000_000
_LINE = re.compile(r"(?!\Z)([^\r\n]*)(?:\r\n?|\n|\Z)")


def read_delimited(text: str, headers: Headers, limits: Limits) -> Table:
    """The delimiter is whichever one splits an early line into headers that we know."""
    lines = _lines(text)
    seen: list[Sequence[str]] = []
    for number, line in enumerate(islice(lines, TITLE_ROWS), 1):
        for delimiter in _DELIMITERS:
            with suppress(csv.Error):
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
                limits.check("max_columns", len(cells), "file", "columns")
                if headers.is_header(cells) and (len(cells) > 1 or delimiter == _DELIMITERS[-1]):
                    table = collect(cells, _rows(lines, delimiter, number, len(cells)), headers, limits)
                    table.delimiter = delimiter
                    return table
                if line.strip():
                    seen.append(cells)
    raise headers.not_found(seen)


def _lines(text: str) -> Iterator[str]:
    """One at a time, since StringIO or splitlines would hold the whole file a second time."""
    for number, match in enumerate(_LINE.finditer(text), 1):
        if match.end() - match.start() > _LONGEST_LINE:
            raise bad_file(f"Line {number} is over {_LONGEST_LINE:,} characters long.", "Put each row on its own line.")
        yield match[1] + "\n"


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
