"""A region's forecast is joined from the quantiles of its series."""

from collections.abc import Mapping

from epifit.data.series import RegionData
from epifit.forecasts.forecast import Forecast
from epifit.forecasts.marginals import Marginals
from epifit.forecasts.nowcasts import nowcast_table
from epifit.forecasts.paths.recent import paths_from
from epifit.preprocessing.nowcast import Nowcast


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
