"""A kind says what a series' values are. Nine names have theirs built in."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["count", "rate", "total", "stock", "percent", "proportion", "covariate"]
Period = Literal["day", "week", "month", "since_previous"]
Step = Literal["day", "week", "month"]  # the periods in which results are given

BUILT_IN: dict[str, Kind] = {
    "new_cases": "count",
    "new_deaths": "count",
    "active": "stock",
    "recovered": "total",
    "deaths": "total",
    "cases": "total",
    "tests": "total",
    "hospitalized": "stock",
    "intensive_care": "stock",
}
TOTAL_OF = {"new_cases": "cases", "new_deaths": "deaths"}
WHOLE, PARTS = "cases", ("active", "recovered", "deaths")  # the first is the sum of the others
CEILINGS: dict[Kind, float] = {"percent": 100.0, "proportion": 1.0}  # the kinds that are shares of a whole
EVENTS = "new_cases"  # what rows are counted as, in a file with a row for each case
MOST_FALLS_OF_A_TOTAL = 0.25  # of its changes


@dataclass(frozen=True)
class Measure:
    """It is what a file says of one series. With no period, the dates show it."""

    kind: Kind
    period: Period | None = None


def adds_up(kind: Kind) -> bool:
    return kind in ("count", "rate")


def is_level(kind: Kind) -> bool:
    return kind == "stock" or kind in CEILINGS


def falls_too_often(falls: float, changes: float) -> bool:
    """Say whether a series that may be a running total is rather one of new counts."""
    return falls >= 2 and falls > MOST_FALLS_OF_A_TOTAL * changes


def rises_name(total: str) -> str | None:
    """Name the series that holds a running total's rises. Two of the built-in totals have none."""
    name = f"new_{total}"
    return name if name in BUILT_IN or total not in BUILT_IN else None


def in_order(names: "set[str] | list[str]") -> list[str]:
    """Give the built-in names as they are listed above, and then the others by the alphabet."""
    return [*(name for name in BUILT_IN if name in names), *sorted(name for name in names if name not in BUILT_IN)]
