"""A forecast that an earlier release stored can lack tables. They follow from its quantiles, with no forecaster."""

from dataclasses import replace

import numpy as np

from epifit.data.alignment import Trajectory, sums
from epifit.data.kinds import Step, adds_up
from epifit.data.periods import forecast_step, month_end, period_ends
from epifit.data.series import RegionData, TimeSeries
from epifit.data.spreading import spread
from epifit.forecasts.forecast import Forecast
from epifit.forecasts.quantiles import MEDIAN, QUANTILE_LEVELS
from epifit.support.arrays import Array, significant


def has_every_period(stored: Forecast) -> bool:
    """Say whether its days and months were stored, or the paths that they are read from."""
    return bool(stored.daily) or not stored.weekly


def with_every_period(stored: Forecast, history: RegionData, horizon: int) -> Forecast:
    """Give a forecast of weekly or monthly data its days, and the months that follow from them, if it has none."""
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
    """Give a smooth course through its weeks or months. The days after the last whole one stay as that ended."""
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


def lacks_period(stored: Forecast, period: Step | None) -> bool:
    """Say whether a table for that period has to be worked out from those of another."""
    return not stored.by(period or stored.step) and not has_every_period(stored)
