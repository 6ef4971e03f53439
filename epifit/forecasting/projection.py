"""Laying out a region's outlooks as a forecast and a smooth course, which every predictor does alike."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from epifit.data.series import Series
from epifit.forecasting.outlook import Outlook
from epifit.forecasting.quantiles import MEDIAN, Forecast, PeriodTables
from epifit.forecasting.reports.cleaned import Cleaned
from epifit.forecasting.reports.warnings import cleaning_warnings
from epifit.schemas.results import AssumedInterval, Indicators, Member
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
    indicators: Indicators = field(default_factory=Indicators)
    warnings: list[Notice] = field(default_factory=list)
    generation_interval: AssumedInterval | None = None


def tables_of(series: Series, name: str, outlook: Outlook, horizon: int) -> PeriodTables:
    reports = series.reports[name]
    if reports.kind != "total":
        return outlook.tables(series.end, horizon)
    last_trusted = max(int(np.searchsorted(reports.days, outlook.cleaned.last, "right")) - 1, 0)
    latest = reports.values[-1]
    # After a correction, the total goes on from where the correction left it.
    totals = outlook.accumulated(series.end, horizon, min(reports.values[last_trusted], latest))
    return totals.each(lambda rows: np.maximum(rows, latest))


def laid_out(
    series: Series,
    cleaned: Mapping[str, Cleaned],
    outlooks: Mapping[str, Outlook],
    pasts: Mapping[str, Array],
    horizon: int,
) -> Projection:
    """`pasts` has each series' smooth value on the days of its `Cleaned.daily`."""
    origin = series.end.toordinal()
    days = np.arange(series.start.toordinal() - _DAYS_BEFORE, origin + horizon + 1)
    tables, columns = {}, {}
    for name, reports in series.reports.items():
        outlook = outlooks.get(series.origin_of(name))
        if outlook is None:
            continue
        tables[name], first = tables_of(series, name, outlook, horizon), outlook.cleaned.first
        if reports.kind == "total":
            past = np.interp(np.arange(first, origin + 1), reports.days, reports.values)
            course = np.concatenate([past, tables[name].daily[:, MEDIAN]])
        else:
            course = np.concatenate([pasts[series.origin_of(name)], outlook.paths[:, MEDIAN]])
        columns[name] = np.interp(days, first + np.arange(len(course)), course, left=np.nan)
    warnings = list(cleaning_warnings(series, cleaned, outlooks))
    return Projection(Forecast.of(series.end, series.step, tables), int(days[0]), columns, warnings=warnings)
