"""What a compartmental run holds after the last fitted day."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np

from epifit.data.alignment import sums
from epifit.data.periods import steps_from
from epifit.data.series import RegionData
from epifit.forecasts.quantiles import MEDIAN_AND_BAND
from epifit.mechanistic.dynamics.batch import lead_flow, lead_level
from epifit.mechanistic.models.declaration import Model
from epifit.scenarios.averted import Burden
from epifit.scenarios.requests import Ahead, Range
from epifit.support.arrays import TRACE, Array, finite

_SAME_SUM = 1e-6  # the share by which the groups' counts may miss the whole's


def counted_series(model: Model) -> dict[str, str]:
    """Name the series that holds its cases, and its deaths: a running total, or else a flow."""
    flows = {"cases": lead_flow(model), "deaths": "new_deaths" if "new_deaths" in model.flowing else None}
    has_total = {name: name in model.series and name not in model.flowing for name in flows}
    chosen = {name: name if has_total[name] else flow for name, flow in flows.items()}
    return {name: series for name, series in chosen.items() if series}


def _so_far(model: Model, columns: Mapping[str, Array], series: str, last: int) -> Array:
    return columns[series][1 : last + 1].sum(axis=0) if series in model.flowing else columns[series][last]


def totals(model: Model, columns: Mapping[str, Array], last: int) -> dict[str, Any]:
    """Up to the day `last`. A model with no running total has the sum of its flow from the start."""
    return {name: _so_far(model, columns, series, last) for name, series in counted_series(model).items()}


def burden_of(model: Model, columns: Mapping[str, Array], after: int, last: int) -> Burden:
    """Count the cases and deaths between two days. They are given by group where the groups' add up to them."""

    def between(series: str) -> Array:
        before, in_the_end = (_so_far(model, columns, series, day) for day in (after, last))
        is_rounding = np.abs(in_the_end - before) <= TRACE * np.abs(in_the_end)
        return np.where(is_rounding, 0, in_the_end - before)

    in_all: dict[str, Array] = {}
    by_group: dict[str, dict[str, Array]] = {}
    for name, series in counted_series(model).items():
        in_all[name] = between(series)
        parts = {part.removeprefix(f"{series}."): between(part) for part in model.groups_of(series)}
        leeway = _SAME_SUM * np.abs(_so_far(model, columns, series, last))
        if (np.abs(sum(parts.values()) - in_all[name]) <= leeway).all():
            for group, count in parts.items():
                by_group.setdefault(group, {})[name] = count
    return Burden(in_all, by_group)


def ahead_of(model: Model, columns: Mapping[str, Array], fitted: RegionData, horizon: int, has_peak: bool) -> Ahead:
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
    return Ahead(
        end=fitted.date(today + horizon),
        **medians,
        peak_date=peak_date,
        period=fitted.step,
        still_rising=rising,
        intervals=intervals,
    )
