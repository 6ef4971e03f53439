"""This module reads what a compartmental run holds after the last fitted day."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np

from epifit.data.alignment import sums
from epifit.data.periods import steps_from
from epifit.data.series import RegionData
from epifit.mechanistic.dynamics.batch import lead_flow, lead_level
from epifit.mechanistic.models.declaration import Model
from epifit.reproduction.indicators import LEAST_FALL
from epifit.scenarios.summary import Burden, RunFigures
from epifit.support.arrays import TRACE, Array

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
    """Give the totals up to the day `last`. A model with no running total has the sum of its flow from the start."""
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


def figures_of_run(
    model: Model,
    columns: Mapping[str, Array],
    fitted: RegionData,
    last: int,
    plausible: bool,
    burdens: Mapping[date, Burden],
) -> RunFigures:
    """Read them from columns by day, or by day and draw, up to the day `last`. An Rt that was withheld sets no peak."""
    today, first_day = fitted.days - 1, fitted.start.toordinal()
    in_all, so_far = totals(model, columns, last), totals(model, columns, today)
    ahead = {name: total - so_far[name] for name, total in in_all.items()}
    level = np.nan_to_num(columns[lead_level(model)][: last + 1])
    highest, peak_row = level.max(axis=0), level.argmax(axis=0)
    has_peak = (level[-1] < highest * (1 - LEAST_FALL)) & (plausible | (peak_row <= today))
    overall = in_all | {
        "peak": np.where(has_peak, highest, np.nan),
        "peak_day": np.where(has_peak, first_day + peak_row, np.nan),
    }
    ends = steps_from(first_day + today, fitted.step, np.arange(last - today + 1)) - first_day
    ends, still_rising = np.append(today, ends[(ends > today) & (ends <= last)]), False
    if plausible and len(ends) > 1:
        flow = lead_flow(model)
        periods = sums(columns[flow], ends[1:], np.diff(ends)) if flow else level[ends[1:]]
        row = int(np.quantile(periods.argmax(axis=0), 0.5, method="lower"))
        ahead |= {"peak": periods.max(axis=0), "peak_day": first_day + ends[1 + row]}
        still_rising = 0 < row == len(periods) - 1
    return RunFigures(overall, ahead, burdens, fitted.date(last), fitted.step, still_rising)
