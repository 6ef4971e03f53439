"""Trends and peaks, in the bulletins of past days, against the reports that followed."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import numpy as np

from benchmarks.verdicts.series import SERIES, highest, revised
from epifit.data.periods import YEAR
from epifit.data.series import TimeSeries
from epifit.reporting.bulletin.figures import figures_of
from epifit.reporting.bulletin.request import BulletinRequest
from epifit.reporting.bulletin.schemas import BulletinQuestion, Figures
from epifit.support.limits import DEFAULT_LIMITS

RISING, FALLING, AHEAD, PASSED = "Rising", "Falling", "Peak ahead", "Peak passed"
TREND_GIVEN, PEAK_GIVEN = "Trend given", "Peak given"

_ORIGINS = 31  # of a set, evenly spaced
_HISTORY_YEARS = 1.25  # before the first


class Said(NamedTuple):
    check: str
    held: bool
    chance: float | None = None  # as the bulletin gave it


def outlooks_held(name: str) -> Iterator[Said]:
    source = revised(name)
    days = np.unique(np.concatenate([each.reports[SERIES].days for each in source.data.regions.values()]))
    days = days[(days >= days[0] + _HISTORY_YEARS * YEAR) & (days <= days[-1] - YEAR / 2)]
    for day in days[np.linspace(0, len(days) - 1, _ORIGINS).astype(int)].tolist():
        request = BulletinRequest(source, BulletinQuestion(end=date.fromordinal(day)), DEFAULT_LIMITS)
        for figures in figures_of(request, request.reports):
            region = figures.region
            if figures.trend and figures.date == date.fromordinal(day):
                yield from _checked(figures, source.data.regions[region].reports[SERIES], day)


def _checked(figures: Figures, reports: TimeSeries, day: int) -> Iterator[Said]:
    yield Said(TREND_GIVEN, figures.trend in ("rising", "falling"))
    yield Said(PEAK_GIVEN, figures.peak in ("ahead", "now", "passed"))
    assert figures.next_date
    last, following = reports.at(np.array([day, figures.next_date.toordinal()])).tolist()
    if figures.trend == "rising" and np.isfinite(following):
        yield Said(RISING, following > last, figures.trend_chance)
    if figures.trend == "falling" and np.isfinite(following):
        yield Said(FALLING, following < last, figures.trend_chance)
    half, quarter = YEAR / 2, YEAR / 4
    if figures.peak == "ahead":
        came = highest(reports, day, day + half) > highest(reports, day - quarter, day)
        yield Said(AHEAD, came, figures.peak_ahead)
    if figures.peak in ("now", "passed"):
        stood = highest(reports, day, day + quarter) <= highest(reports, day - half, day)
        yield Said(PASSED, stood, figures.peak_passed)
