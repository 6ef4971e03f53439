"""This module infers whether the day or the month comes first in a column of dates such as 03/04/2024."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from epifit.data.io.columns import Table
from epifit.data.io.options import bad_file
from epifit.support.advice import option
from epifit.support.errors import quote

THREE_NUMBERS = re.compile(r"(\d{1,4}) ?[-/. ] ?(\d{1,2}) ?[-/. ] ?(\d{1,4})\.?")
SHORT_DIGITS = 2  # a number with more is a year
_LAST_MONTH = 12


class _Written(NamedTuple):
    """It is a date that does not begin with its year. Its parts are digits."""

    cell: str
    first: str
    second: str
    last: str
    with_points: bool

    @property
    def is_day_first(self) -> bool:
        return int(self.first) > _LAST_MONTH >= int(self.second)

    @property
    def is_month_first(self) -> bool:
        return int(self.second) > _LAST_MONTH >= int(self.first)

    @property
    def reads_two_ways(self) -> bool:
        first, second = int(self.first), int(self.second)
        return first != second and max(first, second) <= _LAST_MONTH


def infer_order(texts: Mapping[str, str], place: Callable[[str], str], table: Table) -> str:
    """`texts` has each cell's plain text, and `place` says where a cell is."""
    matches = {cell: THREE_NUMBERS.fullmatch(text) for cell, text in texts.items()}
    dates = [
        _Written(cell, match[1], match[2], match[3], with_points="." in match[0])
        for cell, match in matches.items()
        if match and len(match[1]) <= SHORT_DIGITS
    ]
    day_first = next((date.cell for date in dates if date.is_day_first), None)
    month_first = next((date.cell for date in dates if date.is_month_first), None)
    if day_first and month_first:
        cause = f"{place(day_first)}, with the day first, but {place(month_first).lower()}, with the month first."
        raise bad_file(cause, "Write every date the same way.")
    if month_first:
        return "mdy"
    if _year_may_be_first(dates):
        cause = f"{place(dates[0].cell)}, in which the year could be first or last."
        raise bad_file(
            cause,
            "Set "
            + option("date_order", "ymd")
            + ", "
            + option("date_order", "dmy")
            + " or "
            + option("date_order", "mdy")
            + ".",
            "date_order",
        )
    unsure = next((date.cell for date in dates if date.reads_two_ways), None)
    if day_first or not unsure:
        return "dmy"
    order = _order_of_months(dates)
    if order is None:
        cause = f"{place(unsure)}, and no row shows whether the day or the month comes first."
        raise bad_file(
            cause, "Set " + option("date_order", "dmy") + " or " + option("date_order", "mdy") + ".", "date_order"
        )
    other = option("date_order", "mdy" if order == "dmy" else "dmy")
    message = f"The dates, such as {quote(unsure)}, are read as a month apart. If they are not, set " + other + "."
    table.note("assumed_date_order", message)
    return order


def _year_may_be_first(dates: Sequence[_Written]) -> bool:
    """Say whether the year may be first, as in 24-03-05 and 24-03-06, where the last part varies the most."""
    short = [date for date in dates if len(date.last) <= SHORT_DIGITS]
    return len({date.last for date in short}) > len({date.first for date in short})


def _order_of_months(dates: Sequence[_Written]) -> str | None:
    """Where one part never changes, it is the day. Within one year, only points show that: they put the day first."""
    first_varies = len({int(date.first) for date in dates}) > 1
    second_varies = len({int(date.second) for date in dates}) > 1
    several_years = len({int(date.last) for date in dates}) > 1
    if second_varies and not first_varies and (several_years or all(date.with_points for date in dates)):
        return "dmy"
    return "mdy" if first_varies and not second_varies and several_years else None
