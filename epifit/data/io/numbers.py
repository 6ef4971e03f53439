"""This module reads columns of counts. The whole file decides which mark is decimal and which groups thousands."""

import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from epifit.data.fields import MAX_COUNT
from epifit.data.io.columns import Column, Exact, Table
from epifit.data.io.options import bad_file
from epifit.support.advice import option
from epifit.support.arrays import Array
from epifit.support.errors import quote

_MISSING = frozenset(("", "na", "n/a", "#n/a", "nan", "null", "none", "nd", "n.d.", "n/d", "-", "--", ".", ".."))
_WITHHELD = frozenset(("x", "*", "**", "[x]", "[c]", "[z]", "suppressed"))  # as statistical offices mark it
_WRITTEN = {
    "point": re.compile(r"[+-]?([1-9]\d{0,2}(,\d{2,3})*,\d{3}(?!e)|\d+|(?=\.\d))(\.\d*)?(e[+-]?\d{1,3})?", re.ASCII),
    "comma": re.compile(r"[+-]?([1-9]\d{0,2}(\.\d{3})+(?!e)|\d+|(?=,\d))(,\d*)?(e[+-]?\d{1,3})?", re.ASCII),
}
_CELLS_LOOKED_AT = 50
_GROUP_DIGITS = 3
_SIMPLE = re.compile(r"[\d.,-]*", re.ASCII)
_TO_PYTHON: dict[str, Any] = {"point": str.maketrans({",": None}), "comma": str.maketrans({".": None, ",": "."})}


class _Marked(NamedTuple):
    """It is one of a column's different texts that is more than digits."""

    series: str
    column: Column
    code: int
    text: str  # without spaces, quotes and a per cent sign

    @property
    def written(self) -> str:
        return self.column.texts[self.code]


def read_numbers(
    table: Table,
    columns: Mapping[str, Column],
    decimal: str | None,
    marks: Sequence[str],
    fractions: Collection[str] = (),
) -> dict[str, Array]:
    """Read the numbers, with NaN for an empty cell, or one of `marks`.

    `fractions` names the columns that are known not to be counts.
    """
    missing = _MISSING | {_plain(mark) for mark in marks}
    marked = [cell for name, column in columns.items() for cell in _marked(name, column, missing)]
    _note_withheld(table, marked, _WITHHELD - missing)
    no_value = missing | _WITHHELD
    decimal = decimal or _infer_decimal(table, [cell for cell in marked if cell.text not in no_value], fractions)
    texts = {name: list(column.texts) for name, column in columns.items()}
    for cell in marked:
        texts[cell.series][cell.code] = "" if cell.text in no_value else _as_python_writes_it(table, cell, decimal)
    return {name: _values(table, name, column, texts[name]) for name, column in columns.items()}


def _marked(series: str, column: Column, missing: Collection[str]) -> Iterator[_Marked]:
    for code, cell in enumerate(column.texts):
        if cell in missing or not (cell.isdecimal() or isinstance(cell, Exact)):
            yield _Marked(series, column, code, cell if _SIMPLE.fullmatch(cell) else _plain(cell))


def _note_withheld(table: Table, marked: Sequence[_Marked], undeclared: Collection[str]) -> None:
    if cell := next((cell for cell in marked if cell.text in undeclared), None):
        message = (
            f"{_example(table, cell)}, which is taken to mean no value. To say so, set "
            + option("missing", cell.written)
            + "."
        )
        table.note("assumed_missing", message)


def _as_python_writes_it(table: Table, cell: _Marked, decimal: str) -> str:
    if not _WRITTEN[decimal].fullmatch(cell.text):
        cause = f"{_example(table, cell)}, not a number with a decimal {decimal}."
        remedy = (
            "Write a plain number. If it means that there is no value, set " + option("missing", cell.written) + "."
        )
        raise bad_file(cause, remedy)
    return cell.text.translate(_TO_PYTHON[decimal])


def _values(table: Table, series: str, column: Column, texts: Sequence[str]) -> Array:
    values = np.array([float(text or "nan") for text in texts])
    too_large = np.abs(values) > MAX_COUNT
    if too_large.any():
        code = int(too_large.argmax())
        raise bad_file(
            f"{_example(table, _Marked(series, column, code, texts[code]))}, too large a count.", "Correct it."
        )
    return values[column.codes]


def _example(table: Table, cell: _Marked) -> str:
    return f"{table.place(cell.column.first_row(cell.code))} has {quote(cell.written)} for {cell.series}"


def _decimal_marks(text: str) -> list[str]:
    """Give the decimal marks under which the text is a number."""
    return [mark for mark, pattern in _WRITTEN.items() if pattern.fullmatch(text)]


def _infer_decimal(table: Table, numbers: Sequence[_Marked], fractions: Collection[str]) -> str:
    """The first cell that only one mark can read settles it. A cell that disagrees is then refused with its line."""
    unsure = []
    for cell in numbers:
        possible = _decimal_marks(cell.text)
        if len(possible) == 1:
            return possible[0]
        if possible and ("." in cell.text or "," in cell.text):
            unsure.append(cell)
    return _decimal_by_habits(table, unsure, fractions) if unsure else "point"


def _decimal_by_habits(table: Table, unsure: Sequence[_Marked], fractions: Collection[str]) -> str:
    """Choose the mark for cells that all look like 1.234.

    The mark groups thousands if the file's other habits say so.
    """
    mark = "." if "." in unsure[0].text else ","
    as_decimal, as_thousands = ("point", "comma") if mark == "." else ("comma", "point")
    columns = {cell.series: cell.column for cell in unsure}
    bare = [text for column in columns.values() for text in column.texts if text.isdecimal()]
    one_mark = all(mark in cell.text for cell in unsure)
    usually_groups = (table.delimiter, mark) in ((",", ","), (";", "."))
    example = _example(table, unsure[0])
    if one_mark and not usually_groups and set(columns).issubset(fractions):
        remedy = "If it groups thousands, set " + option("decimal", as_thousands) + "."
        table.note("assumed_decimal", f"{example}; {quote(mark)} was read as a decimal mark. " + remedy)
        return as_decimal
    small_ones_are_bare = any(text.strip("0") for text in bare)
    large_ones_are_marked = all(len(text) <= _GROUP_DIGITS for text in bare)
    if one_mark and (usually_groups or small_ones_are_bare) and large_ones_are_marked:
        remedy = "If it is a decimal mark, set " + option("decimal", as_decimal) + "."
        table.note("assumed_thousands", f"{example}; {quote(mark)} was read as grouping thousands. " + remedy)
        return as_thousands
    cause = f"{example}, where {quote(mark)} could be a decimal mark or group thousands."
    raise bad_file(cause, "Set " + option("decimal", "point") + " or " + option("decimal", "comma") + ".", "decimal")


def is_blank(cell: str, marks: Sequence[str]) -> bool:
    """Say whether it is empty, or says that there is no value."""
    if cell[:1].isdigit() and not marks:
        return False
    return _plain(cell) in {*_MISSING, "unknown", *map(_plain, marks)}


def holds_numbers(column: Column) -> bool:
    """Say whether most of its filled cells are numbers."""
    filled = [text for cell in column.texts[:_CELLS_LOOKED_AT] if (text := _plain(cell)) not in _MISSING]
    numbers = [text for text in filled if _decimal_marks(text)]
    return len(numbers) >= len(filled) / 2


def looks_like_years(cells: Sequence[str]) -> bool:
    """Counts near 2,000 differ from one row to the next by far more than years do."""
    years = [int(cell) for cell in cells if re.fullmatch(r"\s*(19|20)\d\d\s*", cell)]
    return 0 < len(years) == len(cells) and max(years) - min(years) <= len(set(years))


def _plain(cell: str) -> str:
    text = re.sub("[\u2010-\u2015\u2212]", "-", unicodedata.normalize("NFKC", cell).casefold())
    text = text.strip().strip("\u200b'=\"")
    text = re.sub(r"(?<=\d) ?%$", "", text)
    return re.sub(r"(?<=\d)[ '’](?=\d{3}(\D|$))", "", text)
