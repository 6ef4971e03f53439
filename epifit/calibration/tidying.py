"""A forecast as it is served: cut to the horizon, within what is possible, and in whole people where the data are."""

from dataclasses import replace

import numpy as np

from epifit.data.series import Reports
from epifit.forecasting.outlook import period_ends
from epifit.forecasting.quantiles import Forecast
from epifit.planning.plan import Plan
from epifit.support.arrays import Array, significant


def tidied(forecast: Forecast, plan: Plan) -> Forecast:
    horizon, population = plan.request.horizon_days, plan.request.population or np.inf
    week_ends, month_ends = period_ends(forecast.origin, horizon)

    def tidy(tables: dict[str, Array], periods: int | None, by_day: bool = False) -> dict[str, Array]:
        return {
            name: _tidied_rows(rows[:periods], plan.windows.history.reports[name], population, by_day)
            for name, rows in tables.items()
        }

    return replace(
        forecast,
        daily=tidy(forecast.daily, horizon, by_day=True),
        weekly=tidy(forecast.weekly, len(week_ends)),
        monthly=tidy(forecast.monthly, len(month_ends)),
        nowcast=tidy(forecast.nowcast, None),
    )


def _tidied_rows(rows: Array, reports: Reports, population: float, by_day: bool) -> Array:
    rows = np.minimum(rows, reports.ceiling)
    if reports.whole and reports.kind != "total" and reports.values.max() < population:
        rows = np.minimum(rows, population)
    is_part_of_a_report = by_day and reports.step != "day"  # rounded, the days would no longer add up to it
    return np.round(rows) if reports.whole and not is_part_of_a_report else significant(rows)
