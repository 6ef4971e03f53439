"""A trajectory is one accurate run of a system, as the columns that users read."""

from itertools import pairwise

import numpy as np

from epifit.data.kinds import TOTAL_OF
from epifit.mechanistic.dynamics.batch import all_columns
from epifit.mechanistic.dynamics.observation import Run
from epifit.mechanistic.dynamics.system import System
from epifit.mechanistic.engine.forcing import Values
from epifit.mechanistic.engine.integrator import REPORT, integrate
from epifit.mechanistic.engine.parser import evaluate
from epifit.support.arrays import Array

Columns = dict[str, Array]


def trajectory(system: System, values: Values, days: int, *, needs_rt: bool = True) -> Columns:
    """Give each compartment, each modelled series, `beta` and `rt` on days 0 to days - 1.

    A restart day shows the state that it restarts from, and its new counts are those of the run before it.
    """
    model = system.model
    if model.general:
        with np.errstate(all="ignore"):
            run = Run(system, values, system.run(values, 1, days, REPORT))
        return {name: each[:, 0] for name, each in all_columns(run, needs_rt).items()}
    firsts = sorted(day for day in system.restarts if day < days)
    states, changes = _run_from_each(firsts, system, values, days)
    compartments = dict(zip(model.compartments, states, strict=True))
    columns = compartments | {name: evaluate(total, compartments) for name, total in model.observes.items()}
    moved = dict(zip(model.compartments, changes, strict=True))
    for new, total in TOTAL_OF.items():
        if total in model.observes:
            columns[new] = np.maximum(evaluate(model.observes[total], moved), 0)
            # A sum of compartments can lose a rounding error from one day to the next.
            runs = np.split(columns[total], firsts[1:])
            columns[total] = np.concatenate([np.maximum.accumulate(run) for run in runs])
    return columns | _rates(system, values, states)


def _run_from_each(firsts: list[int], system: System, values: Values, days: int) -> tuple[Array, Array]:
    """Give the states, and each day's change in them, as [compartment, day]."""
    rates = system.rates(values, 1)
    states = np.empty((len(system.model.compartments), days))
    changes = np.full_like(states, np.nan)
    for first, last in pairwise([*firsts, days - 1]):
        piece = integrate(system.model.network, rates, system.state(values, first, 1), first, last - first + 1, REPORT)
        states[:, first : last + 1] = piece[:, :, 0]
        changes[:, first + 1 : last + 1] = np.diff(piece[:, :, 0])
    return states, changes


def _rates(system: System, values: Values, states: Array) -> Columns:
    """Give β, Rt, and each rate of a flow that changes by date."""
    model, t = system.model, np.arange(states.shape[1])
    assert model.reproduction
    named = {parameter.name: system.daily(values, parameter.name, t) for parameter in model.parameters}
    named["beta"] = system.transmission(values, t)[:, 0]
    with np.errstate(all="ignore"):
        rt = evaluate(model.reproduction, named | {"t": t, "s": states[0] / states.sum(axis=0)})
    flow_rates = [flow.rate for flow in model.flows]
    dated = [parameter.name for parameter in model.parameters if parameter.dated and parameter.name in flow_rates]
    return {"beta": named["beta"], "rt": rt} | {name: named[name] for name in dated}
