"""A region's forecast is joined from the quantiles of its series, and of the last reports that can still change."""

from collections.abc import Mapping

import numpy as np

from epifit.data.periods import steps_from
from epifit.data.series import RegionData, TimeSeries
from epifit.forecasts.forecast import Forecast
from epifit.forecasts.marginals import Marginals
from epifit.forecasts.paths.paths import paths_from
from epifit.forecasts.paths.source import Source
from epifit.forecasts.quantiles import MEDIAN, QUANTILE_LEVELS, quantiles
from epifit.preprocessing.nowcast import Nowcast
from epifit.support.arrays import Array, Integers, trailing

_PERIODS_BEFORE = 28  # the last, at most


def forecast_of(
    series: RegionData, marginals: Mapping[str, Marginals], nowcasts: Mapping[str, Nowcast], horizon: int
) -> Forecast:
    """`marginals` are by the name of each series that is forecast. A count and its running total share theirs."""
    by_origin = {series.origin_of(name): each for name, each in marginals.items()}
    sources = {name: each.joined(series.end) for name, each in by_origin.items()}
    paths, tables = {}, {}
    for name in marginals:
        source = sources[series.origin_of(name)]
        table = nowcast_table(series, name, source, nowcasts.get(name))
        paths[name] = paths_from(source, series, name, horizon, table)
        if table is not None:
            tables[name] = paths[name].recent[-len(table) :]
    return Forecast.of(series.end, series.step, paths, tables)


def nowcast_table(series: RegionData, name: str, source: Source, nowcast: Nowcast | None) -> Array | None:
    """Give the quantiles as [period, level], without a gap up to the origin."""
    reports, origin = series.reports[name], series.end.toordinal()
    if reports.kind == "total" or reports.step != series.step or (nowcast is None and source.last == origin):
        return None
    period_ends = steps_from(origin, series.step, np.arange(-_PERIODS_BEFORE, 1))
    rows = _of_corrected_reports(nowcast, period_ends)
    if set_aside := min(int((period_ends > source.last).sum()), _PERIODS_BEFORE):
        rows[-set_aside:] = _of_periods_set_aside(source, reports, period_ends[-set_aside - 1 :])
    known = trailing(np.isfinite(rows[:, MEDIAN]))
    return rows[-known:] if known else None


def _of_corrected_reports(nowcast: Nowcast | None, period_ends: Integers) -> Array:
    """Give a row for each period, from the first whose report can still change, or else the last.

    The others are NaN.
    """
    rows = np.full((len(period_ends), len(QUANTILE_LEVELS)), np.nan)
    if nowcast is None:
        return rows
    days = nowcast.reports.days
    ends_a_period = np.isin(days, period_ends)
    opens_the_table = (ends_a_period & (nowcast.variance > 0)) | (days == period_ends[-1])
    shown = np.flatnonzero(ends_a_period & np.logical_or.accumulate(opens_the_table))
    rows[np.searchsorted(period_ends, days[shown])] = nowcast.quantiles(shown, QUANTILE_LEVELS)
    return rows


def _of_periods_set_aside(source: Source, reports: TimeSeries, edges: Integers) -> Array:
    """Their quantiles are the forecast's, which starts before them. A count is at least what has come in."""
    rows = quantiles(source.on_time().over(np.maximum(edges, source.last)))
    if not source.additive:
        return rows
    come_in = (edges[1:, None] == reports.days) @ reports.values
    return np.maximum(rows, come_in[:, None])
