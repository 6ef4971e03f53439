"""This module reads xlsx."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

from epifit.data.io.columns import Exact, Table
from epifit.data.io.gathering import collect, find_header, in_pieces
from epifit.data.io.headers import Headers
from epifit.data.io.options import bad_file
from epifit.data.io.rows import Row, named_width
from epifit.support.advice import option
from epifit.support.errors import InputError, quote, unknown
from epifit.support.limits import Limits

_BYTES_A_CELL = 16  # of max_xlsx_bytes, for each cell of the rectangle that a sheet spans
_SHEETS_SHOWN = 10
_NEAR_ROWS = 1000  # a sheet is taken to have at least so many, and only later ones are looked for
_EMPTY_CELL = re.compile(rb"<(?:\w+:)?c\s[^<>]*(?:/>|>\s*</(?:\w+:)?c>)")
_EMPTY_ROW = re.compile(rb"<(?:\w+:)?row\s[^<>]*(?:/>|>\s*</(?:\w+:)?row>)")
_COLUMN = re.compile(rb"""[\s"']r\s*=\s*["']([A-Za-z]+)\d""")
_FAR_ROW = re.compile(rb"""[\s"']r\s*=\s*["'][A-Za-z]*(\d{4,})""")
_ERROR = re.compile(rb"""\bt\s*=\s*["']e["']""")


def read_workbook(content: bytes, headers: Headers, sheet: str | None, limits: Limits) -> Table:
    from python_calamine import CalamineWorkbook

    try:
        return _read(CalamineWorkbook.from_filelike(io.BytesIO(_checked(content, limits))), headers, sheet, limits)
    except InputError:
        raise
    except BaseException as error:  # a damaged workbook fails in zipfile, zlib or calamine, whose panic is no Exception
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise bad_file("The file is not a readable xlsx workbook.", "Save it again, as xlsx or as CSV.") from error


def _checked(content: bytes, limits: Limits) -> bytes:
    """Calamine fills the whole rectangle that a sheet spans, so that is measured first.

    It also gives a cell such as #DIV/0! as empty, so those are turned into text, to be refused with their row.
    """
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # zipfile never yields more than an entry's declared size, so the sum is a true ceiling.
        limits.check("max_xlsx_bytes", sum(entry.file_size for entry in archive.infolist()), "file", "bytes unpacked")
        parts = {entry.filename: archive.read(entry) for entry in archive.infolist()}
    sheets = [name for name, part in parts.items() if b"sheetData" in part]
    if "xl/workbook.xml" not in parts:
        raise ValueError("another kind of archive")
    for name in sheets:
        width, height = _extent(parts[name])
        limits.check("max_columns", width, "file", "columns")
        limits.check("max_xlsx_bytes", _BYTES_A_CELL * width * height, "file", "bytes of cells, empty ones too,")
    if not any(b'"e"' in parts[name] or b"'e'" in parts[name] for name in sheets):
        return content
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, _ERROR.sub(b't="str"', part) if name in sheets else part)
    return out.getvalue()


def _extent(sheet: bytes) -> tuple[int, int]:
    """Give the last column and row that hold a value. A cell or a row that is only formatted takes no room."""
    filled = _EMPTY_ROW.sub(b"", _EMPTY_CELL.sub(b"", sheet))
    width = max(map(_column_number, set(_COLUMN.findall(filled))), default=1)
    return width, max(map(int, _FAR_ROW.findall(filled)), default=_NEAR_ROWS)


def _column_number(letters: bytes) -> int:
    """Give a column's number, where A is 1 and AA is 27."""
    return sum(26**power * (letter - ord("A") + 1) for power, letter in enumerate(letters.upper()[::-1]))


def _read(book: Any, headers: Headers, sheet: str | None, limits: Limits) -> Table:
    if sheet is not None and sheet not in book.sheet_names:
        raise unknown("sheet", "worksheet", sheet, book.sheet_names)
    seen: list[Sequence[str]] = []
    found = {}
    for title in book.sheet_names:
        if sheet in (None, title):
            rows = _rows(book.get_sheet_by_name(title))
            if header := find_header(rows, headers, seen):
                found[title] = header, rows
    if not found:
        raise headers.not_found(seen)
    if len(found) > 1:
        names = ", ".join(map(quote, list(found)[:_SHEETS_SHOWN]))
        remedy = "Choose one, as in " + option("sheet", next(iter(found))) + "."
        raise bad_file(f"Several worksheets hold data: {names}.", remedy, "sheet")
    ((header, rows),) = found.values()
    # Cells cannot shift in a sheet, so jottings beside the table are no fault.
    width = named_width(header)
    within = ((line, cells[:width]) for line, cells in rows)
    return collect(header[:width], in_pieces(within, width), headers, limits, unit="Row")


def _rows(page: Any) -> Iterator[Row]:
    for line, values in enumerate(page.iter_rows() if page.height else (), 1):
        yield line, [value if type(value) is str else _text(value) for value in values]


def _text(value: object) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else Exact(value)
    return value.isoformat() if isinstance(value, date) else str(value)
