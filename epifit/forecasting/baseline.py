"""No change, with quantiles from the series' past changes over the same span, taken both ways."""

import numpy as np

from epifit.arrays import Array
from epifit.data.series import Series
from epifit.forecasting.auto import Projection, forecastable
from epifit.forecasting.quantiles import LEVELS, Forecast
from epifit.forecasting.reports import reports_of

_SIDE = np.sign(np.array(LEVELS) - 0.5)
_SHARE = np.abs(2 * np.array(LEVELS) - 1)


def baseline(series: Series, horizon: int) -> Projection:
    daily, weekly, columns = {}, {}, {}
    for name in forecastable(series):
        reports = reports_of(series, name)
        known = np.where(np.isfinite(reports.reported) & (reports.lag == 0), reports.reported, reports.level)
        week = np.where(reports.age >= (6 if reports.is_count else 0), np.maximum(known, 0), np.nan)
        day = week / 7 if reports.is_count else week
        single = np.where(np.isfinite(reports.published), reports.published, day)
        daily[name] = _around(day, single, range(1, horizon + 1))
        weekly[name] = _around(week, week, range(7, horizon + 1, 7)) if reports.is_count else daily[name][6::7]
        columns[name] = np.concatenate([day, np.full(horizon, day[-1])])
    return Projection(Forecast(series.end, daily, weekly), columns, [], 0)


def _around(level: Array, outcome: Array, spans: range) -> Array:
    longest = max(int(np.isfinite(level).sum()) // 2, 1)
    reach = np.zeros((len(spans), len(LEVELS)))
    for row, span in enumerate(spans):
        seen = min(span, longest)  # past that, changes grow as a random walk's do
        changes = np.abs(outcome[seen:] - level[:-seen])
        changes = np.sort(changes[np.isfinite(changes)])
        if len(changes):
            reach[row] = np.interp(_SHARE * (len(changes) - 1), np.arange(len(changes)), changes) * np.sqrt(span / seen)
    return np.maximum(level[-1] + _SIDE * np.maximum.accumulate(reach, axis=0), 0)
