"""This module gives the table of regions its columns, its order, and each figure in words."""

from collections.abc import Callable, Iterable
from datetime import date
from typing import Any

from epifit.data.kinds import adds_up
from epifit.data.periods import SHORTEST_DAYS
from epifit.forecasts.schemas import STEADY_SHARE
from epifit.reporting import words
from epifit.reporting.bulletin.cautions import CAUTION_MARK, beside
from epifit.reporting.bulletin.figures import PEOPLE
from epifit.reporting.bulletin.legends import LEVEL_TONES, SCALE, TRENDS
from epifit.reporting.bulletin.request import OF_PEOPLE
from epifit.reporting.bulletin.schemas import BulletinRow, Cell, Column, Figures
from epifit.reporting.bulletin.snapshot import BulletinSnapshot
from epifit.surveillance.schemas import USUAL_ALPHA

ROW_COLUMNS = tuple(name for name in BulletinRow.model_fields if name not in ("sketch", "cells", "reports_judged"))

_LEVEL_RANKS = {key: rank for rank, key in enumerate(LEVEL_TONES)}
_TREND_SIGNS = {"rising": 1, "steady": 0, "unclear": 0, "falling": -1}
_SORT_KEYS: dict[Column, Callable[[Figures], Any]] = {
    "name": lambda each: each.name.casefold(),
    "observed": lambda each: None if each.observed is None else (each.observed, recent_total(each)),
    "rate": lambda each: each.rate,
    "level": lambda each: _LEVEL_RANKS.get(each.level or ""),
    "signal": lambda each: None if each.p_value is None else -each.p_value,
    "trend": lambda each: each.trend and _TREND_SIGNS[each.trend] * (each.trend_chance or 0),
    "next": lambda each: each.next_median,
    "peak": lambda each: each.peak_date,
}
_NOTHING = "–"


def recent_total(figures: Figures) -> float:
    """Add up the periods of its small chart."""
    return sum(filter(None, figures.sketch.values))


def columns_of(snapshot: BulletinSnapshot) -> dict[Column, str]:
    request = snapshot.request
    has_rates = any(request.dataset.regions[region].population for region in request.regions)
    is_summed = snapshot.reported_by == "day" and adds_up(request.kind)
    columns: dict[Column, str] = {
        "name": "Region",
        "observed": "Last 7 days" if is_summed else "Last report",
        "rate": f"Per {PEOPLE:,}",
        "level": "Level",
        "signal": "Signal",
        "trend": "Trend",
        "next": "Forecast, 90% range",
        "peak": "Likely peak",
    }
    if not (has_rates and request.kind in OF_PEOPLE):
        del columns["rate"]
    return columns


def key_of(snapshot: BulletinSnapshot) -> list[str]:
    period = snapshot.period
    return [
        f"Level compares the last report with the region's past seasons. {SCALE} Low is the start of an epidemic.",
        f"Signal says whether it is unusual: far above what the region's own past and recent {period}s lead one to "
        f"expect. A high level can be as expected, and about {USUAL_ALPHA:.0%} of reports are unusual by chance.",
        f"Trend is where the numbers are heading in the next two {period}s, apart from the ups and downs of single "
        "reports. It is given only if its chance is two in three or more.",
        f"Likely peak is the highest {period} of the season, or of the present wave where there is no yearly season. "
        "It is too close to call unless it is very likely to have passed, or to be still to come.",
        f"{CAUTION_MARK} marks what should be known before acting on a verdict.",
    ]


def in_order(snapshot: BulletinSnapshot, figures: Iterable[Figures], column: Column, descending: bool) -> list[Figures]:
    """What is not known comes last either way. So do regions that are behind, unless the order is by name."""
    key = _SORT_KEYS[column]
    by_name = sorted(figures, key=_SORT_KEYS["name"])
    known = sorted((each for each in by_name if key(each) is not None), key=key, reverse=descending)
    ordered = [*known, *(each for each in by_name if key(each) is None)]
    return ordered if column == "name" else sorted(ordered, key=snapshot.is_behind)


def row_of(snapshot: BulletinSnapshot, figures: Figures) -> BulletinRow:
    age_days = (snapshot.today - figures.date).days if figures.date else None
    stale = snapshot.is_stale(figures)
    cells: dict[Column, Cell] = {
        "name": _name(figures, age_days, stale),
        "observed": _observed(figures),
        "rate": Cell(text=_NOTHING if figures.rate is None else words.number(figures.rate)),
        "level": _level(figures),
        "signal": _signal(figures),
        "trend": _trend(figures),
        "next": _next(figures, stale, snapshot.today),
        "peak": _peak(figures),
    }
    for column, cell in cells.items():
        cell.caution = beside(figures, column)
    return BulletinRow.model_construct(**dict(figures), age_days=age_days, stale=stale, cells=cells)


def flat(row: BulletinRow) -> dict[str, Any]:
    """Flatten a row for CSV."""
    warnings = " ".join(warning.message for warning in row.warnings)
    return row.model_dump(mode="json", include=set(ROW_COLUMNS)) | {"warnings": warnings}


def range_of(figures: Figures) -> str:
    return f"{words.number(figures.next_lower or 0)} to {words.number(figures.next_upper or 0)}"


def likelihood_of(figures: Figures) -> str:
    """Give the chance of its trend. A slow rise counts as steady too, so that word is explained."""
    likely = f"{words.chance(figures.trend_chance or 0)} likely"
    if figures.trend != "steady":
        return likely
    return f"{likely} to stay within {STEADY_SHARE:.0%}" if figures.next_median else f"{likely} to stay at 0"


def _name(figures: Figures, age_days: int | None, stale: bool) -> Cell:
    if age_days is None:
        return Cell(text=figures.name, note="No report")
    return Cell(text=figures.name, note=f"Stale: {words.age(age_days)} old" if stale else None)


def _observed(figures: Figures) -> Cell:
    if figures.observed is None or figures.date is None:
        return Cell(text=_NOTHING)
    note = _dated(figures.date, figures)
    if figures.days_missing:
        note += f"; {words.counted(figures.days_missing, 'day')} filled in"
    if figures.nowcast is not None:
        note += f"; about {words.number(figures.nowcast)} once complete"
    return Cell(text=words.number(figures.observed), note=note)


def _level(figures: Figures) -> Cell:
    return Cell(text=LEVEL_TONES[figures.level].label, tone=figures.level) if figures.level else Cell(text=_NOTHING)


def _signal(figures: Figures) -> Cell:
    if figures.unusual is None or figures.signal_date is None:
        return Cell(text=_NOTHING, note="too few reports" if figures.date else None)
    if not figures.unusual:
        return Cell(text="Not unusual")
    if is_newly_unusual(figures):
        note = f"new, on {words.day(figures.signal_date)}" if figures.reports_judged > 1 else "new"
    else:
        note = f"since {words.period(figures.unusual_since or figures.signal_date, figures.period)}"
    return Cell(text="Unusual", note=note, tone="unusual")


def is_newly_unusual(figures: Figures) -> bool:
    """Say whether its episode began in the last period."""
    if figures.date is None or figures.unusual_since is None:
        return False
    return (figures.date - figures.unusual_since).days < SHORTEST_DAYS[figures.period]


def _trend(figures: Figures) -> Cell:
    if figures.trend is None:
        return Cell(text=_NOTHING)
    shown = TRENDS[figures.trend]
    if figures.trend == "unclear":
        return Cell(text=shown.label, tone=shown.key)
    return Cell(text=f"{shown.mark} {shown.label}", note=likelihood_of(figures), tone=shown.key)


def _next(figures: Figures, stale: bool, today: date) -> Cell:
    if figures.next_date is None:
        return Cell(text="No forecast", note=figures.reason)
    when = _dated(figures.next_date, figures)
    is_to_come = not stale and figures.next_date >= today
    return Cell(text=range_of(figures), note=f"next {figures.period}, {when}" if is_to_come else when)


def _peak(figures: Figures) -> Cell:
    if figures.peak_ahead is None:
        return Cell(text="No clear peak" if figures.peak else _NOTHING)
    to_come = f"{words.chance(figures.peak_ahead)} likely to be still to come"
    if figures.peak_date is None:
        return Cell(text="Too close to call", note=to_come)
    when = words.period(figures.peak_date, figures.period)
    if figures.peak in ("now", "passed"):
        state = "Reached" if figures.peak == "now" else "Passed"
        return Cell(text=f"{state}: {when}", note=f"{words.chance(figures.peak_passed or 0)} likely")
    if figures.peak_earliest is None or figures.peak_latest is None:
        return Cell(text="Not in sight", note=f"{to_come}; may be after {when}")
    earliest, latest = (words.period(each, figures.period) for each in (figures.peak_earliest, figures.peak_latest))
    return Cell(text=f"Around {when}", note=f"{to_come}; 90% range {earliest} to {latest}")


def _dated(last_day: date, figures: Figures) -> str:
    return ("" if figures.period == "month" else "to ") + words.period(last_day, figures.period)
