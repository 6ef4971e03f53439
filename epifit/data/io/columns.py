"""A file's cells are kept as text, whatever its format, before they are read as dates and numbers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from epifit.support.arrays import Integers, Mask
from epifit.support.notices import Notice

_LINES_SHOWN = 10


class Exact(str):
    """It is a cell that the file holds as a number, so that no decimal mark has to be inferred."""

    __slots__ = ()


@dataclass(frozen=True)
class Column:
    """Each different text is kept, and later read, once. `codes` has each row's position among them."""

    header: str
    texts: list[str]
    codes: Integers

    def rows(self, kept: Mask | Integers) -> "Column":
        present, codes = np.unique(self.codes[kept], return_inverse=True)
        return Column(self.header, [self.texts[code] for code in present.tolist()], codes)

    def where(self, holds: Callable[[str], bool]) -> Mask:
        """Say whether that holds of each row's text."""
        return np.array([holds(text) for text in self.texts])[self.codes]

    def first_row(self, code: int) -> int:
        return int(np.argmax(self.codes == code))

    def beside(self, other: "Column", pattern: str) -> "Column":
        """Give both columns' texts in one."""
        pairs, codes = np.unique(self.codes.astype(np.int64) * len(other.texts) + other.codes, return_inverse=True)
        both = (divmod(pair, len(other.texts)) for pair in pairs.tolist())
        return Column(
            self.header, [pattern.format(self.texts[a].strip(), other.texts[b].strip()) for a, b in both], codes
        )


@dataclass
class Table:
    """It holds the columns by their position in the file, with each row's line there."""

    header: list[str]
    columns: dict[int, Column]
    lines: Integers
    notes: list[Notice] = field(default_factory=list)
    delimiter: str = ""
    unit: str = "Line"

    def place(self, row: int) -> str:
        return f"{self.unit} {self.lines[row]}"

    def note(self, code: str, message: str, **about: Any) -> None:
        """Tell the user what was assumed. `about` are the further fields of a `Notice`."""
        self.notes.append(Notice(code=code, message=message, **about))

    def lines_of(self, lines: Sequence[int] | Integers) -> str:
        """Give the first few, for a message."""
        shown = ", ".join(map(str, lines[:_LINES_SHOWN]))
        return f"{self.unit.lower()} {shown}{' and more' if len(lines) > _LINES_SHOWN else ''}"

    def rows(self, kept: Mask | Integers) -> "Table":
        columns = {position: column.rows(kept) for position, column in self.columns.items()}
        return replace(self, columns=columns, lines=self.lines[kept])
