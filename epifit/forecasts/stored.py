"""This module goes on from a forecast that was stored, without changing any number that it has served.

Nothing here runs a forecaster, so nothing here changes when one does.
"""

from dataclasses import replace

import numpy as np

from epifit.data.kinds import Step, adds_up
from epifit.data.periods import DAYS_IN, SHORTEST_DAYS, forecast_step, steps_from
from epifit.data.series import RegionData, TimeSeries
from epifit.data.summing import reported
from epifit.forecasts.forecast import Forecast
from epifit.forecasts.paths.copula import ranked, scores_of
from epifit.forecasts.paths.dependence import LEAST_PERIODS, RANDOM_WALK
from epifit.forecasts.paths.joined import SPARE_PERIODS, Joined
from epifit.forecasts.paths.paths import Paths, paths_from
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
    """Say whether a forecast that was made again starts with the same weeks or months, or days in daily data."""
    return stored.origin == again.origin and all(
        name in again.paths and np.array_equal(rows, again.by(step)[name][: len(rows)])
        for step in {stored.step, forecast_step(stored.step)}
        for name, rows in stored.by(step).items()
    )


def with_quantiles(paths: Paths, step: Step, table: Array) -> Array:
    """Give [period, path] in the order that the paths have, with the values that another release stored."""
    values = paths.by(step)[: len(table)]
    return values if np.array_equal(paths.quantiles(step)[: len(table)], table) else ranked(table, scores_of(values))
