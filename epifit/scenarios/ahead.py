"""What a compartmental run holds after the last fitted day."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np

from epifit.data.alignment import sums
from epifit.data.periods import steps_from
from epifit.data.series import Series
from epifit.dynamics.batch import lead_flow, lead_level
from epifit.forecasting.quantiles import MEDIAN_AND_BAND
from epifit.models.declaration import Model
from epifit.scenarios.requests import Ahead, Range
from epifit.support.arrays import Array, finite


def totals(model: Model, columns: Mapping[str, Array], last: int) -> dict[str, Any]:
    """Up to the day `last`. A model with no running total has the sum of its flow from the start."""
    flows = {"cases": lead_flow(model), "deaths": "new_deaths" if "new_deaths" in model.flowing else None}
    found = {}
    for name, flow in flows.items():
        if name in model.series and name not in model.flowing:
            found[name] = columns[name][last]
        elif flow:
            found[name] = columns[flow][1 : last + 1].sum(axis=0)
    return found


def ahead_of(model: Model, columns: Mapping[str, Array], fitted: Series, horizon: int, has_peak: bool) -> Ahead:
    """The columns are by day, or by day and draw. With draws, each figure is a median with its 90% interval."""
    today, origin = fitted.days - 1, fitted.end.toordinal()
    so_far = totals(model, columns, today)
    figures = {name: total - so_far[name] for name, total in totals(model, columns, today + horizon).items()}
    ends = steps_from(origin, fitted.step, np.arange(1, horizon + 1)) - origin
    ends, peak_date, rising = ends[ends <= horizon], None, False
    if has_peak and len(ends):
        if flow := lead_flow(model):
            periods = sums(columns[flow], today + ends, np.diff(ends, prepend=0))
        else:
            periods = columns[lead_level(model)][today + ends]
        figures["peak"] = periods.max(axis=0)
        highest = int(np.quantile(periods.argmax(axis=0), 0.5, method="lower"))
        peak_date = date.fromordinal(origin + int(ends[highest]))
        rising = len(ends) > 1 and highest == len(ends) - 1
    edges = {name: np.quantile(each, MEDIAN_AND_BAND) for name, each in figures.items()}
    medians = {name: finite(edges[name][1]) if name in edges else None for name in ("cases", "deaths", "peak")}
    drawn = [name for name, each in figures.items() if np.ndim(each) and np.isfinite(edges[name]).all()]
    intervals = {name: Range(lower=edges[name][0], upper=edges[name][2]) for name in drawn}
    return Ahead(**medians, peak_date=peak_date, period=fitted.step, still_rising=rising, intervals=intervals)
