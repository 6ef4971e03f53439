"""These types hold one region's observations."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from epifit.data.kinds import CEILINGS, Kind, Period, Step
from epifit.data.periods import SHORTEST_DAYS
from epifit.support.arrays import Array, Integers, Mask, are_whole
from epifit.support.notices import Notice
from epifit.support.statistics import median

RECENT_REPORTS = 9  # whose usual span the next ones are taken to have


def usual_span(spans: Integers) -> int:
    """Give the days that the last reports cover."""
    return int(median(spans[-RECENT_REPORTS:])) if len(spans) else 1


def values_at(days: Integers, known: Integers, values: Array) -> Array:
    """`values` are those of the `known` days, and any other day has NaN."""
    rows = np.minimum(known.searchsorted(days), len(known) - 1)
    return np.where(known[rows] == days, values[rows], np.nan)


@dataclass(frozen=True)
class TimeSeries:
    """It holds each report's last day as an ordinal, the days that it covers, and its value."""

    kind: Kind
    period: Period
    days: Integers
    spans: Integers
    values: Array
    source: str | None = None  # the total whose rises these are, or the counts whose total this is

    def rows(self, kept: Mask | slice) -> "TimeSeries":
        return TimeSeries(self.kind, self.period, self.days[kept], self.spans[kept], self.values[kept], self.source)

    @cached_property
    def step(self) -> Step:
        """Give the period in which its results are given."""
        if self.period != "since_previous":
            return self.period
        usual_days = np.median(self.spans[-RECENT_REPORTS:])
        if usual_days >= SHORTEST_DAYS["month"]:
            return "month"
        return "day" if usual_days < 2 else "week"

    @property
    def usual_span(self) -> int:
        return usual_span(self.spans)

    def at(self, days: Integers) -> Array:
        """Give the values of the reports that end on those days, and NaN where none does."""
        return values_at(days, self.days, self.values)

    @cached_property
    def whole(self) -> bool:
        """Say whether these are numbers of people or events, which alone carry counting noise."""
        return self.kind in ("count", "total", "stock") and are_whole(self.values)

    @property
    def ceiling(self) -> float:
        """Give the highest value that its kind allows."""
        return CEILINGS.get(self.kind, np.inf)


@dataclass(frozen=True)
class RegionData:
    """It holds a region's series, on the `days` days from `start`. Its covariates can lie outside those."""

    region: str
    start: dt.date
    days: int
    reports: Mapping[str, TimeSeries]
    population: int | None = None
    notes: tuple[Notice, ...] = ()
    covariates: Mapping[str, TimeSeries] = field(default_factory=dict)

    @cached_property
    def end(self) -> dt.date:
        return self.date(self.days - 1)

    def date(self, day: int) -> dt.date:
        return self.start + dt.timedelta(days=int(day))

    def day(self, when: dt.date) -> int:
        return (when - self.start).days

    @cached_property
    def step(self) -> Step:
        """Give the shortest of its series' periods."""
        steps = {reports.step for reports in self.reports.values()}
        return min(steps, key=SHORTEST_DAYS.__getitem__, default="day")

    @property
    def with_covariates(self) -> Mapping[str, TimeSeries]:
        return {**self.reports, **self.covariates}

    def by_day(self, name: str) -> Array:
        """Give each report's value on its last day, and NaN on the others."""
        values, reports = np.full(self.days, np.nan), self.reports[name]
        values[reports.days - self.start.toordinal()] = reports.values
        return values

    @cached_property
    def columns(self) -> dict[str, Array]:
        """Give every series by day, for models that advance a day at a time."""
        return {name: self.by_day(name) for name in self.reports}

    def between(self, first: dt.date, last: dt.date) -> "RegionData":
        """Give the days from `first` to `last`, without the series that have no report there."""
        if (first, last) == (self.start, self.end):
            return self
        edges = first.toordinal(), last.toordinal() + 1
        cut = {name: each.rows(slice(*each.days.searchsorted(edges))) for name, each in self.reports.items()}
        kept = {name: each for name, each in cut.items() if len(each.days)}
        return replace(self, start=first, days=edges[1] - edges[0], reports=kept)

    def origin_of(self, name: str) -> str:
        """Name the series that holds what is known of this one: itself, or the one that it was made from."""
        source = self.reports[name].source
        return source if source and source in self.reports else name

    def shown_as(self, origin: str) -> str:
        """Give the name by which messages speak of a series: the first that is made from it, such as new_cases."""
        return next((name for name in self.reports if self.origin_of(name) == origin), origin)

    def events(self, name: str) -> TimeSeries:
        """Give a series as it is modelled. A running total is taken by its rises, each covering any gap before it."""
        reports = self.reports[self.origin_of(name)]
        if reports.kind != "total":
            return reports
        return TimeSeries("count", reports.period, reports.days[1:], np.diff(reports.days), np.diff(reports.values))

    def on(self, day: int) -> dict[str, float]:
        """Give what was reported on one day."""
        return {name: float(values[day]) for name, values in self.columns.items() if np.isfinite(values[day])}

    def latest(self, name: str) -> float:
        return float(self.reports[name].values[-1])
