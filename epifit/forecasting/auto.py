"""The default forecaster."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from epifit.arrays import Array, interpolated
from epifit.data.series import STOCKS, TOTAL_OF, Series
from epifit.dynamics.trajectory import Columns
from epifit.forecasting.members import MEMBERS, Combination, combine
from epifit.forecasting.outlook import Outlook, outlook_of
from epifit.forecasting.quantiles import Forecast
from epifit.forecasting.renewal import reproduction_number
from epifit.results import Member

HISTORY_DAYS = 730  # older errors carry almost no weight
FORECAST_SERIES = (*TOTAL_OF, *STOCKS)
LEAST_DAYS = 14
_STALE_DAYS = 28


@dataclass(frozen=True)
class Projection:
    """A forecast without compartments, and the smooth past and future that stand in for a trajectory."""

    forecast: Forecast
    columns: Columns
    members: list[Member]
    parameter_count: int


def forecastable(series: Series) -> list[str]:
    """The series whose reports span two weeks, and have not stopped."""
    names = []
    for name in FORECAST_SERIES:
        reported = np.flatnonzero(np.isfinite(series.columns.get(TOTAL_OF.get(name, name), np.empty(0))))
        if len(reported) and np.ptp(reported) + 1 >= LEAST_DAYS and series.days - reported[-1] <= _STALE_DAYS:
            names.append(name)
    return names


def recent(series: Series) -> Series:
    return series.between(max(series.start, series.end - timedelta(days=HISTORY_DAYS - 1)), series.end)


def auto(series: Series, horizon: int) -> Projection:
    names = forecastable(series)
    combined = combine(series, names)
    outlooks = {name: outlook_of(name, combined[name], horizon // 7 + 1) for name in names}
    forecast = Forecast(
        series.end,
        {name: outlook.daily()[:horizon] for name, outlook in outlooks.items()},
        {name: outlook.weekly()[: horizon // 7] for name, outlook in outlooks.items()},
    )
    columns = {
        name: np.concatenate([smoothed_past(combined[name]), outlook.smooth[:horizon]])
        for name, outlook in outlooks.items()
    }
    lead = names[0]
    columns["growth_rate"] = _growth(combined[lead], outlooks[lead])[: series.days + horizon]
    columns["rt"] = reproduction_number(columns["growth_rate"])
    members = [
        Member(name=member, weights={name: round(combined[name].weights[-1, :, k].mean(), 4) for name in names})
        for k, member in enumerate(MEMBERS)
    ]
    return Projection(forecast, columns, members, sum(len(combined[name].terms) for name in names))


def smoothed_past(combination: Combination) -> Array:
    """A stock as reported, or a count's cleaned mean over the week around each day."""
    reports, trend = combination.signal.reports, combination.signal.trend
    if not reports.is_count:
        return np.where(reports.age >= 0, interpolated(reports.published), np.nan)
    days = np.arange(len(reports.lag))
    fresh = np.flatnonzero((reports.lag == 0) & (reports.age >= 0))
    if not len(fresh):
        return np.zeros(len(days))
    level = np.interp(days, fresh - 3, reports.level[fresh] / 7)
    level *= np.exp(np.clip(days - (fresh[-1] - 3), 0, 10) * trend.growth[-1] / 7)
    return np.where(reports.age >= 0, level, np.nan)


def _growth(combination: Combination, outlook: Outlook) -> Array:
    """Per day: as it could be estimated on each past day, then along the forecast."""
    signal = combination.signal
    past = np.where(signal.reports.age >= LEAST_DAYS - 2, signal.trend.growth / 7, np.nan)
    weekly = np.log(outlook.smooth.reshape(-1, 7).sum(axis=1) + 2)
    ahead = np.interp(
        np.arange(1, len(outlook.smooth) + 1), 7 * np.arange(len(weekly)), [past[-1], *np.diff(weekly) / 7]
    )
    return np.concatenate([past, ahead])
