"""Laying daily values beside reports that cover longer periods, and the reverse."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from epifit.data.kinds import Step, adds_up
from epifit.data.periods import steps_from
from epifit.data.series import Reports, Series
from epifit.support.arrays import Array, Integers


@dataclass(frozen=True)
class Trajectory:
    """A row for each of `days`, which are ordinals. A count is that of the period that ends there."""

    days: Integers
    columns: dict[str, Array]
    step: Step = "day"


def periods_of(reports: Reports, last: int) -> tuple[Integers, Integers]:
    """The last day and the length of each period from the first report to `last`, whether or not it has a report."""
    if reports.step == "day" and not adds_up(reports.kind):
        return np.arange(reports.days[0], last + 1), np.ones(last + 1 - reports.days[0], np.int64)
    days, spans = [reports.days], [reports.spans]
    bounds = np.append(reports.days[1:] - reports.spans[1:], last)  # up to which the days after a report are uncovered
    for row in np.flatnonzero(bounds > reports.days):
        span = reports.spans[row + 1] if row + 1 < len(bounds) else 0
        step: Step = reports.step if not span else "day" if span < 5 else "week" if span < 28 else "month"
        ends = steps_from(int(reports.days[row]), step, np.arange(bounds[row] - reports.days[row] + 1))
        ends = ends[ends <= bounds[row]]
        days.append(ends[1:])
        spans.append(np.diff(ends))
    order = np.argsort(np.concatenate(days))
    return np.concatenate(days)[order], np.concatenate(spans)[order]


def aligned(series: Series, columns: Mapping[str, Array], first: int, last: int, flows: Collection[str]) -> Trajectory:
    """Daily `columns`, which begin on the day `first`, in the periods of the series' own reports up to `last`.

    The `flows` among them are added up over each period. What was observed stands beside each column.
    """
    grids = {name: periods_of(reports, last) for name, reports in series.reports.items()}
    start = series.start.toordinal()
    shortest = max(grids.values(), key=lambda grid: len(grid[0]))
    days = np.unique(np.concatenate([grids[name][0] for name in columns if name in grids] or [shortest[0]]))
    if (shortest[1] == 1).all():
        days = np.arange(start, last + 1)
        shortest = days, np.ones(len(days), np.int64)
    days, table = days[days <= last], {}
    for name, values in columns.items():
        if name in flows and (grid := grids.get(name, shortest))[1].max() > 1:
            table[name] = _at(days, grid[0], sums(values, grid[0] - first, grid[1]))
        else:
            table[name] = values[days - first]
    for name in (name for name in columns if name in series.reports):
        table[f"observed_{name}"] = _at(days, series.reports[name].days, series.reports[name].values)
    return Trajectory(days, table, series.step)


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


def spread(ends: Integers, spans: Integers, amounts: Array) -> Array:
    """Each period's amount shared among its days along a smooth curve. `amounts` can have a column for each series.

    The curve is log-linear between the periods' middles, and is then scaled so that each period keeps its amount.
    Days that no period covers are NaN.
    """
    days = np.arange(ends[0] - spans[0] + 1, ends[-1] + 1)
    owner, rates = np.searchsorted(ends, days), amounts.reshape(len(ends), -1) / spans[:, None]
    covered = days > (ends - spans)[owner]
    if spans.max() > 1 and len(ends) > 1:
        middles = np.maximum(ends - (spans - 1) / 2, np.concatenate([[-np.inf], ends[:-1] + 0.5]))
        row = np.clip(np.searchsorted(middles, days) - 1, 0, len(ends) - 2)
        within = np.clip((days - middles[row]) / np.diff(middles)[row], 0, 1)[:, None]
        floor, knots = 1e-3 * np.where(rates > 0, rates, rates.max(axis=0) + 1e-100).min(axis=0), rates
        firsts, most = np.searchsorted(owner, np.arange(len(ends))), 2 / spans[[0, -1], None]
        held, edges = np.add.reduceat(1.0 * covered, firsts)[:, None], np.diff(middles)[[0, -1], None]
        beyond = np.column_stack([np.minimum(days - middles[0], 0), np.maximum(days - middles[-1], 0)])
        for _ in range(3):
            logs = np.log(knots + floor)
            rises = logs[1:] - logs[:-1]
            slopes = np.minimum(np.maximum(rises[[0, -1]] / edges, -most), most)
            curve = np.exp(logs[row] + within * rises[row] + beyond @ slopes) * covered[:, None]
            ratios = rates * held / np.add.reduceat(curve, firsts)
            knots = knots * np.minimum(np.maximum(ratios, 0.5), 2)
        daily = curve * ratios[owner]
    else:
        daily = rates[owner]
    return np.where(covered[:, None], daily, np.nan).reshape(len(days), *amounts.shape[1:])
