"""The default forecaster."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from epifit.data.series import Series
from epifit.dynamics.indicators import growth_indicators
from epifit.forecasting.clean import DAYS_IN, Cleaned
from epifit.forecasting.members import combine
from epifit.forecasting.outlook import Outlook, steps_needed, stride
from epifit.forecasting.projection import Projection, current, laid_out, signals
from epifit.forecasting.quantiles import quantiles
from epifit.forecasting.renewal import reproduction_number
from epifit.forecasting.spread import ErrorHistory, prior_for
from epifit.results import Indicators

HISTORY_DAYS = 730


def outlooks_of(series: Series, found: Mapping[str, Cleaned], horizon: int) -> dict[str, Outlook]:
    return {name: _outlook(name, each, steps_needed(each, series.end, horizon))[0] for name, each in found.items()}


def _outlook(name: str, cleaned: Cleaned, steps: int) -> tuple[Outlook, float]:
    scale = 1.0 if cleaned.unit else 1e4 / (np.nanmean(cleaned.daily[-28:]) or 1)
    combination = combine(cleaned.daily[-HISTORY_DAYS:] * scale, cleaned.additive)
    history = ErrorHistory(combination, prior_for(name, combination))
    spread, weeks = history.spread(len(history.medians) - 1), np.arange(1, steps + 1) * DAYS_IN[stride(cleaned)] / 7
    median, error = (np.interp(weeks, np.arange(1, 5), each) for each in (history.medians[-1], spread.error))
    rows = quantiles(median, error, np.full(steps, spread.dispersion), spread.skew) / scale
    return Outlook.of(cleaned, rows * (weeks[0] if cleaned.additive else 1)), combination.signal.trend.growth[-1] / 7


def auto(series: Series, horizon: int) -> Projection:
    found = current(signals(series), series)
    made = {name: _outlook(name, each, steps_needed(each, series.end, horizon)) for name, each in found.items()}
    pasts = {name: each.daily for name, each in found.items()}
    projection = laid_out(series, signals(series), {name: each[0] for name, each in made.items()}, pasts, horizon)
    growth = next(iter(made.values()))[1]
    return replace(
        projection, indicators=Indicators(rt=float(reproduction_number(np.array(growth))), **growth_indicators(growth))
    )
