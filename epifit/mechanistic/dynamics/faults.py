"""This module says why a run has no usable trajectory."""

from collections.abc import Mapping

import numpy as np

from epifit.mechanistic.dynamics.system import System
from epifit.mechanistic.engine.forcing import Values
from epifit.support.arrays import Array

_NEGLIGIBLE_PEOPLE, _NEGLIGIBLE_SHARE = 1e-3, 1e-7
_OVERFLOWING = 1e30  # people in a compartment
_EXPLODING = 1e3  # times the population
_STIFF = 20  # a rate per day


def lowest_allowed(system: System) -> float:
    """Say how far below 0 the integrator's own error can take a compartment."""
    return -_NEGLIGIBLE_PEOPLE - _NEGLIGIBLE_SHARE * system.population


def fault(system: System, values: Values, columns: Mapping[str, Array]) -> str | None:
    """Give the first thing that goes wrong, if anything does."""
    compartments = system.model.compartments
    states = np.array([columns[name] for name in compartments]).T
    undefined, negative = ~np.isfinite(states), states < lowest_allowed(system)
    faulty = (undefined | negative).any(axis=1)
    if not faulty.any():
        return None
    day = int(faulty.argmax())
    if not undefined[day].any():
        why = "a flow takes more than it holds, or has a negative rate" if day else "it starts so"
        return f"{compartments[negative[day].argmax()]} goes negative on day {day}: {why}."
    if day == 0:
        return "The starting state is undefined, or overflows."
    return _breakdown(system, values, day - 1, states[day - 1])


def _breakdown(system: System, values: Values, day: int, state: Array) -> str:
    """Say why the state after that day's is no number."""
    named = system.named(values, np.array([day])) | dict(zip(system.model.compartments, state, strict=True))
    for flow in system.model.formulas:
        with np.errstate(all="ignore"):
            rates = np.array([flow.rate.value(named | {"t": day + part}) for part in (0, 0.5, 1)], float)
        if not np.isfinite(rates).all() and state.max() < _OVERFLOWING:
            return f"The rate of {flow.source or ''} → {flow.target or ''} is undefined or overflows on day {day}."
        fastest = np.abs(rates).max()
        if flow.source and fastest > _STIFF and state.max() < _EXPLODING * system.population:
            why = f"{flow.source} is left at a rate of {fastest:,.3g} a day"
            return f"The model is too stiff to follow on day {day}: {why}."
    return f"The population overflows, or changes too fast to follow, on day {day}."
