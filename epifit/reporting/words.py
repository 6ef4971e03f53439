"""This module words series, numbers, dates and chances as a reader would say them."""

from datetime import date

from epifit.data.kinds import Kind, Step, adds_up
from epifit.data.periods import DAYS_IN, YEAR

_SAYS_NOTHING = ("value", "values", "n", "count", "number", "observation", "y")  # as a series' name
_ACRONYMS = ("ili", "ari", "sari", "rsv", "icu", "covid")
_KINDS: dict[Kind, str] = {"total": "running total", "stock": "level", "percent": "percentage"}
_DIGITS, _WHOLE_FROM = 3, 100
_NEARLY_SURE, _NEARLY_NEVER = 0.99, 0.01
_DAYS_UP_TO, _MONTHS_UP_TO = 70, 2 * YEAR  # of an age


def series_title(name: str, kind: Kind) -> str:
    """A series whose name says nothing goes by its kind."""
    own, _, group = name.partition(".")
    parts = [_KINDS.get(kind, kind)] if own in _SAYS_NOTHING else own.split("_")
    title = " ".join(part.upper() if part in _ACRONYMS else part for part in parts)
    return capitalised(title) + (f", {group.replace('_', ' ')}" if group else "")


def unit_of(name: str, kind: Kind, step: Step, per_head: str = "") -> str:
    """Give the unit for an axis or a column."""
    title = series_title(name, kind)
    if kind == "percent":
        return title if "percent" in title.lower() else f"{title}, in %"
    if not adds_up(kind):
        return title + per_head
    is_unnamed_rate = kind == "rate" and "rate" not in title.lower()
    return f"{title}{' rate' if is_unnamed_rate else per_head} per {step}"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def number(value: float) -> str:
    """Write a number whole from 100 on, and to three digits below that."""
    if abs(value) >= _WHOLE_FROM:
        return f"{value:,.0f}"
    return f"{value:.{_DIGITS}g}"


def chance(share: float) -> str:
    """A thousand paths cannot show that anything is certain."""
    if share > _NEARLY_SURE:
        return "over 99%"
    return "under 1%" if share < _NEARLY_NEVER else f"{share:.0%}"


def day(when: date) -> str:
    return f"{when.day} {when:%b %Y}"


def period(last_day: date, step: Step) -> str:
    """A week goes by its last day."""
    return f"{last_day:%b %Y}" if step == "month" else day(last_day)


def period_to(last_day: date, step: Step) -> str:
    return f"{last_day:%B %Y}" if step == "month" else f"the week to {day(last_day)}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def age(days: int) -> str:
    if days <= _DAYS_UP_TO:
        return counted(days, "day")
    if days < _MONTHS_UP_TO:
        return counted(round(days / DAYS_IN["month"]), "month")
    return counted(round(days / YEAR), "year")
