"""This module reads a column of dates, weeks or months."""

import calendar
import re
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial
from itertools import pairwise

import numpy as np

from epifit.data.fields import EARLIEST, LATEST
from epifit.data.io.columns import Column, Table
from epifit.data.io.date_order import SHORT_DIGITS, THREE_NUMBERS, infer_order
from epifit.data.io.options import bad_file
from epifit.data.kinds import Period
from epifit.data.periods import WEEK
from epifit.support.advice import option
from epifit.support.arrays import Integers
from epifit.support.errors import quote

LONGEST_STAMP = 80  # characters of a date with its time

_MONTHS = (
    "january gennaio januar janvier enero",
    "february febbraio februar fevrier febrero",
    "march marzo marz mars",
    "april aprile avril abril",
    "may maggio mai mayo",
    "june giugno juni juin junio",
    "july luglio juli juillet julio",
    "august agosto aout",
    "september settembre septembre septiembre",
    "october ottobre oktober octobre octubre",
    "november novembre noviembre",
    "december dicembre dezember decembre diciembre",
)
_TIME = re.compile(
    r"(?:t|,?\s+)\d{1,2}(:\d\d(:\d\d([.,]\d+)?)?|\.\d\d\.\d\d)\s*([ap]m)?\s*(z|utc|gmt|ces?t|[+-][\d:]+)?$"
)
_WEEK = re.compile(r"(\d{4})[-/ _]?(?:k?w|s|ew|sunw) ?(\d{1,2})(?:-?([1-7]))?")
_BARE = re.compile(r"(\d{4})(?:[-/ _]|(?=\d\d$))(\d{1,2})()")  # a week or a month
_WEEK_FIRST = re.compile(r"(?:[ke]?w|s|week|woche|semaine|settimana|semana) ?(\d{1,2})[-/ _,]+(\d{4})")
_ISO = re.compile(r"\d{4}-\d\d-\d\d")
_SHORT_MONTH = re.compile(r"([a-z]{3,})\.?[-/ ']+(\d\d)")  # as Excel shows a month
_DAY = r"\d{4}[-./]\d\d?[-./]\d\d?|\d\d?[-./]\d\d?[-./]\d{4}|\d{8}"
_RANGE = re.compile(rf"({_DAY})\s*(?:/|--?|[\u2013\u2014]|to)\s*({_DAY})")
_SHORTEST_RANGE = len("20240101/20240107")
_SERIAL = re.compile(r"[2-6]\d{4}(\.\d+)?")  # Excel's days since its epoch, from 1954 to 2091
_PERIOD_LENGTHS, _PERIODIC_SHARE = (1, 7, 14, 28, 29, 30, 31), 0.7
_DATE_LENGTHS = range(len("202401"), 61)  # characters
_FIRST_SHORT_YEAR = 69  # of the 1900s, as in POSIX
_EXCEL_EPOCH = date(1899, 12, 30)


@dataclass(frozen=True)
class Dates:
    days: Integers  # each row's, as an ordinal
    period: Period | None = None  # where the dates name weeks or months, whose last days these then are


def looks_like_a_date(cell: str) -> bool:
    text = plain(cell) if len(cell) in _DATE_LENGTHS else ""
    is_number = re.fullmatch(r"[\d.,]+", text) and not re.fullmatch(r"(19|20)\d{4,6}|\d+\.\d+\.\d+", text)
    if not text or is_number:
        return False
    text = ends[1] if (ends := both_ends(text)) else text
    for order in ("dmy", "mdy"):
        with suppress(ValueError, OverflowError):
            return EARLIEST <= _parse(text, order, weeks=len(text) <= len("2024-53"), mmwr=False)[0] <= LATEST
    return False


def date_headers(cells: Sequence[str]) -> list[int]:
    """Give the positions of the headers that are dates. Excel's serial numbers are, if they are a period apart."""
    if written := [position for position, cell in enumerate(cells) if looks_like_a_date(cell)]:
        return written
    serials = {position: int(float(cell)) for position, cell in enumerate(cells) if _SERIAL.fullmatch(cell.strip())}
    steps = np.abs(np.diff(list(serials.values())))
    periodic = len(steps) and np.isin(steps, _PERIOD_LENGTHS).mean() >= _PERIODIC_SHARE
    return list(serials) if periodic else []


def both_ends(cell: str) -> tuple[str, str] | None:
    """Give the two dates of a period that is written as 2024-01-01/2024-01-07, or with a dash or "to" between them."""
    match = _RANGE.fullmatch(cell.strip()) if len(cell) >= _SHORTEST_RANGE else None
    return (match[1], match[2]) if match else None


def week_label(cell: str, bare: bool) -> tuple[int, int] | None:
    """Give the year and the number of a week. With `bare`, 202405 and 2024-05 are weeks."""
    match = _week(plain(cell), bare)
    return (int(match[1]), int(match[2])) if match and not match[3] else None


def is_bare(cell: str) -> bool:
    """Say whether it is a year and a number, with nothing to say what that counts."""
    return bool(_BARE.fullmatch(plain(cell)))


def date_order(table: Table, columns: Sequence[Column]) -> str:
    """Give the order of day, month and year that the columns show between them."""

    def place(cell: str) -> str:
        return _place(table, next(column for column in columns if cell in column.texts), cell)

    texts = {cell: plain(cell) for column in columns for cell in column.texts if not _ISO.match(cell)}
    return infer_order(texts, place, table)


def read_dates(table: Table, column: Column, order: str | None, weeks: bool = False, mmwr: bool = False) -> Dates:
    """With `weeks`, 202405 and 2024-05 are weeks. Otherwise they are months."""
    texts = {cell: plain(cell) for cell in column.texts}
    place = partial(_place, table, column)
    order = order or date_order(table, [column])
    days, periods = [], set()
    for cell in column.texts:
        try:
            day, period = _parse(texts[cell], order, weeks, mmwr)
        except (ValueError, OverflowError):
            raise _not_a_date(place(cell), texts[cell], column.header, weeks, mmwr) from None
        if not EARLIEST <= day <= LATEST:
            raise bad_file(f"{place(cell)}, outside the years {EARLIEST.year} to {LATEST.year}.", "Correct the year.")
        days.append(day.toordinal())
        periods.add(period)
    if len(periods) > 1 and "month" in periods:
        cell = next(cell for cell in column.texts if _parse(texts[cell], order, weeks, mmwr)[1] == "month")
        raise bad_file(f"{place(cell)}, a whole month among shorter periods.", "Write every date the same way.")
    _check_short_years(texts, place)
    return Dates(np.array(days)[column.codes], periods.pop() if len(periods) == 1 else None)


def _place(table: Table, column: Column, cell: str) -> str:
    return f"{table.place(column.first_row(column.texts.index(cell)))} has the date {quote(cell)}"


def _check_short_years(texts: dict[str, str], place: Callable[[str], str]) -> None:
    """Jan-24 and Feb-24 are two months. Jan-24 and Jan-25, one after the other, are days that lack their year."""
    months = {cell: match[1] for cell, text in texts.items() if (match := _SHORT_MONTH.fullmatch(text))}
    stays = [earlier == later for earlier, later in pairwise(months.values())]
    if 2 * sum(stays) > len(stays):
        cause = f"{place(next(iter(months)))}, which seems to be a day with no year."
        raise bad_file(cause, "Write it as year-month-day, as in 2024-01-31, or a month as 2024-01.")


def _not_a_date(place: str, text: str, header: str, weeks: bool, mmwr: bool) -> Exception:
    match = _WEEK.fullmatch(text) or _BARE.fullmatch(text)
    if match and int(match[2]) == 53 and (weeks or "w" in text):
        theirs, ours = ("iso", "MMWR") if mmwr else ("mmwr", "ISO")
        cause = f"{place}, but {match[1]} has no {ours} week 53."
        return bad_file(cause, "If the weeks are numbered the other way, set " + option("weeks", theirs) + ".", "weeks")
    if match and not weeks:
        return bad_file(
            f"{place}, which is no month.",
            "If these are weeks, set " + option("columns", "week", header) + ".",
            "columns",
        )
    if weeks and re.fullmatch(r"\d\d?", text):
        return bad_file(
            f"{place}, a week with no year.",
            "Name the years' column, as in " + option("columns", "year", "Header") + ".",
            "columns",
        )
    remedy = "Write it as year-month-day, as in 2024-01-31, or as a week, as in 2024-W05."
    return bad_file(f"{place}, which is not a real date.", remedy)


def plain(cell: str) -> str:
    text = re.sub("[\u2010-\u2015\u2212]", "-", unicodedata.normalize("NFKD", cell[:LONGEST_STAMP]))
    text = re.sub("[年月]", "-", text).encode("ascii", "ignore").decode()
    return _TIME.sub("", text.casefold().strip(" \t\n'=\"")).strip()


def _week(text: str, bare: bool) -> re.Match[str] | None:
    text = f"{turned[2]}-w{turned[1]}" if (turned := _WEEK_FIRST.fullmatch(text)) else text
    return _WEEK.fullmatch(text) or (_BARE.fullmatch(text) if bare else None)


def _parse(text: str, order: str, weeks: bool, mmwr: bool) -> tuple[date, Period | None]:
    """Give a day, or the last day of a week or a month."""
    if match := _week(text, weeks):
        year, week = int(match[1]), int(match[2])
        if match[3]:
            return date.fromisocalendar(year, week, int(match[3])), None
        return _mmwr_saturday(year, week) if mmwr else date.fromisocalendar(year, week, 7), "week"
    if month := _month(text):
        return date(*month, calendar.monthrange(*month)[1]), "month"
    return _day(text, order), None


def _mmwr_saturday(year: int, week: int) -> date:
    """MMWR weeks run from Sunday, and the first is the one that holds 4 January."""
    fourth = date(year, 1, 4)
    saturday = fourth + timedelta(days=(calendar.SATURDAY - fourth.weekday()) % WEEK, weeks=week - 1)
    wednesday = saturday - timedelta(days=3)  # a week belongs to the year of its middle day
    if wednesday.year != year:
        raise ValueError(week)
    return saturday


def _month(text: str) -> tuple[int, int] | None:
    if match := _BARE.fullmatch(text) or re.fullmatch(r"(\d{4})-?m(\d\d)", text):
        return int(match[1]), int(match[2])
    if match := re.fullmatch(r"(\d\d?)[/-](\d{4})", text):
        return int(match[2]), int(match[1])
    if _SHORT_MONTH.fullmatch(text) or re.fullmatch(r"[a-z.]{3,}[-/ ,]+\d{4}|\d{4}[-/ ]+[a-z.]{3,}", text):
        first = _with_month_name(f"{text} 1" if text[0].isdigit() else f"1 {text}")
        return first.year, first.month
    return None


def _day(text: str, order: str) -> date:
    if match := THREE_NUMBERS.fullmatch(text):
        parts = dict(zip("ymd" if len(match[1]) > SHORT_DIGITS else order, match.groups(), strict=True))
        return date(_year(parts["y"]), int(parts["m"]), int(parts["d"]))
    if re.fullmatch(r"\d{8}(t\d{4,6}z?)?", text):
        return date.fromisoformat(text[:8])
    if _SERIAL.fullmatch(text):
        return _EXCEL_EPOCH + timedelta(days=int(text[:5]))
    if re.fullmatch(r"\d{10}(\d{3})?", text):
        return date(1970, 1, 1) + timedelta(seconds=int(text[:10]))
    return _with_month_name(text)


def month_number(name: str) -> int | None:
    with suppress(ValueError):
        return _with_month_name(f"1 {plain(name)} 2000").month
    return None


def _with_month_name(text: str) -> date:
    # The last word that fits is the month: "mar 3 nov" begins with the Italian for Tuesday.
    months = [
        number
        for word in re.findall(r"[a-z]{3,}", text)
        for number, names in enumerate(_MONTHS, 1)
        if any(name.startswith(word) for name in names.split())
    ]
    first, second = re.findall(r"\d+", text)
    if not months:
        raise ValueError(text)
    year, day = (first, second) if len(first) == 4 else (second, first)
    return date(_year(year), months[-1], int(day))


def _year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) > SHORT_DIGITS else year + (2000 if year < _FIRST_SHORT_YEAR else 1900)
