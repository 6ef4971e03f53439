"""Laying out a region's quantiles as a forecast and a smooth course, which every predictor does alike."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from epifit.data.series import RegionData
from epifit.forecasters.results import CovariateEffect, Member
from epifit.forecasts.forecast import Forecast
from epifit.forecasts.marginals import Marginals
from epifit.forecasts.nowcasts import nowcast_table
from epifit.forecasts.paths.recent import paths_from
from epifit.forecasts.quantiles import MEDIAN
from epifit.preprocessing.cleaned import Cleaned
from epifit.preprocessing.nowcast import Nowcast
from epifit.preprocessing.warnings import cleaning_warnings
from epifit.reproduction.generation_interval import AssumedInterval
from epifit.reproduction.indicators import Indicators
from epifit.support.arrays import Array
from epifit.support.notices import Notice

_DAYS_BEFORE = 31  # the first report's own day, which that report can cover


@dataclass(frozen=True)
class Projection:
    """A forecast, and the smooth past and future that stand in for a trajectory, by day from the ordinal `first`."""

    forecast: Forecast
    first: int
    columns: dict[str, Array]
    members: list[Member] = field(default_factory=list)
    effects: list[CovariateEffect] = field(default_factory=list)
    indicators: Indicators = field(default_factory=Indicators)
    warnings: list[Notice] = field(default_factory=list)
    generation_interval: AssumedInterval | None = None


def by_served_name(series: RegionData, marginals: Mapping[str, Marginals]) -> dict[str, Marginals]:
    """From those of the series that are modelled, for each that is made from one of them."""
    return {name: marginals[series.origin_of(name)] for name in series.reports if series.origin_of(name) in marginals}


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


def laid_out(
    series: RegionData, cleaned: Mapping[str, Cleaned], marginals: Mapping[str, Marginals], pasts: Mapping[str, Array],
    nowcasts: Mapping[str, Nowcast], horizon: int,
) -> Projection:  # fmt: skip
    """All are by the series that are modelled. `pasts` has each one's smooth value on the days of `Cleaned.daily`."""
    origin = series.end.toordinal()
    days = np.arange(series.start.toordinal() - _DAYS_BEFORE, origin + horizon + 1)
    served = by_served_name(series, marginals)
    forecast, columns = forecast_of(series, served, nowcasts, horizon), {}
    for name, own in served.items():
        reports, first = series.reports[name], own.cleaned.first
        if reports.kind == "total":
            past = np.interp(np.arange(first, origin + 1), reports.days, reports.values)
            course = np.concatenate([past, forecast.daily[name][:, MEDIAN]])
        else:
            course = np.concatenate([pasts[series.origin_of(name)], own.course])
        columns[name] = np.interp(days, first + np.arange(len(course)), course, left=np.nan)
    return Projection(forecast, int(days[0]), columns, warnings=list(cleaning_warnings(series, cleaned, marginals)))
