"""A forecast as it is served: cut to the horizon, and with no more people in a period than there are."""

from dataclasses import replace

import numpy as np

from epifit.data.series import TimeSeries
from epifit.forecasters.plan import Plan
from epifit.forecasts.forecast import Forecast


def tidied(forecast: Forecast, plan: Plan) -> Forecast:
    population, reports = plan.request.population or np.inf, plan.windows.history.reports
    paths = {
        name: replace(each, horizon=plan.request.horizon_days, ceiling=_ceiling(reports[name], population))
        for name, each in forecast.paths.items()
    }
    nowcast = {name: np.minimum(rows, paths[name].ceiling) for name, rows in forecast.nowcast.items()}
    return replace(Forecast.of(forecast.origin, forecast.step, paths, nowcast), over=forecast.over)


def _ceiling(reports: TimeSeries, population: float) -> float:
    are_people = reports.whole and reports.kind != "total" and reports.values.max() < population
    return min(reports.ceiling, population) if are_people else reports.ceiling
