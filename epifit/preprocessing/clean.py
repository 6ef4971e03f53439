"""Cleaning takes a series' reports to its days, with the accidents of reporting taken out.

Unlikely zeros at the end are reports that have not come, and a report after silent days is shared among them
(`missing_zeros.py`). A negative count is replaced, as a short gap is (`gaps.py`). A dump of old cases is trimmed, and a
last report that can be a dump or an outbreak is read both ways (`dumps.py`).

Thresholds are in events. A series that is not in whole numbers is measured by its smallest value, so that its unit
does not matter.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from epifit.data.kinds import adds_up
from epifit.data.series import RegionData, TimeSeries
from epifit.preprocessing.cleaned import Cleaned
from epifit.preprocessing.dumps import other_reading, without_dumps
from epifit.preprocessing.gaps import ONE_REPORT, levels_by_day
from epifit.preprocessing.missing_zeros import (
    LONGEST_SILENCE,
    covering_silent_days,
    reports_on_those_weekdays,
    without_awaited,
)
from epifit.support.arrays import Array, Integers
from epifit.support.notices import Notice
from epifit.support.statistics import median

LEAST_DAYS = 14  # that a series' reports must span
_STALE_DAYS = {"day": 28, "week": 28, "month": 93}  # since its last report, from which a series has stopped
_LONGEST_RISE = 62  # days; a total's rise over a longer gap says nothing of any week in it
_EVENTS_IN_SMALLEST = 100  # value of a series that is no count and is never 0. If it ever is, that value is one event
_MOST_NOTES = 5  # of each kind, the latest


def cleaned_series(
    series: RegionData, least_days: int = LEAST_DAYS, corrected: Mapping[str, TimeSeries] = {}
) -> dict[str, Cleaned]:
    """Give each of a region's series that is not made from another.

    `corrected` has any nowcasts, which replace reports.
    """
    found = {}
    for name in dict.fromkeys(map(series.origin_of, series.reports)):
        reports = series.reports[name]
        if len(reports.days) < 2 or reports.days[-1] - reports.days[0] + 1 < least_days:
            continue
        if cleaned := clean(corrected.get(name) or series.events(name), series.shown_as(name), reports.whole):
            found[name] = cleaned
    return found


def current(found: Mapping[str, Cleaned], series: RegionData) -> dict[str, Cleaned]:
    """Give the series that have not stopped."""
    return {name: each for name, each in found.items() if series.end.toordinal() - each.last < _STALE_DAYS[each.step]}


def clean(reports: TimeSeries, name: str, whole: bool) -> Cleaned | None:
    """`reports` are as `RegionData.events` gives them. `whole` says that they count events."""
    if not len(reports.days):
        return None
    if adds_up(reports.kind):
        return _clean_counts(reports, name, whole)
    return Cleaned(False, float(whole), reports.step, int(reports.days[-1]), levels_by_day(reports), reports)


def _clean_counts(reports: TimeSeries, name: str, whole: bool) -> Cleaned | None:
    event = _size_of_an_event(reports.values, whole)
    real = without_awaited(reports if event == 1 else replace(reports, values=reports.values / event))
    shared = covering_silent_days(real)
    is_usable = (shared.values >= 0) & (shared.spans <= _longest_usable(shared.spans))
    if not is_usable.any():
        return None
    usable = shared if is_usable.all() else shared.rows(is_usable)
    daily, dumps = without_dumps(usable)
    otherwise = other_reading(usable, daily, dumps)

    silence = int(reports.days[-1] - real.days[-1])
    will_be_made_up = 0 < silence <= LONGEST_SILENCE and reports.step == "day"
    notes = _Notes(name, event)
    if will_be_made_up:
        zero_days = reports.days[reports.days > real.days[-1]]
        if reports_on_those_weekdays(real, zero_days):  # a weekend that never has reports needs no warning
            notes.overdue(zero_days[0], zero_days[-1])
    elif silence:
        notes.stopped(real.days[-1], reports.days[-1])
    notes.corrections(shared)
    notes.dumps(usable, dumps)
    if otherwise is not None:
        notes.leap(usable, trimmed=usable.days[-1] in dumps)
    return Cleaned(
        additive=True,
        unit=float(whole),
        step=reports.step,
        last=int(usable.days[-1]),
        daily=daily * event,
        reports=reports,
        overdue=bool(will_be_made_up and is_usable[-1]),
        notes=notes.written,
        otherwise=None if otherwise is None else otherwise * event,
    )


def _longest_usable(spans: Integers) -> float:
    return _LONGEST_RISE if spans.max() <= _LONGEST_RISE else max(_LONGEST_RISE, ONE_REPORT * median(spans))


def _size_of_an_event(values: Array, whole: bool) -> float:
    if whole or not len(positive := values[values > 0]):
        return 1.0
    return float(positive.min() if (values == 0).any() else positive.min() / _EVENTS_IN_SMALLEST)


@dataclass(frozen=True)
class _Notes:
    """It holds what was changed in one series, told in its own unit. The reports that it is given are in events."""

    name: str
    event: float
    written: list[Notice] = field(default_factory=list)

    def stopped(self, last_real: int, last_zero: int) -> None:
        message = (
            f"The last real report of {self.name} is of {date.fromordinal(last_real)}. "
            "The zeros after it are taken as missing."
        )
        self._add("reports_stopped", last_zero, message)

    def overdue(self, first_zero: int, last_zero: int) -> None:
        message = (
            f"{self.name} has been 0 since {date.fromordinal(first_zero)}, which is unlikely after the days before. "
            "The forecast takes those reports to be late. If the zeros are true, it is too high."
        )
        self._add("reports_overdue", last_zero, message)

    def corrections(self, reports: TimeSeries) -> None:
        for row in np.flatnonzero(reports.values < 0)[-_MOST_NOTES:]:
            message = (
                f"{self.name} was {self._value(reports, row)} on {date.fromordinal(reports.days[row])}. "
                "That is a correction, so its neighbours' level is used."
            )
            self._add("negative_count", reports.days[row], message)

    def dumps(self, reports: TimeSeries, days: list[int]) -> None:
        for day in sorted(days)[-_MOST_NOTES:]:
            size = self._value(reports, int(np.searchsorted(reports.days, day)))
            message = (
                f"The {size} {self.name} of {date.fromordinal(day)} look like a dump of old cases, "
                "and were cut to their neighbours' level."
            )
            self._add("dump_trimmed", day, message)

    def leap(self, reports: TimeSeries, trimmed: bool) -> None:
        message = (
            f"The leap of {self.name} to {self._value(reports, -1)} on {date.fromordinal(reports.days[-1])} "
            "can be an outbreak, or a dump of old cases. Until later reports settle it, the intervals hold both, "
            f"and the median follows {'the dump' if trimmed else 'the outbreak'}."
        )
        self._add("dump_or_outbreak", reports.days[-1], message)

    def _value(self, reports: TimeSeries, row: int) -> str:
        return f"{reports.values[row] * self.event:,.10g}"

    def _add(self, code: str, day: int, message: str) -> None:
        when = date.fromordinal(day)
        self.written.append(Notice(code=code, message=message, series=self.name, start=when, end=when))
