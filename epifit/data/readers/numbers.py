"""Reading columns of counts. The whole file decides which mark is decimal and which groups thousands."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from epifit.data.readers.columns import Column, Exact, Table
from epifit.data.readers.options import MAX_COUNT, bad_file, option
from epifit.support.arrays import Array
from epifit.support.errors import quote
from epifit.support.notices import Notice

_MISSING = frozenset(("", "na", "n/a", "#n/a", "nan", "null", "none", "nd", "n.d.", "n/d", "-", "--", ".", ".."))
_WITHHELD = frozenset(("x", "*", "**", "[x]", "[c]", "[z]", "suppressed"))  # as statistical offices mark it
_WRITTEN = {
    "point": re.compile(r"[+-]?([1-9]\d{0,2}(,\d{2,3})*,\d{3}(?!e)|\d+|(?=\.\d))(\.\d*)?(e[+-]?\d{1,3})?", re.ASCII),
    "comma": re.compile(r"[+-]?([1-9]\d{0,2}(\.\d{3})+(?!e)|\d+|(?=,\d))(,\d*)?(e[+-]?\d{1,3})?", re.ASCII),
}
_SIMPLE = re.compile(r"[\d.,-]*", re.ASCII)
_TO_PYTHON: dict[str, Any] = {"point": str.maketrans({",": None}), "comma": str.maketrans({".": None, ",": "."})}


Marked = dict[tuple[str, int], str]  # by column and code, the texts that are more than digits


def read_numbers(
    table: Table,
    columns: Mapping[str, Column],
    decimal: str | None,
    marks: Sequence[str],
    fractions: Collection[str] = (),
) -> dict[str, Array]:
    """With NaN for an empty cell, or one of `marks`. `fractions` names the columns that are known not to be counts."""
    missing = _MISSING | {_plain(mark) for mark in marks}
    marked = {
        (name, code): plain
        for name, column in columns.items()
        for code, cell in enumerate(column.texts)
        if (cell and not cell.isdecimal() and not isinstance(cell, Exact)) or cell in missing
        for plain in [cell if _SIMPLE.fullmatch(cell) else _plain(cell)]
    }
    texts = {name: list(column.texts) for name, column in columns.items()}
    if withheld := [key for key, text in marked.items() if text in _WITHHELD - missing]:
        message = (
            f"{_example(table, columns, *withheld[0])}, which is taken to mean no value. "
            f"To say so, set {option('missing', texts[withheld[0][0]][withheld[0][1]])}."
        )
        table.notes.append(Notice(code="assumed_missing", message=message))
    for name, code in [key for key, text in marked.items() if text in missing or text in _WITHHELD]:
        texts[name][code] = ""
        del marked[name, code]
    decimal = decimal or _infer_decimal(table, columns, marked, fractions)
    for (name, code), text in marked.items():
        if not _WRITTEN[decimal].fullmatch(text):
            cause = f"{_example(table, columns, name, code)}, not a number with a decimal {decimal}."
            remedy = (
                f"Write a plain number. If it means that there is no value, set {option('missing', texts[name][code])}."
            )
            raise bad_file(cause, remedy)
        texts[name][code] = text.translate(_TO_PYTHON[decimal])
    found = {}
    for name, column in columns.items():
        values = np.array([float(cell or "nan") for cell in texts[name]])
        for large in np.flatnonzero(np.abs(values) > MAX_COUNT)[:1]:
            raise bad_file(f"{_example(table, columns, name, int(large))}, too large a count.", "Correct it.")
        found[name] = values[column.codes]
    return found


def is_blank(cell: str, marks: Sequence[str]) -> bool:
    """Whether it is empty, or says that there is no value."""
    if cell[:1].isdigit() and not marks:
        return False
    return _plain(cell) in {*_MISSING, "unknown", *map(_plain, marks)}


def holds_numbers(column: Column) -> bool:
    """Whether most of its filled cells are numbers."""
    filled = [text for cell in column.texts[:50] if (text := _plain(cell)) not in _MISSING]
    return 2 * sum(any(form.fullmatch(text) for form in _WRITTEN.values()) for text in filled) >= len(filled)


def looks_like_years(cells: Sequence[str]) -> bool:
    """Counts near 2,000 differ from one row to the next by far more than years do."""
    years = [int(cell) for cell in cells if re.fullmatch(r"\s*(19|20)\d\d\s*", cell)]
    return 0 < len(years) == len(cells) and max(years) - min(years) <= len(set(years))


def _example(table: Table, columns: Mapping[str, Column], name: str, code: int) -> str:
    return f"{table.place(columns[name].first_row(code))} has {quote(columns[name].texts[code])} for {name}"


def _plain(cell: str) -> str:
    text = re.sub("[\u2010-\u2015\u2212]", "-", unicodedata.normalize("NFKC", cell).casefold())
    text = text.strip().strip("\u200b'=\"")
    text = re.sub(r"(?<=\d) ?%$", "", text)
    return re.sub(r"(?<=\d)[ '’](?=\d{3}(\D|$))", "", text)


def _infer_decimal(table: Table, columns: Mapping[str, Column], marked: Marked, fractions: Collection[str]) -> str:
    unsure = []
    for key, text in marked.items():
        fits = [mark for mark, pattern in _WRITTEN.items() if pattern.fullmatch(text)]
        if len(fits) == 1:
            return fits[0]  # a cell that disagrees is then refused with its line
        if fits and ("." in text or "," in text):
            unsure.append(key)
    if not unsure:
        return "point"
    # What is left looks like 1.234. It groups thousands if the file's other habits say so.
    name, code = unsure[0]
    mark = "." if "." in marked[name, code] else ","
    whole = [cell for column in {key[0] for key in unsure} for cell in columns[column].texts if cell.isdecimal()]
    conventional = (table.delimiter, mark) in ((",", ","), (";", "."))
    small_ones_are_bare = any(cell.strip("0") for cell in whole)
    one_mark = all(mark in marked[key] for key in unsure)
    example = _example(table, columns, name, code)
    as_decimal, as_thousands = ("point", "comma") if mark == "." else ("comma", "point")
    if one_mark and not conventional and {key[0] for key in unsure}.issubset(fractions):
        message = (
            f"{example}; {quote(mark)} was read as a decimal mark. "
            f"If it groups thousands, set {option('decimal', as_thousands)}."
        )
        table.notes.append(Notice(code="assumed_decimal", message=message))
        return as_decimal
    if one_mark and (conventional or small_ones_are_bare) and all(len(cell) <= 3 for cell in whole):
        message = (
            f"{example}; {quote(mark)} was read as grouping thousands. "
            f"If it is a decimal mark, set {option('decimal', as_decimal)}."
        )
        table.notes.append(Notice(code="assumed_thousands", message=message))
        return as_thousands
    cause = f"{example}, where {quote(mark)} could be a decimal mark or group thousands."
    raise bad_file(cause, "Set `decimal=point` or `decimal=comma`.", "decimal")
