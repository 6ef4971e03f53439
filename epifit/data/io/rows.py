"""This module tells the rows of data from repeated headers, totals, comments and footnotes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from epifit.data.io.dates import looks_like_a_date
from epifit.data.io.numbers import is_blank
from epifit.data.io.options import bad_file
from epifit.data.io.vocabulary import key_of
from epifit.data.regions import fold
from epifit.support.errors import quote

Row = tuple[int, Sequence[str]]  # its line, and its cells
Piece = tuple[Sequence[int], Sequence[Sequence[str]]]  # some rows, with their lines

_TOTALS = ("total", "totals", "totale")


class _Remark(NamedTuple):
    line: int
    text: str


@dataclass
class RowSieve:
    """A row is either kept, or dropped with a note, or refused."""

    header: Sequence[str]
    when: int  # the position of a column whose cells begin with a digit in most rows of data
    may_list_cases: bool  # and a case can lack that cell
    unit: str  # what a message calls a row
    dropped: dict[str, list[int]] = field(default_factory=dict)  # the lines, by why they are no data
    _width: int = 0  # of the rows of data, once there has been one
    _remark: _Remark | None = None  # the last lone text below a row of data

    def sifted(self, piece: Piece) -> Piece:
        lines, rows = piece
        if self._are_plainly_data(rows):
            self._width = len(self.header)
            return piece
        kept = [(line, cells) for line, cells in zip(lines, rows, strict=True) if self._keeps(line, cells)]
        return [line for line, _ in kept], [cells for _, cells in kept]

    def _are_plainly_data(self, rows: Sequence[Sequence[str]]) -> bool:
        """Say whether the rows are plainly data. Most pieces are, which saves a look at each row."""
        if self._remark or self._width not in (0, len(self.header)) or set(map(len, rows)) != {len(self.header)}:
            return False
        stamps = {cells[self.when] for cells in rows}
        return self.header[self.when] not in stamps and all(stamp[:1].isdigit() for stamp in stamps)

    def _keeps(self, line: int, cells: Sequence[str]) -> bool:
        if not "".join(cells).strip():
            return False
        if reason := self._why_not_data(cells):
            self.dropped.setdefault(reason, []).append(line)
            if reason == "remark" and self._width:
                self._remark = _Remark(line, "".join(cells))
            return False
        # Below the table a lone text is a footnote. Inside it, it may head a section or be a broken row.
        if self._remark:
            cause = f"{self.unit} {self._remark.line} holds only {quote(self._remark.text)}, between rows of data."
            raise bad_file(cause, "Remove it, or complete it.")
        self._check_width(line, cells)
        return True

    def _why_not_data(self, cells: Sequence[str]) -> str | None:
        stamp = cells[self.when].strip() if self.when < len(cells) else ""
        if stamp[:1].isdigit() and stamp != self.header[self.when]:
            return None
        filled, stamp_key, first = [fold(cell) for cell in cells if cell.strip()], key_of(stamp), cells[0].strip()
        if filled == [fold(cell) for cell in self.header if cell.strip()]:
            return "repeated_header"
        if stamp_key in (*_TOTALS, "sum") or (not stamp_key and filled[0] in _TOTALS):
            return "total_row"
        if first.startswith("#") and len(cells) != len(self.header):
            return "comment"
        lone_text = len(filled) == 1 and first and not first[0].isdigit() and not looks_like_a_date(first)
        undated_case = self.may_list_cases and len(cells) == self._width and is_blank(stamp, ())
        return "remark" if lone_text and not undated_case else None

    def _check_width(self, line: int, cells: Sequence[str]) -> None:
        """Rows may all end in a spare delimiter, but a row unlike the others has had its cells shifted."""
        if not self._width:
            self._width = len(cells) if len(cells) >= named_width(self.header) else len(self.header)
        beyond_the_header = "".join(cells[len(self.header) :]).strip()
        if len(cells) != self._width or beyond_the_header:
            raise bad_file(
                f"{self.unit} {line} has {len(cells)} fields where the header has {len(self.header)}.",
                "Complete the row, and put quotes around any value that holds the delimiter.",
            )


def named_width(header: Sequence[str]) -> int:
    """Give the width up to the last column that has a name."""
    return max(position for position, cell in enumerate(header) if cell.strip()) + 1
