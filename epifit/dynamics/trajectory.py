"""One accurate run of a system, as the columns that users read."""

import numpy as np

from epifit.data.kinds import TOTAL_OF
from epifit.dynamics.batch import trajectories
from epifit.dynamics.system import System
from epifit.engine.forcing import Values
from epifit.engine.integrator import REPORT, integrate
from epifit.engine.parser import evaluate
from epifit.support.arrays import Array

Columns = dict[str, Array]


def trajectory(system: System, values: Values, days: int) -> Columns:
    """Each compartment, each modelled series, `beta` and `rt` on days 0 to days - 1.

    A restart day shows the state that it restarts from, and its new counts are those of the run before it.
    """
    model = system.model
    if model.general:
        return {name: each[:, 0] for name, each in trajectories(system, values, 1, days, REPORT).items()}
    assert model.reproduction
    rates = system.rates(values, 1)
    states = np.empty((len(model.compartments), days))
    changes = np.full_like(states, np.nan)
    firsts = sorted(day for day in system.restarts if day < days)
    for first, last in zip(firsts, [*firsts[1:], days - 1], strict=True):
        piece = integrate(model.network, rates, system.state(values, first, 1), first, last - first + 1, REPORT)
        states[:, first : last + 1] = piece[:, :, 0]
        changes[:, first + 1 : last + 1] = np.diff(piece[:, :, 0])
    compartments = dict(zip(model.compartments, states, strict=True))
    columns = compartments | {name: evaluate(total, compartments) for name, total in model.observes.items()}
    moved = dict(zip(model.compartments, changes, strict=True))
    for new, total in TOTAL_OF.items():
        if total in model.observes:
            columns[new] = np.maximum(evaluate(model.observes[total], moved), 0)
            # A sum of compartments can lose a rounding error from one day to the next.
            columns[total] = np.concatenate(
                [np.maximum.accumulate(run) for run in np.split(columns[total], firsts[1:])]
            )
    t = np.arange(days)
    named = {parameter.name: system.daily(values, parameter.name, t) for parameter in model.parameters}
    columns["beta"] = named["beta"] = system.transmission(values, t)[:, 0]
    with np.errstate(all="ignore"):
        columns["rt"] = evaluate(model.reproduction, named | {"t": t, "s": states[0] / states.sum(axis=0)})
    for parameter in model.parameters:
        if parameter.dated and parameter.name in (flow.rate for flow in model.flows):
            columns[parameter.name] = named[parameter.name]
    return columns
