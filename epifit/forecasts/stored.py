"""Going on from a forecast that was stored, without changing any number that it has served.

Nothing here runs a forecaster, so nothing here changes when one does.
"""

from dataclasses import replace

import numpy as np

from epifit.data.alignment import Trajectory, sums
from epifit.data.kinds import Step, adds_up
from epifit.data.periods import DAYS_IN, SHORTEST_DAYS, forecast_step, month_end, period_ends, steps_from
from epifit.data.series import RegionData, TimeSeries
from epifit.data.spreading import spread
from epifit.data.summing import reported
from epifit.forecasts.forecast import Forecast
from epifit.forecasts.paths.copula import ranked, untied
from epifit.forecasts.paths.dependence import LEAST_PERIODS, RANDOM_WALK
from epifit.forecasts.paths.joined import SPARE_PERIODS, Joined
from epifit.forecasts.paths.paths import Paths
from epifit.forecasts.paths.recent import paths_from
from epifit.forecasts.quantiles import MEDIAN, QUANTILE_LEVELS
from epifit.support.arrays import Array, significant

_CUSHION_SHARE = 1e-3  # of the highest quantile, so that one of 0 can be moved too


def continued(stored: Forecast, longer: Forecast, history: RegionData, horizon: int) -> Forecast:
    """Add the later periods of a forecast that was made again to that horizon, moved so that they join it."""

    def table(step: Step) -> dict[str, Array]:
        return {name: _joined(rows, longer.by(step).get(name, rows)) for name, rows in stored.by(step).items()}

    tables = replace(stored, daily=table("day"), weekly=table("week"), monthly=table("month"))
    if stored.paths and repeats(stored, longer):
        return replace(tables, paths=longer.paths)
    return with_joined_paths(tables, history, horizon)


def _joined(kept: Array, fresh: Array) -> Array:
    if not len(kept) or len(fresh) <= len(kept):
        return kept if len(kept) else fresh
    last, again = kept[-1], fresh[len(kept) - 1]
    if np.array_equal(last, again):
        return np.vstack([kept, fresh[len(kept) :]])
    cushion = _CUSHION_SHARE * max(last.max(), again.max())
    later = (fresh[len(kept) :] + cushion) * (last + cushion) / (again + cushion) - cushion
    return np.vstack([kept, significant(np.sort(np.maximum(later, 0), axis=1))])


def with_joined_paths(stored: Forecast, history: RegionData, horizon: int) -> Forecast:
    """Give a forecast paths through its own quantiles. A running total has none, since its rises were not stored."""
    paths = {
        name: paths_from(_source(stored, name, reports, horizon), history, name, horizon, stored.nowcast.get(name))
        for name, reports in history.reports.items()
        if name in stored.weekly and reports.kind != "total"
    }
    return replace(stored, paths=paths)


def _source(stored: Forecast, name: str, reports: TimeSeries, horizon: int) -> Joined:
    """Join a series' weeks or months as its stored paths were joined, or else as a random walk. The last one lasts."""
    step, origin, additive = forecast_step(stored.step), stored.origin.toordinal(), adds_up(reports.kind)
    rows = stored.by(step)[name]
    if not len(rows):  # the horizon was shorter than a period
        rows = stored.daily[name][-1:] * (DAYS_IN[step] if additive else 1)
    periods = max(horizon // SHORTEST_DAYS[step] + 1 + SPARE_PERIODS, LEAST_PERIODS)
    rows = rows[np.minimum(np.arange(periods), len(rows) - 1)]
    (now,) = reported(reports, steps_from(origin, step, np.array([-1, 0]))).values
    kept = stored.paths[name].source if name in stored.paths else None
    dependence = kept.dependence if isinstance(kept, Joined) else RANDOM_WALK
    return Joined(origin, additive, reports.whole, step, rows, max(float(now), 0), dependence)


def repeats(stored: Forecast, again: Forecast) -> bool:
    """Whether a forecast that was made again starts with the same weeks or months, or days in daily data."""
    return stored.origin == again.origin and all(
        name in again.paths and np.array_equal(rows, again.by(step)[name][: len(rows)])
        for step in {stored.step, forecast_step(stored.step)}
        for name, rows in stored.by(step).items()
    )


def with_quantiles(paths: Paths, step: Step, table: Array) -> Array:
    """[period, path], in the order that they have, but with the values of a table that another release stored."""
    values = paths.by(step)[: len(table)]
    return values if np.array_equal(paths.quantiles(step)[: len(table)], table) else ranked(table, untied(values))


def has_every_period(stored: Forecast) -> bool:
    """Say whether its days and months were stored, or the paths that they are read from."""
    return bool(stored.daily) or not stored.weekly


def with_every_period(stored: Forecast, history: RegionData, horizon: int) -> Forecast:
    """Weekly or monthly data's forecast with its days, and the months that follow from them, where it has none."""
    if has_every_period(stored):
        return stored
    daily = {name: _by_day(stored, name, history.reports[name], horizon) for name in stored.weekly}
    monthly = stored.monthly or {name: _by_month(stored, history.reports[name], rows) for name, rows in daily.items()}
    return replace(stored, daily=daily, monthly=monthly)


def with_future_of(stored: Forecast, trajectory: Trajectory, history: RegionData, horizon: int) -> Trajectory:
    """After the origin, each series is that forecast's median, and all that was made from another is unknown."""
    origin = stored.origin.toordinal()
    ahead = trajectory.days > origin
    columns = {
        name: values if name.startswith("observed_") else np.where(ahead, np.nan, values)
        for name, values in trajectory.columns.items()
    }
    for name in stored.weekly:
        reports = history.reports[name]
        medians = _by_day(stored, name, reports, horizon)[:, MEDIAN]
        ends = trajectory.days[ahead] - origin
        future = np.full(len(ends), np.nan)
        inside = ends <= horizon
        if adds_up(reports.kind) and trajectory.step != "day":
            future[inside] = sums(medians, ends[inside] - 1, np.diff(ends[inside], prepend=0))
        else:
            future[inside] = medians[ends[inside] - 1]
        past = columns.get(name, np.full(len(ahead), np.nan))[~ahead]
        columns[name] = np.append(past, significant(future))
    return replace(trajectory, columns=columns)


def _by_day(stored: Forecast, name: str, reports: TimeSeries, horizon: int) -> Array:
    """A smooth course through its weeks or months. The days after the last whole one stay as that ended."""
    step = forecast_step(stored.step)
    rows, origin = stored.by(step)[name], stored.origin.toordinal()
    if stored.step == "day" and not (len(rows) and adds_up(reports.kind)):
        return stored.daily[name]
    ends = stored.days(step, np.arange(len(rows) + 1)) - origin
    ends[0] = 0
    anchored = np.vstack([np.full(len(QUANTILE_LEVELS), max(reports.values[-1], 0)), rows])
    if adds_up(reports.kind):
        spans = np.diff(ends, prepend=-reports.spans[-1])
        daily = spread(ends, spans, anchored)[spans[0] - 1 :]
    else:
        daily = np.column_stack([np.interp(np.arange(ends[-1] + 1), ends, column) for column in anchored.T])
    return significant(daily[np.minimum(np.arange(1, horizon + 1), len(daily) - 1)])


def _by_month(stored: Forecast, reports: TimeSeries, daily: Array) -> Array:
    origin, ends = stored.origin.toordinal(), period_ends(stored.origin.toordinal(), len(daily), "month")
    if not adds_up(reports.kind):
        return daily[ends - 1]
    months = sums(daily, ends - 1, np.diff(ends, prepend=0))
    days_within = np.clip(reports.days - month_end(np.array(origin + 1), -1), 0, reports.spans)
    months[:1] += (reports.values * days_within / reports.spans).sum()
    return np.round(months) if reports.whole else significant(months)
