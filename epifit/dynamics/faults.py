"""Why a run has no usable trajectory."""

from collections.abc import Mapping

import numpy as np

from epifit.dynamics.system import System
from epifit.engine.forcing import Values
from epifit.support.arrays import Array

NEGLIGIBLE = 1e-3  # people below zero, which is the integrator's own error


def fault(system: System, values: Values, columns: Mapping[str, Array]) -> str | None:
    model = system.model
    states = np.array([columns[name] for name in model.compartments])
    broken = np.flatnonzero(~np.isfinite(states).all(axis=0))
    below = np.argwhere((states < -NEGLIGIBLE - 1e-7 * system.population).T)
    if len(below) and (not len(broken) or below[0, 0] < broken[0]):
        day, cell = below[0]
        return f"{model.compartments[cell]} goes negative on day {day}: " + (
            "it starts so." if not day else "a flow takes more than it holds, or has a negative rate."
        )
    if not len(broken):
        return None
    if not broken[0]:
        return "The starting state is undefined, or overflows."
    day = int(broken[0]) - 1
    named = system.named(values, np.array([day])) | dict(zip(model.compartments, states[:, day], strict=True))
    for flow in model.formulas:
        with np.errstate(all="ignore"):
            rates = np.array([flow.rate.value(named | {"t": day + part}) for part in (0, 0.5, 1)], float)
        if not np.isfinite(rates).all() and states[:, day].max() < 1e30:
            return f"The rate of {flow.source or ''} → {flow.target or ''} is undefined or overflows on day {day}."
        if flow.source and np.abs(rates).max() > 20 and states[:, day].max() < 1e3 * system.population:
            return (
                f"The model is too stiff to follow on day {day}: "
                f"{flow.source} is left at a rate of {np.abs(rates).max():,.3g} a day."
            )
    return f"The population overflows, or changes too fast to follow, on day {day}."
