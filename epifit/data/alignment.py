"""Laying daily values beside reports that cover longer periods."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from epifit.data.kinds import Step, adds_up, is_level
from epifit.data.periods import SHORTEST_DAYS, steps_from
from epifit.data.series import Reports, Series
from epifit.support.arrays import Array, Integers

_SHORTEST_WEEK = 5  # days, for a weekly report that came early


@dataclass(frozen=True)
class Trajectory:
    """A row for each of `days`, which are ordinals. A count is that of the period that ends there."""

    days: Integers
    columns: dict[str, Array]
    step: Step = "day"


class Periods(NamedTuple):
    ends: Integers
    spans: Integers  # days

    @classmethod
    def of_days(cls, first: int, last: int) -> "Periods":
        return cls(np.arange(first, last + 1), np.ones(last + 1 - first, np.int64))


def periods_of(reports: Reports, last: int) -> Periods:
    """Each period from the first report to `last`, whether or not it has a report."""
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


def sampled_spans(reports: Reports, count: int) -> Integers:
    """The days of a flow that a level shows. They are alike, since a sample does not grow with the wait for it."""
    return np.full(count, reports.usual_span)


def _step_of(span: int) -> Step:
    if span < _SHORTEST_WEEK:
        return "day"
    return "week" if span < SHORTEST_DAYS["month"] else "month"


def aligned(series: Series, columns: Mapping[str, Array], first: int, last: int, flows: Collection[str]) -> Trajectory:
    """Daily `columns`, which begin on the day `first`, in the periods of the series' own reports up to `last`.

    The `flows` among them are added up over each period. What was observed stands beside each column.
    """
    periods = periods_by_column(series, columns, last)
    shortest = _shortest_periods(series, last)
    if (shortest.spans == 1).all():
        days = shortest.ends
    else:
        reported = [periods[name].ends for name in columns if name in series.reports]
        days = np.unique(np.concatenate(reported or [shortest.ends]))
    days, table = days[days <= last], {}
    for name, values in columns.items():
        own = periods[name]
        if name in flows and own.spans.max() > 1:
            table[name] = _at(days, own.ends, sums(values, own.ends - first, own.spans))
        else:
            table[name] = values[days - first]
    for name in (name for name in columns if name in series.reports):
        table[f"observed_{name}"] = series.reports[name].at(days)
    return Trajectory(days, table, series.step)


def periods_by_column(series: Series, names: Iterable[str], last: int) -> dict[str, Periods]:
    """Those of its series for a column or for an edge of its interval, and for any other column the shortest."""
    shortest, of_series = _shortest_periods(series, last), {}
    for name, reports in series.reports.items():
        own = periods_of(reports, last)
        of_series[name] = own._replace(spans=sampled_spans(reports, len(own.ends))) if is_level(reports.kind) else own
    return {name: of_series.get(name.removesuffix("_lower").removesuffix("_upper"), shortest) for name in names}


def _shortest_periods(series: Series, last: int) -> Periods:
    shortest = max((periods_of(reports, last) for reports in series.reports.values()), key=lambda own: len(own.ends))
    return Periods.of_days(series.start.toordinal(), last) if (shortest.spans == 1).all() else shortest


def _at(days: Integers, known: Integers, values: Array) -> Array:
    rows = np.minimum(np.searchsorted(known, days), len(known) - 1)
    return np.where(known[rows] == days, values[rows], np.nan)


def sums(daily: Array, ends: Integers, spans: Integers) -> Array:
    """Over the rows of each period. It is NaN where one of them is, or lies outside."""
    inside = (ends - spans >= -1) & (ends < len(daily))
    edges = np.column_stack([ends - spans + 1, ends + 1])[inside].ravel()
    found = np.full((len(ends), *daily.shape[1:]), np.nan)
    if len(edges):
        found[inside] = np.add.reduceat(np.concatenate([daily, daily[:1]]), edges)[::2]
    return found
