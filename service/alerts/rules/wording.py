"""These are the parts of an alert's sentence."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from epifit.data.io.places import UNNAMED_REGION
from epifit.data.kinds import Kind, Step, adds_up
from epifit.data.periods import LONGEST_MONTH, SHORTEST_DAYS, WEEK
from service.datasets.store import Version

_ROUGH_DIGITS, _EXACT_DIGITS = 3, 7
_MOST_NAMED = 5  # regions in a sentence


def exactly(value: float, digits: int = _EXACT_DIGITS) -> str:
    """Write a number with no commas, which many readers would take for a decimal mark."""
    if abs(value) >= 10**digits:
        return f"{value:.0f}"
    return np.format_float_positional(value, digits, fractional=False, trim="-")


def roughly(value: float) -> str:
    return exactly(value, _ROUGH_DIGITS)


def report_time(kind: Kind, day: int, span: int) -> str:
    """Word a report's time, such as "in the week ending 2025-01-12"."""
    if span == 1 or not adds_up(kind):
        return f"on {date.fromordinal(day)}"
    is_month = SHORTEST_DAYS["month"] <= span <= LONGEST_MONTH
    period = "week" if span == WEEK else "month" if is_month else f"{span} days"
    return f"in the {period} ending {date.fromordinal(day)}"


def period_time(kind: Kind, day: int, period: Step) -> str:
    return report_time(kind, day, SHORTEST_DAYS[period])


def place(region: str, version: Version) -> str:
    """A file that names no region has one called all, which would tell a reader nothing."""
    return version.dataset if region == UNNAMED_REGION else region


def from_data(version: Version) -> str:
    return f"({'simulated ' if version.synthetic else ''}dataset {version.dataset})"


def some_of(regions: Sequence[str]) -> str:
    others = len(regions) - _MOST_NAMED
    return ", ".join(regions[:_MOST_NAMED]) + (f" and {others} more" if others > 0 else "")
