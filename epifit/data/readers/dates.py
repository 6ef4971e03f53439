"""Reading a column of dates. The whole column decides between day-first and month-first."""

import calendar
import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from epifit.arrays import Integers
from epifit.data.kinds import Period
from epifit.data.readers.columns import Column, Table
from epifit.data.readers.options import bad_file, option
from epifit.errors import quote

EARLIEST, LATEST = date(1800, 1, 1), date(2200, 1, 1)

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
_WEEK = re.compile(r"(\d{4})[-/ _]?(?:k?w|s|ew) ?(\d{1,2})(?:-?([1-7]))?")
_BARE = re.compile(r"(\d{4})(?:[-/ _]|(?=\d\d$))(\d{1,2})()")  # a week or a month
_WEEK_FIRST = re.compile(r"(?:k?w|s|week|woche|semaine|settimana|semana) ?(\d{1,2})[-/ _,]+(\d{4})")
_NUMERIC = re.compile(r"(\d{1,4}) ?[-/. ] ?(\d{1,2}) ?[-/. ] ?(\d{1,4})\.?")
_EXCEL_EPOCH = date(1899, 12, 30)


@dataclass(frozen=True)
class Dates:
    days: Integers  # each row's, as an ordinal
    period: Period | None = None  # where the dates name weeks or months, whose last days these then are
    numbered: bool = False  # weeks were given by bare numbers, which do not show their system


def looks_like_a_date(cell: str) -> bool:
    text = _plain(cell) if 6 <= len(cell) <= 40 else ""
    if not text or (re.fullmatch(r"[\d.,]+", text) and not re.fullmatch(r"(19|20)\d{4,6}|\d+\.\d+\.\d+", text)):
        return False
    for order in ("dmy", "mdy"):
        with suppress(ValueError, OverflowError):
            return EARLIEST <= _parse(text, order, len(text) <= 7, False)[0] <= LATEST
    return False


def with_year(years: Column, parts: Column, weeks: bool) -> Column:
    """Week or month numbers with their year. A season such as 2023/24 turns in midsummer."""

    def whole(text: str) -> str:
        year, _, part = re.sub(r"\.0+\b", "", text).partition("\0")  # as a spreadsheet may write whole numbers
        if not (part.isdigit() or (not weeks and part.isalpha())):
            return part
        if season := re.fullmatch(r"(\d{4}) ?[-/] ?\d{2}(\d{2})?", year):
            year = str(int(season[1]) + (part.isdigit() and int(part) < (27 if weeks else 7)))
        return part if len(part) > 4 and part.isdigit() else f"{year}-{part}"

    both = years.beside(parts, "{}\0{}")
    return Column(parts.header, [whole(text) for text in both.texts], both.codes)


def read_dates(table: Table, column: Column, order: str | None, weeks: bool = False, mmwr: bool = False) -> Dates:
    """With `weeks`, 202405 and 2024-05 are weeks. Otherwise they are months."""
    texts = {cell: _plain(cell) for cell in column.texts}

    def place(cell: str) -> str:
        return f"{table.place(column.first_row(column.texts.index(cell)))} has the date {quote(cell)}"

    order = order or _infer_order(texts, place)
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
    numbered = weeks and any(_BARE.fullmatch(text) for text in texts.values())
    return Dates(np.array(days)[column.codes], periods.pop() if len(periods) == 1 else None, numbered)


def _not_a_date(place: str, text: str, header: str, weeks: bool, mmwr: bool) -> Exception:
    match = _WEEK.fullmatch(text) or _BARE.fullmatch(text)
    if match and int(match[2]) == 53 and (weeks or "w" in text):
        theirs, ours = ("iso", "MMWR") if mmwr else ("mmwr", "ISO")
        cause = f"{place}, but {match[1]} has no {ours} week 53."
        return bad_file(cause, f"If the weeks are numbered the other way, set {option('weeks', theirs)}.", "weeks")
    if match and not weeks:
        return bad_file(
            f"{place}, which is no month.", f"If these are weeks, set {option('columns', 'week', header)}.", "columns"
        )
    if weeks and re.fullmatch(r"\d\d?", text):
        return bad_file(
            f"{place}, a week with no year.", "Name the years' column, as in `columns=year:Header`.", "columns"
        )
    remedy = "Write it as year-month-day, as in 2024-01-31, or as a week, as in 2024-W05."
    return bad_file(f"{place}, which is not a real date.", remedy)


def _plain(cell: str) -> str:
    text = re.sub("[\u2010-\u2015\u2212]", "-", unicodedata.normalize("NFKD", cell[:80]))
    text = re.sub("[年月]", "-", text).encode("ascii", "ignore").decode()
    return _TIME.sub("", text.casefold().strip(" \t\n'=\"")).strip()


def _infer_order(texts: dict[str, str], place: Callable[[str], str]) -> str:
    open_cells = {
        cell: (int(match[1]), int(match[2]), match)
        for cell, text in texts.items()
        if (match := _NUMERIC.fullmatch(text)) and len(match[1]) <= 2
    }
    day_first = next((cell for cell, (a, b, _) in open_cells.items() if a > 12 >= b), None)
    month_first = next((cell for cell, (a, b, _) in open_cells.items() if b > 12 >= a), None)
    if day_first and month_first:
        cause = f"{place(day_first)}, with the day first, but {place(month_first).lower()}, with the month first."
        raise bad_file(cause, "Write every date the same way.")
    short = [match for _, _, match in open_cells.values() if len(match[3]) <= 2]
    if not month_first and len({match[3] for match in short}) > len({match[1] for match in short}):
        cause = f"{place(next(iter(open_cells)))}, in which the year could be first or last."
        raise bad_file(cause, "Set `date_order=ymd`, `date_order=dmy` or `date_order=mdy`.", "date_order")
    unsure = next((cell for cell, (a, b, _) in open_cells.items() if a != b and max(a, b) <= 12), None)
    if unsure and not (day_first or month_first):
        cause = f"{place(unsure)}, and no row shows whether the day or the month comes first."
        raise bad_file(cause, "Set `date_order=dmy` or `date_order=mdy`.", "date_order")
    return "mdy" if month_first else "dmy"


def _parse(text: str, order: str, weeks: bool, mmwr: bool) -> tuple[date, Period | None]:
    """A day, or the last day of a week or a month."""
    text = f"{turned[2]}-w{turned[1]}" if (turned := _WEEK_FIRST.fullmatch(text)) else text
    if match := _WEEK.fullmatch(text) or (_BARE.fullmatch(text) if weeks else None):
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
    saturday = fourth + timedelta(days=(5 - fourth.weekday()) % 7, weeks=week - 1)
    if (saturday - timedelta(days=3)).year != year:
        raise ValueError(week)
    return saturday


def _month(text: str) -> tuple[int, int] | None:
    if match := _BARE.fullmatch(text) or re.fullmatch(r"(\d{4})-?m(\d\d)", text):
        return int(match[1]), int(match[2])
    if match := re.fullmatch(r"(\d\d?)/(\d{4})", text):
        return int(match[2]), int(match[1])
    if re.fullmatch(r"[a-z.]{3,}[-/ ,]+\d{4}|\d{4}[-/ ]+[a-z.]{3,}", text):
        first = _with_month_name(f"{text} 1" if text[0].isdigit() else f"1 {text}")
        return first.year, first.month
    return None


def _day(text: str, order: str) -> date:
    if match := _NUMERIC.fullmatch(text):
        parts = dict(zip("ymd" if len(match[1]) > 2 else order, match.groups(), strict=True))
        return date(_year(parts["y"]), int(parts["m"]), int(parts["d"]))
    if re.fullmatch(r"\d{8}(t\d{4,6}z?)?", text):
        return date.fromisoformat(text[:8])
    if re.fullmatch(r"[2-6]\d{4}(\.\d+)?", text):
        return _EXCEL_EPOCH + timedelta(days=int(text[:5]))
    if re.fullmatch(r"\d{10}(\d{3})?", text):
        return date(1970, 1, 1) + timedelta(seconds=int(text[:10]))
    return _with_month_name(text)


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
    return year if len(digits) > 2 else year + (2000 if year < 69 else 1900)
