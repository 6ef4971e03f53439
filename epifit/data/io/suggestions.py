"""This module finds the option to suggest when a file's columns are not recognised."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from epifit.data.io import vocabulary
from epifit.data.io.dates import looks_like_a_date
from epifit.data.io.layout import ColumnLayout
from epifit.data.io.names import plain_name
from epifit.data.io.numbers import looks_like_years
from epifit.data.io.options import LONGEST_NAME, ReadOptions, bad_file
from epifit.data.kinds import CEILINGS, EVENTS
from epifit.support.advice import option
from epifit.support.errors import InputError, quote

_ANY_HEADER = "Header"
_HEADERS_SHOWN, _CHARACTERS_SHOWN = 12, 30


@dataclass(frozen=True)
class Unrecognised:
    """It is a header that lacks a date or a series, with some rows from below it."""

    header: Sequence[str]
    layout: ColumnLayout
    rows: Sequence[Sequence[str]] = ()

    def error(self, options: ReadOptions) -> InputError:
        shown = ", ".join(quote(cell, _CHARACTERS_SHOWN) for cell in self.header[:_HEADERS_SHOWN])
        series = self._naming_a_series(options)
        if self.layout.time:
            remedy = (
                "Name one, as in "
                + series
                + ", with "
                + option("kinds", "NAME", "KIND")
                + " if it is no count. If the columns are regions, set "
                + option("series", EVENTS)
                + ". If each row is one case, set "
                + option("sum", "true")
                + "."
            )
            return bad_file(f"None of the columns {shown} is a series that we know.", remedy, "columns")
        dates = option("columns", "date", self.likeliest(looks_like_a_date))
        also = "" if self.layout.has_values else " and " + series
        return bad_file(f"There is no date column among {shown}.", "Name it, as in " + dates + also + ".", "columns")

    def likeliest(self, fits: Callable[[str], bool]) -> str:
        """Give the header of the unread column whose cells most often fit."""
        if not self._unread:
            return _ANY_HEADER
        return self.header[max(self._unread, key=lambda position: len(self._cells(position, fits)))]

    @property
    def _unread(self) -> list[int]:
        used = self.layout.used
        return [position for position, cell in enumerate(self.header) if cell.strip() and position not in used]

    def _cells(self, position: int, fits: Callable[[str], bool]) -> list[str]:
        return [row[position] for row in self.rows if fits(row[position])]

    def _naming_a_series(self, options: ReadOptions) -> str:
        """Give the option that would read the likeliest column. Only one that may hold cases is offered as them."""
        columns = [(self.header[position], self._cells(position, is_number)) for position in self._unread]
        numeric = [(header, numbers) for header, numbers in columns if numbers or not self.rows]
        numeric.sort(key=lambda column: -len(column[1]))
        counts = [
            header for header, numbers in numeric if vocabulary.may_hold_cases(header) and not looks_like_years(numbers)
        ]
        shares = [header for header, _ in numeric if _names_a_share(header)]
        if shares and not counts:
            return option("columns", plain_name(shares[0]), shares[0])
        own_names = (name for name, kind in options.kinds.items() if kind != "covariate")
        return option("columns", next(own_names, EVENTS), counts[0] if counts else _ANY_HEADER)


def _names_a_share(header: str) -> bool:
    _, kind = vocabulary.meaning(header[:LONGEST_NAME]) or (None, None)
    return kind in CEILINGS


def is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"\s*[+-]?[\d.,]*\d\s*%?", cell))
