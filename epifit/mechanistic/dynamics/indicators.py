"""This module reads the headline figures of a trajectory."""

from datetime import date, timedelta
from typing import Any

import numpy as np

from epifit.mechanistic.dynamics.batch import basic_reproduction, lead_flow, lead_level
from epifit.mechanistic.dynamics.immunity import herd_immunity
from epifit.mechanistic.dynamics.system import System
from epifit.mechanistic.dynamics.trajectory import Columns, trajectory
from epifit.mechanistic.engine.forcing import Values
from epifit.mechanistic.engine.parser import evaluate
from epifit.reproduction.indicators import Indicators, growth_indicators, peak_of
from epifit.support.arrays import Array, Mask, finite

_SETTLING_DAYS = 1825  # how far past the horizon a finished epidemic is run, to find its limit
_OVER = 1  # new cases a day, at or under which an epidemic has ended
_LEAST_FLOW = 1e-6  # new cases a day, under which their growth is rounding error


def indicators(system: System, values: Values, columns: Columns, start: date, today: int) -> Indicators:
    """Give figures at the day `today`, and events up to the last row. One that is not reached is None."""
    model, days = system.model, len(columns["rt"])

    def when(day: int | None) -> date | None:
        return None if day is None else start + timedelta(days=day)

    first = {parameter.name: values[parameter.name][0, 0] for parameter in model.parameters}
    with np.errstate(all="ignore"):
        r0 = finite(basic_reproduction(system, values, 1)[0])
        inflection = finite(evaluate(model.inflection, first)) if model.inflection else None
    active, flow = columns[lead_level(model)], lead_flow(model)
    growth = _growth_on(today, columns[flow]) if flow else {}
    end = _end_of(columns[flow]) if flow else None
    final = _final_size(system, values, flow, days) if flow and end is not None else None
    return Indicators(
        r0=r0,
        rt=finite(columns["rt"][today]),
        rt_below_one=when(_settles(columns["rt"] < 1, after=-1)),
        peak=peak_of(active, start),
        inflection_day=inflection if inflection is not None and 0 <= inflection < days else None,
        end_date=when(end),
        near_zero_date=when(_settles(active < 1, after=int(np.argmax(np.nan_to_num(active))))),
        final_cases=final,
        **herd_immunity(system, values, 1),
        **growth,
    )


def _growth_on(today: int, new: Array) -> dict[str, Any]:
    """Day 0 has no new cases to grow from."""
    if today > 1 and min(new[today - 1], new[today]) > _LEAST_FLOW:
        return growth_indicators(float(np.log(new[today] / new[today - 1])))
    return {}


def _end_of(new: Array) -> int | None:
    return _settles(new <= _OVER, after=int(np.nanargmax(new))) if np.isfinite(new).any() else None


def _final_size(system: System, values: Values, flow: str, days: int) -> float | None:
    """Give the final size, or None if the epidemic comes back after those days."""
    longer = trajectory(system, values, days + _SETTLING_DAYS, needs_rt=False)
    total = longer["cases"][-1] if "cases" in system.model.observes else longer[flow][1:].sum()
    return finite(total) if longer[flow][days:].max() <= _OVER else None


def _settles(holds: Mask, after: int) -> int | None:
    """Give the first day after `after` from which a condition holds to the last row."""
    day = max(int(np.flatnonzero(~holds).max(initial=-1)), after) + 1
    return day if day < len(holds) else None
