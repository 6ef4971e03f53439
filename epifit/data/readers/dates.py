"""Reading a column of dates. The whole column decides between day-first and month-first."""

import re
import unicodedata
from collections.abc import Callable
from datetime import date, timedelta

from epifit.data.readers.options import bad_file
from epifit.data.readers.table import Table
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
_WEEK = re.compile(r"(\d{4})[-/ _]?w ?(\d{1,2})(?:-?([1-7]))?")
_BARE_WEEK = re.compile(r"(\d{4})[-/ _]?(\d{1,2})()")
_NUMERIC = re.compile(r"(\d{1,4}) ?[-/. ] ?(\d{1,2}) ?[-/. ] ?(\d{1,4})\.?")
_EXCEL_EPOCH = date(1899, 12, 30)


def read_dates(table: Table, order: str | None) -> list[int]:
    """Each row's date as an ordinal. A week is dated by its Sunday."""
    weeks = "date" not in table.columns
    cells = table.columns["week" if weeks else "date"]
    if weeks and "year" in table.columns:
        pairs = zip(table.columns["year"], cells, strict=True)
        cells = [f"{year.strip()}-W{week.strip()}" if week.strip().isdigit() else week for year, week in pairs]
    texts = {cell: _plain(cell) for cell in dict.fromkeys(cells)}

    def place(cell: str) -> str:
        return f"{table.place(cells.index(cell))} has the date {quote(cell)}"

    order = order or _infer_order(texts, place)
    ordinals = {}
    for cell, text in texts.items():
        try:
            day = _parse(text, order, weeks)
        except (ValueError, OverflowError):
            remedy = "Write it as year-month-day, as in 2024-01-31, or as an ISO week, as in 2024-W05."
            raise bad_file(f"{place(cell)}, which is not a real date.", remedy) from None
        if not EARLIEST <= day <= LATEST:
            raise bad_file(f"{place(cell)}, outside the years {EARLIEST.year} to {LATEST.year}.", "Correct the year.")
        ordinals[cell] = day.toordinal()
    return [ordinals[cell] for cell in cells]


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
        raise bad_file(cause, "Set the option date_order to ymd, dmy or mdy.", "date_order")
    unsure = next((cell for cell, (a, b, _) in open_cells.items() if a != b and max(a, b) <= 12), None)
    if unsure and not (day_first or month_first):
        cause = f"{place(unsure)}, and no row shows whether the day or the month comes first."
        raise bad_file(cause, "Set the option date_order to dmy or mdy.", "date_order")
    return "mdy" if month_first else "dmy"


def _parse(text: str, order: str, weeks: bool) -> date:
    if match := _WEEK.fullmatch(text) or (_BARE_WEEK.fullmatch(text) if weeks else None):
        return date.fromisocalendar(int(match[1]), int(match[2]), int(match[3] or 7))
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
