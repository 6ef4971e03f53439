"""What every forecaster without compartments does alike: choosing the series, and laying out their outlooks."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from epifit.data.series import Reports, Series
from epifit.forecasting.outlook import Outlook
from epifit.forecasting.quantiles import MEDIAN, Forecast, Tables
from epifit.forecasting.reports.clean import Cleaned, clean
from epifit.forecasting.reports.warnings import cleaning_warnings
from epifit.schemas.results import AssumedInterval, Indicators, Member
from epifit.support.arrays import Array
from epifit.support.notices import Notice

LEAST_DAYS = 14
_STALE_DAYS = {"day": 28, "week": 28, "month": 93}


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


def signals(series: Series, least_days: int = LEAST_DAYS, corrected: Mapping[str, Reports] = {}) -> dict[str, Cleaned]:
    """Each series that is not made from another, if its reports span two weeks. `corrected` has any nowcasts."""
    found = {}
    for name in dict.fromkeys(map(series.origin_of, series.reports)):
        reports = series.reports[name]
        if len(reports.days) > 1 and reports.days[-1] - reports.days[0] + 1 >= least_days:
            shown = next((each for each in series.reports if series.origin_of(each) == name), name)
            if name not in series.cleaned and name not in corrected:
                series.cleaned[name] = clean(series.events(name), shown, reports.whole)
            if cleaned := clean(corrected[name], shown, reports.whole) if name in corrected else series.cleaned[name]:
                found[name] = cleaned
    return found


def current(found: Mapping[str, Cleaned], series: Series) -> dict[str, Cleaned]:
    """Those that have not stopped."""
    return {name: each for name, each in found.items() if series.end.toordinal() - each.last < _STALE_DAYS[each.step]}


def tables_of(series: Series, name: str, outlook: Outlook, horizon: int) -> Tables:
    reports = series.reports[name]
    if reports.kind != "total":
        return outlook.tables(series.end, horizon)
    trusted = reports.values[max(int(np.searchsorted(reports.days, outlook.cleaned.last, "right")) - 1, 0)]
    # After a correction, the total goes on from where the correction left it.
    return outlook.accumulated(series.end, horizon, min(trusted, reports.values[-1])).each(
        lambda rows: np.maximum(rows, reports.values[-1])
    )


def laid_out(
    series: Series,
    found: Mapping[str, Cleaned],
    outlooks: Mapping[str, Outlook],
    pasts: Mapping[str, Array],
    horizon: int,
) -> Projection:
    """`pasts` has each signal's smooth value on the days of its `Cleaned.daily`."""
    first, last = series.start.toordinal() - 31, series.end.toordinal() + horizon
    tables, columns = {}, {}
    for name, reports in series.reports.items():
        if outlook := outlooks.get(source := series.origin_of(name)):
            tables[name], cleaned = tables_of(series, name, outlook, horizon), outlook.cleaned
            whole = np.concatenate([pasts[source], outlook.paths[:, MEDIAN]])
            days = np.arange(cleaned.last - len(cleaned.daily) + 1, cleaned.last + len(outlook.paths) + 1)
            if reports.kind == "total":
                whole = np.interp(days, reports.days, reports.values)
                ahead = tables[name].daily[:, MEDIAN]
                whole = np.concatenate([whole[days <= series.end.toordinal()], ahead])
                days = days[: len(whole)]
            columns[name] = np.interp(np.arange(first, last + 1), days, whole, left=np.nan)
    return Projection(
        Forecast.of(series.end, series.step, tables),
        first,
        columns,
        warnings=list(cleaning_warnings(series, found, outlooks)),
    )
