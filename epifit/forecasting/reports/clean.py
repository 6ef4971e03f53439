"""Step 1: a series day by day, with the accidents of reporting taken out.

A report after silent days is shared among them. A dump of old cases is trimmed, a negative count is
replaced, and unlikely zeros at the end are reports that have not come. A last report that leaps can be a dump
or an outbreak, so it is read both ways. Thresholds are in events. A
series that is not in whole numbers is measured by its smallest value, so its unit does not matter.
"""

from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from epifit.data.alignment import spread
from epifit.data.kinds import Step, adds_up
from epifit.data.periods import steps_from
from epifit.data.series import Reports
from epifit.support.arrays import Array, Integers, Mask, compiled
from epifit.support.notices import Notice

LONGEST_SILENCE = 22  # days for which a report can be held back
_LONG_SPAN = 5  # days; a report that covers as many is most of a week
_LONGEST_RISE = 62  # days; a total's rise over a longer gap says nothing of any week in it
_LONGEST_FILL = 14  # days; a longer gap stays unknown
_UNLIKELY_ZEROS = 8.0  # events that were due; Poisson noise gives none with a chance of e⁻⁸
_STOPPED_LEVEL = 50.0  # events a week, from which an epidemic does not fall to none for good in one report
_DUMP = 2.5  # a day this many times its expectation holds old cases
_LONG_DUMP = 10.0  # a week must be this many times its neighbours, since its jump may well be real
_USUAL_EVENTS = 10.0  # in a week; a leap from fewer is more often an outbreak than a dump
_LEAST_LEAP = 30.0  # events in a week
_LEAP, _CALM_REPORTS = 4.0, 8  # a last week that is so many times the highest of so many before it is in doubt


@dataclass(frozen=True)
class Cleaned:
    """`daily` ends on `last`, the ordinal of the last day that can be trusted, and is NaN where nothing is known."""

    additive: bool
    unit: float  # 1 where the values are events, which carry counting noise, and otherwise 0
    step: Step
    last: int
    daily: Array
    reports: Reports  # as published
    overdue: bool = False  # the days after `last` were published as zeros, and will be made up
    notes: list[Notice] = field(default_factory=list)
    otherwise: Array | None = None  # `daily` on the other reading, while the last reports allow two

    def other_reading(self) -> "Cleaned | None":
        return None if self.otherwise is None else replace(self, daily=self.otherwise, otherwise=None)

    def levels(self, origin: int, step: Step, count: int) -> Array:
        """Of the `count` weeks or months up to `origin`: a flow's sum, or a stock's last value.
        A month has 30.4 days.
        """
        edges = steps_from(origin, step, np.arange(-count, 1)) - (self.last - len(self.daily))
        inside, known = np.clip(edges, 0, len(self.daily)), np.isfinite(self.daily)
        if not self.additive:
            return np.where((edges[1:] > 0) & (edges[1:] <= len(self.daily)), self.daily[inside[1:] - 1], np.nan)
        days = np.diff(np.concatenate([[0], np.cumsum(known)])[inside])
        totals = np.add.reduceat(np.append(np.where(known, self.daily, 0), 0), inside)[:-1]
        return np.where(days >= 0.8 * np.diff(edges), totals / np.maximum(days, 1) * DAYS_IN[step], np.nan)


DAYS_IN = {"day": 1.0, "week": 7.0, "month": 365.25 / 12}


def clean(reports: Reports, name: str, whole: bool) -> Cleaned | None:
    """`reports` are as `Series.events` gives them, and `whole` says that they count events.
    None if none can be used.
    """
    if not len(reports.days):
        return None
    unit, positive = float(whole), reports.values[reports.values > 0]
    event = 1.0 if unit or not len(positive) else positive.min() / (1 if (reports.values == 0).any() else 100)
    if not adds_up(reports.kind):
        return Cleaned(False, unit, reports.step, int(reports.days[-1]), _levels(reports), reports)
    notes: list[Notice] = []

    def note(code: str, day: int, message: str) -> None:
        notes.append(
            Notice(code=code, message=message, series=name, start=date.fromordinal(day), end=date.fromordinal(day))
        )

    kept = _awaited_from(reports, event)
    silence = int(reports.days[-1] - reports.days[kept - 1])
    if silence > LONGEST_SILENCE or (silence and reports.step != "day"):
        last = date.fromordinal(reports.days[kept - 1])
        message = f"The last real report of {name} is of {last}. The zeros after it are taken as missing."
        note("reports_stopped", reports.days[-1], message)
    days, spans, values = _shared(reports.days[:kept], reports.spans[:kept], reports.values[:kept] / event)
    for row in np.flatnonzero(values < 0)[-5:]:
        message = (
            f"{name} was {values[row] * event:,.10g} on {date.fromordinal(days[row])}. "
            "That is a correction, so its neighbours' level is used."
        )
        note("negative_count", days[row], message)
    usable = (values >= 0) & (spans <= max(_LONGEST_RISE, 1.5 * np.median(spans)))
    if not usable.any():
        return None
    days, spans, published = days[usable], spans[usable], values[usable]
    daily, dumps = _by_day(days, spans, published)
    otherwise = _other_reading(days, spans, published, daily, dumps)
    for day in sorted(dumps)[-5:]:
        size = published[np.searchsorted(days, day)] * event
        message = (
            f"The {size:,.10g} {name} of {date.fromordinal(day)} look like a dump of old cases, "
            "and were cut to their neighbours' level."
        )
        note("dump_trimmed", day, message)
    if otherwise is not None:
        message = (
            f"The leap of {name} to {published[-1] * event:,.10g} on {date.fromordinal(days[-1])} can be an outbreak, "
            "or a dump of old cases. Until later reports settle it, the intervals hold both, "
            f"and the median follows {'the dump' if days[-1] in dumps else 'the outbreak'}."
        )
        note("dump_or_outbreak", days[-1], message)
        otherwise = otherwise * event
    overdue = 0 < silence <= LONGEST_SILENCE and reports.step == "day" and usable[-1]
    return Cleaned(True, unit, reports.step, int(days[-1]), daily * event, reports, bool(overdue), notes, otherwise)


def _by_day(days: Integers, spans: Integers, published: Array) -> tuple[Array, list[int]]:
    """The reports shared among their days, and the last days of those that were trimmed as dumps."""
    values = _without_long_dumps(spans, published)
    daily, dumps = spread(days, spans, values), days[values < published].tolist()
    if (spans < _LONG_SPAN).any():
        owner = _owners(days, len(daily))
        single = np.where(spans[owner] < _LONG_SPAN, owner, -1 - owner)  # each day's report, if it is a short one
        known = np.isfinite(daily)
        daily = np.where(known & (single >= 0), (values / spans)[owner], daily)
        _fill(daily)
        dumps += days[np.unique(owner[_trim(daily, single) & known])].tolist()
    return daily, dumps


def _owners(days: Integers, count: int) -> Integers:
    """For each of the `count` days up to the last report, the position of the first report that is not before it."""
    return np.searchsorted(days, np.arange(days[-1] - count + 1, days[-1] + 1))


def _other_reading(days: Integers, spans: Integers, published: Array, daily: Array, dumps: list[int]) -> Array | None:
    """Last reports that were trimmed are believed, and one that was believed though it leaps is trimmed."""
    rates, owner = published / spans, _owners(days, len(daily))
    if unsettled := int(np.cumprod(np.isin(days, dumps)[::-1]).sum()):
        covered = (owner >= len(days) - unsettled) & np.isfinite(daily)
        return np.where(covered, rates[owner], daily)
    calm = rates[-_CALM_REPORTS - 1 : -1]
    if len(calm) < _CALM_REPORTS or spans[-1] < _LONG_SPAN or published[-1] < _LEAST_LEAP:
        return None
    if rates[-1] <= _LEAP * calm.max():
        return None
    return _by_day(days, spans, np.append(published[:-1], calm[-2:].mean() * spans[-1]))[0]


def cut_to(cleaned: Cleaned, last: int, note: Notice) -> Cleaned:
    daily = cleaned.daily[: len(cleaned.daily) - (cleaned.last - last)]
    return replace(cleaned, last=last, daily=daily, notes=[*cleaned.notes, note], otherwise=None)


def _levels(reports: Reports) -> Array:
    """A stock, on a straight line between two reports unless several are missing between them."""
    days = np.arange(reports.days[0], reports.days[-1] + 1)
    gaps = np.diff(reports.days, prepend=reports.days[0])
    bridged = (gaps <= np.maximum(_LONGEST_FILL + 1, 1.5 * reports.spans))[np.searchsorted(reports.days, days)]
    daily = np.interp(days, reports.days, reports.values)
    daily[~bridged & ~np.isin(days, reports.days)] = np.nan
    return daily


def _awaited_from(reports: Reports, event: float) -> int:
    """How many of the reports are real, and not zeros that stand for a report which has not come."""
    busy = int(np.flatnonzero(reports.values > 0).max(initial=-1))
    if busy in (-1, len(reports.days) - 1):
        return len(reports.days)
    silent, span = int(reports.days[-1] - reports.days[busy]), max(int(reports.spans[busy]), 7)
    age, events = reports.days[busy] - reports.days[: busy + 1], np.maximum(reports.values[: busy + 1], 0) / event
    recent, earlier = (events[(age >= a * span) & (age < b * span)].sum() * 7 / span for a, b in ((0, 1), (1, 5)))
    weekly = min(recent, earlier / 2)  # one lone dump makes nothing due
    if silent > LONGEST_SILENCE or reports.step != "day":
        unlikely = weekly >= _STOPPED_LEVEL and recent >= earlier / 16
    else:
        # Even a few cases can be awaited, if these weekdays have had no report for three weeks.
        quiet = np.isin((reports.days[: busy + 1][(age < 21) & (events > 0)]) % 7, reports.days[busy + 1 :] % 7)
        habit = silent < 7 and age[0] >= 21 and recent + earlier >= 2.5 * _UNLIKELY_ZEROS and not quiet.any()
        unlikely = habit or silent * weekly / 7 > _UNLIKELY_ZEROS
    return busy + 1 if unlikely else len(reports.days)


def _shared(days: Integers, spans: Integers, values: Array) -> tuple[Integers, Integers, Array]:
    """With each report of five events or more made to cover the zeros just before it."""
    if not (values == 0).any():
        return days, spans, values
    joined = np.diff(days, prepend=0) <= spans
    silent = (values == 0) & np.append(joined[1:], False)
    ends = np.flatnonzero(~silent)
    firsts = np.append(0, ends[:-1] + 1)
    before = np.append(0, values[ends[:-1]])
    believed = (days[ends] - days[firsts] > LONGEST_SILENCE) | (np.abs(values[ends]) < 5)
    believed |= (spans[ends] >= _LONG_SPAN) & (np.minimum(before, values[ends]) < _STOPPED_LEVEL)
    kept, spans = np.repeat(believed, ends - firsts + 1), spans.copy()
    kept[ends] = True
    spans[ends] = np.where(believed, spans[ends], days[ends] - days[firsts] + spans[firsts])
    return days[kept], spans[kept], values[kept]


def _without_long_dumps(spans: Integers, values: Array) -> Array:
    rates = np.pad(values / spans, 2)
    around = np.max([rates[:-4], rates[1:-3], rates[3:-1], rates[4:]], axis=0) * spans
    growth = np.clip(rates[1:-3] / np.maximum(rates[:-4], 1e-9), 1, _LONG_DUMP)  # of an outbreak that is that fast
    plainly = (values > _LONG_DUMP * growth * around) & (rates[1:-3] * spans >= _USUAL_EVENTS)
    position = np.arange(len(values))
    stands_alone = (position > 0) & (position < len(values) - 1) & (values > _LEAP * around) & (values >= _LEAST_LEAP)
    cut = np.where(stands_alone, around, np.where(plainly, around * growth, values))
    return np.where(spans >= _LONG_SPAN, cut, values)


@compiled
def _fill(daily: Array) -> None:
    """Give the days of a short gap the value of the same weekday nearby, moved by the growth between the two weeks."""
    first = -1
    for day in range(len(daily)):
        if np.isnan(daily[day]):
            first = day if first < 0 else first
        elif first >= 0:
            for i in range(first, day if day - first <= _LONGEST_FILL else first):
                if i >= 7 and daily[i - 7] >= 0:
                    daily[i] = daily[i - 7] * _weekly_ratio(daily, i)
                else:
                    daily[i] = daily[first - 1] + (daily[day] - daily[first - 1]) * (i - first + 1) / (day - first + 1)
            first = -1


@compiled
def _weekly_ratio(daily: Array, around: int) -> float:
    now = before = 3.0  # events, which keep a ratio of small counts near 1
    for i in range(max(around - 6, 7), min(around + 7, len(daily))):
        if daily[i] >= 0 and daily[i - 7] >= 0:
            now, before = now + daily[i], before + daily[i - 7]
    return min(max(now / before, 0.25), 4.0)


@compiled
def _sustained(daily: Array, report: Integers, day: int) -> float:
    """The second highest of the two reports on each side. A dump stands alone, and a new outbreak does not."""
    highest = second = 0.0
    for side in (-1, 1):
        near = day
        for _ in range(2):
            own = report[near]
            while 0 <= near < len(daily) and report[near] == own:
                near += side
            if not 0 <= near < len(daily):
                break
            if daily[near] > second:
                highest, second = max(highest, daily[near]), min(highest, daily[near])
    return second


@compiled
def _trim(daily: Array, report: Integers) -> Mask:
    """Cut each dump down to what its neighbours and the week before suggest, and say on which days that was done."""
    given, trimmed, ratios = daily.copy(), np.zeros(len(daily), np.bool_), np.empty(12)
    for i in range(13, len(daily)):
        if report[i] < 0 or not (daily[i] > 10 and daily[i] > 1.5 * daily[i - 7]):
            continue
        count, mean = 0, 0.0
        for j in range(max(i - 6, 7), min(i + 5, len(daily))):
            ratio, k = (daily[j] + 1) / (daily[j - 7] + 1), count
            if j != i and ratio > 0:
                while k and ratios[k - 1] > ratio:
                    ratios[k] = ratios[k - 1]
                    k -= 1
                ratios[k] = ratio
                count += 1
        for j in range(i - 7, i):
            mean += daily[j] / 7
        if not (count and mean >= 0):
            continue
        growth = max(ratios[count // 2], 0.7)
        expected = max(daily[i - 7] * growth, mean * np.sqrt(growth), _sustained(given, report, i))
        if i + 7 < len(daily) and daily[i + 7] >= 0:
            expected = max(expected, min(daily[i + 7], daily[i]) / max(growth, 1.0))
        if daily[i] > _DUMP * expected + 4 * np.sqrt(expected) + 5:
            daily[i], trimmed[i] = max(daily[i - 7] * growth, 0.5 * expected), True
    return trimmed
