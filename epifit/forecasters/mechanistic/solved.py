"""This module holds a compartmental model once it is fitted, by whichever way."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from epifit.forecasters.mechanistic.ensemble import Filtered
from epifit.forecasters.results import Derived, Sampling
from epifit.forecasts.forecast import Forecast
from epifit.mechanistic.dynamics.system import System
from epifit.mechanistic.dynamics.trajectory import Columns
from epifit.mechanistic.engine.forcing import Values
from epifit.mechanistic.inference.fit import Choice, Intervals
from epifit.mechanistic.schemas import Candidate
from epifit.support.arrays import Array
from epifit.support.notices import Notice

FITTING_SHARE = 0.95  # of a job's progress. The rest is its forecast


@dataclass(frozen=True)
class Solved:
    choice: Choice  # with draws, its values are their medians
    candidates: list[Candidate]
    intervals: Intervals
    columns: Columns  # by day. With draws, their medians and bands
    warnings: list[Notice]
    derived: dict[str, Derived] = field(default_factory=dict)
    sigma: float = 0.0  # of a normal error
    # The rest comes from draws.
    sampling: Sampling | None = None
    draws: dict[str, Array] = field(default_factory=dict)
    indicators: dict[str, Any] = field(default_factory=dict)
    forecast: Forecast | None = None
    filtered: Filtered | None = None  # of a stochastic fit


def derived_values(system: System, values: Values, lanes: int, columns: Columns, today: int) -> dict[str, Array]:
    """Give each of a model's derived values by lane. One that varies in time is that of the day `today`."""
    named = system.named(values, np.array([today]))
    found = {}
    for name, formula in system.model.derived.items():
        if name in columns:
            found[name] = np.atleast_1d(columns[name][today])
        else:
            with np.errstate(all="ignore"):
                found[name] = np.broadcast_to(formula.value(named), (1, lanes))[0]
    return found
