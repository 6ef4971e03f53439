"""Daily values are laid beside reports that cover longer periods."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from epifit.data.kinds import Step, adds_up, is_level
from epifit.data.periods import SHORTEST_DAYS, steps_from
from epifit.data.series import RegionData, TimeSeries, values_at
from epifit.support.arrays import Array, Integers

BAND_SUFFIXES = ("_lower", "", "_upper")  # of a column's interval and its median, in rising order
_SHORTEST_WEEK = 5  # days, for a weekly report that came early


@dataclass(frozen=True)
class Trajectory:
    """It has a row for each of `days`, which are ordinals. A count is that of the period that ends there."""

    days: Integers
    columns: dict[str, Array]
    step: Step = "day"


class Periods(NamedTuple):
    ends: Integers
    spans: Integers  # days

    @classmethod
    def of_days(cls, first: int, last: int) -> "Periods":
        return cls(np.arange(first, last + 1), np.ones(last + 1 - first, np.int64))


def periods_of(reports: TimeSeries, last: int) -> Periods:
    """Give each period from the first report to `last`, whether or not it has a report."""
    if reports.step == "day" and not adds_up(reports.kind):
        return Periods.of_days(reports.days[0], last)
    days, spans = [reports.days], [reports.spans]
    bounds = np.append(reports.days[1:] - reports.spans[1:], last)  # up to which the days after a report are uncovered
    for row in np.flatnonzero(bounds > reports.days):
        step = _step_of(reports.spans[row + 1]) if row + 1 < len(bounds) else reports.step
        ends = steps_from(int(reports.days[row]), step, np.arange(bounds[row] - reports.days[row] + 1))
        ends = ends[ends <= bounds[row]]
        days.append(ends[1:])
        spans.append(np.diff(ends))
    order = np.argsort(np.concatenate(days))
    return Periods(np.concatenate(days)[order], np.concatenate(spans)[order])


def sampled_spans(reports: TimeSeries, count: int) -> Integers:
    """Give the days of a flow that a level shows. They are alike, since a sample does not grow with the wait."""
    return np.full(count, reports.usual_span)


def _step_of(span: int) -> Step:
    if span < _SHORTEST_WEEK:
        return "day"
    return "week" if span < SHORTEST_DAYS["month"] else "month"


def aligned(
    series: RegionData, columns: Mapping[str, Array], first: int, last: int, flows: Collection[str]
) -> Trajectory:
    """Give daily `columns`, which begin on the day `first`, in the periods of the series' own reports up to `last`.

    The `flows` among them are added up over each period. What was observed stands beside each column.
    """
    periods = ColumnPeriods.of(series, last)
    shortest = periods.shortest
    if (shortest.spans == 1).all():
        days = shortest.ends
    else:
        reported = [periods.by_series[name].ends for name in columns if name in series.reports]
        days = np.unique(np.concatenate(reported or [shortest.ends]))
    days, table = days[days <= last], {}
    for name, values in columns.items():
        own = periods.for_column(name)
        if name in flows and own.spans.max() > 1:
            table[name] = values_at(days, own.ends, sums(values, own.ends - first, own.spans))
        else:
            table[name] = values[days - first]
    for name in (name for name in columns if name in series.reports):
        table[f"observed_{name}"] = series.reports[name].at(days)
    return Trajectory(days, table, series.step)


@dataclass(frozen=True)
class ColumnPeriods:
    """It holds the periods in which a table gives each column."""

    by_series: dict[str, Periods]
    shortest: Periods

    @classmethod
    def of(cls, series: RegionData, last: int) -> "ColumnPeriods":
        by_series = {name: periods_of(reports, last) for name, reports in series.reports.items()}
        shortest = max(by_series.values(), key=lambda own: len(own.ends))
        if (shortest.spans == 1).all():
            shortest = Periods.of_days(series.start.toordinal(), last)
        for name, reports in series.reports.items():
            if is_level(reports.kind):
                ends = by_series[name].ends
                by_series[name] = Periods(ends, sampled_spans(reports, len(ends)))
        return cls(by_series, shortest)

    def for_column(self, name: str) -> Periods:
        """Give those of its series, for an edge of its interval too. Any other column has the shortest."""
        return self.by_series.get(name.removesuffix("_lower").removesuffix("_upper"), self.shortest)


def sums(daily: Array, ends: Integers, spans: Integers) -> Array:
    """Add up the rows of each period. A sum is NaN where one of them is, or lies outside."""
    inside = (ends - spans >= -1) & (ends < len(daily))
    edges = np.column_stack([ends - spans + 1, ends + 1])[inside].ravel()
    found = np.full((len(ends), *daily.shape[1:]), np.nan)
    if len(edges):
        found[inside] = np.add.reduceat(np.concatenate([daily, daily[:1]]), edges)[::2]
    return found
