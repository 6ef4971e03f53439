"""Reading columns of counts. The whole file decides which mark is decimal and which groups thousands."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

from epifit.arrays import Array
from epifit.data.readers.options import MAX_COUNT, bad_file
from epifit.data.readers.table import Exact, Table
from epifit.errors import quote
from epifit.notices import Notice

_MISSING = frozenset(("", "na", "n/a", "#n/a", "nan", "null", "none", "nd", "n.d.", "n/d", "-", "--", ".", ".."))
_WRITTEN = {
    "point": re.compile(r"[+-]?([1-9]\d{0,2}(,\d{2,3})*,\d{3}(?!e)|\d+|(?=\.\d))(\.\d*)?(e[+-]?\d{1,3})?", re.ASCII),
    "comma": re.compile(r"[+-]?([1-9]\d{0,2}(\.\d{3})+(?!e)|\d+|(?=,\d))(,\d*)?(e[+-]?\d{1,3})?", re.ASCII),
}
_TO_PYTHON: dict[str, Any] = {"point": str.maketrans({",": None}), "comma": str.maketrans({".": None, ",": "."})}


def read_numbers(table: Table, names: Sequence[str], decimal: str | None) -> dict[str, Array]:
    """The named columns, with NaN for an empty cell."""
    marked = {
        (name, row): _plain(cell)
        for name in names
        for row, cell in enumerate(table.columns[name])
        if cell and not cell.isdecimal() and not isinstance(cell, Exact)
    }
    decimal = decimal or _infer_decimal(table, marked)
    columns = {}
    for name in names:
        cells = list(table.columns[name])
        for row in (row for column, row in marked if column == name):
            text = marked[name, row]
            if text not in _MISSING and not _WRITTEN[decimal].fullmatch(text):
                cause = f"{table.place(row)} has {quote(cells[row])} for {name}, not a number with a decimal {decimal}."
                raise bad_file(cause, "Write a plain number, or leave the cell empty if it is missing.")
            cells[row] = "" if text in _MISSING else text.translate(_TO_PYTHON[decimal])
        columns[name] = np.array([float(cell or "nan") for cell in cells])
        for row in np.flatnonzero(np.abs(columns[name]) > MAX_COUNT)[:1]:
            raise bad_file(f"{table.place(row)} has {quote(cells[row])} for {name}, too large a count.", "Correct it.")
    return columns


def _plain(cell: str) -> str:
    text = re.sub("[\u2010-\u2015\u2212]", "-", unicodedata.normalize("NFKC", cell).casefold())
    text = text.strip().strip("\u200b'=\"")
    return re.sub(r"(?<=\d)[ '’](?=\d{3}(\D|$))", "", text)


def _infer_decimal(table: Table, marked: dict[tuple[str, int], str]) -> str:
    proof: dict[str, tuple[str, int]] = {}
    unsure = []
    for key, text in marked.items():
        fits = [mark for mark, pattern in _WRITTEN.items() if pattern.fullmatch(text)]
        if len(fits) == 1:
            proof.setdefault(fits[0], key)
        elif fits and ("." in text or "," in text):
            unsure.append(key)
    if proof:
        return next(iter(proof))  # a cell that disagrees is then refused with its line
    if not unsure:
        return "point"
    # What is left looks like 1.234. It groups thousands if the file's other habits say so.
    name, row = unsure[0]
    mark = "." if "." in marked[name, row] else ","
    whole = [cell for column in {key[0] for key in unsure} for cell in table.columns[column] if cell.isdecimal()]
    conventional = (table.delimiter, mark) in ((",", ","), (";", "."))
    small_ones_are_bare = any(cell.strip("0") for cell in whole)
    one_mark = all(mark in marked[key] for key in unsure)
    example = f"{table.place(row)} has {quote(table.columns[name][row])} for {name}"
    if one_mark and (conventional or small_ones_are_bare) and all(len(cell) <= 3 for cell in whole):
        message = f"{example}; {quote(mark)} was read as grouping thousands. If it is a decimal mark, set decimal."
        table.notes.append(Notice(code="assumed_thousands", message=message))
        return "comma" if mark == "." else "point"
    cause = f"{example}, where {quote(mark)} could be a decimal mark or group thousands."
    raise bad_file(cause, "Set the option decimal to point or comma.", "decimal")
