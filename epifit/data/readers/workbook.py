"""Reading xlsx."""

import io
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

from epifit.data.readers.headers import Headers
from epifit.data.readers.options import bad_file
from epifit.data.readers.table import Exact, Row, Table, collect, find_header
from epifit.errors import InputError, quote, unknown
from epifit.limits import Limits


def read_workbook(content: bytes, headers: Headers, sheet: str | None, limits: Limits) -> Table:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            # zipfile never yields more than an entry's declared size, so the sum is a true ceiling.
            limits.check(
                "max_xlsx_bytes", sum(entry.file_size for entry in archive.infolist()), "file", "bytes unpacked"
            )
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            return _read(book, headers, sheet, limits)
    except InputError:
        raise
    except (
        Exception
    ) as error:  # a damaged workbook fails in zipfile, zlib, the XML parser or openpyxl, each its own way
        raise bad_file("The file is not a readable xlsx workbook.", "Save it again, as xlsx or as CSV.") from error


def _read(book: Any, headers: Headers, sheet: str | None, limits: Limits) -> Table:
    if sheet is not None and sheet not in book.sheetnames:
        raise unknown("sheet", "worksheet", sheet, book.sheetnames)
    seen: list[Sequence[str]] = []
    found = {}
    for page in book.worksheets:
        if sheet in (None, page.title):
            rows = _rows(page, limits)
            if header := find_header(rows, headers, seen):
                found[page.title] = header, rows
    if not found:
        raise headers.not_found(seen)
    if len(found) > 1:
        names = ", ".join(map(quote, list(found)[:10]))
        raise bad_file(f"Several worksheets hold data: {names}.", "Choose one with the option sheet.", "sheet")
    ((header, rows),) = found.values()
    # Cells cannot shift in a sheet, so a short row is padded and jottings beside the table are no fault.
    padded = ((line, [*cells, *[""] * len(header)][: len(header)]) for line, cells in rows)
    return collect(header, padded, headers, limits, unit="Row")


def _rows(page: Any, limits: Limits) -> Iterator[Row]:
    page.reset_dimensions()  # some programs declare a wrong size, which would cut the table short
    for line, values in enumerate(page.iter_rows(values_only=True), 1):
        limits.check("max_columns", len(values), "file", "columns")
        yield line, [_text(value) for value in values]


def _text(value: object) -> str:
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else Exact(value)
    return "" if value is None else str(value)
