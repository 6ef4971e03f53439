"""Any model's columns for a batch of parameter values, as [day, lane]."""

import numpy as np

from epifit.arrays import Array
from epifit.dynamics.observation import Run
from epifit.dynamics.reproduction import infected, next_generation
from epifit.dynamics.system import System
from epifit.engine.forcing import Values
from epifit.engine.parser import evaluate
from epifit.models.declaration import SCALE, Model


def trajectories(system: System, values: Values, lanes: int, days: int, step: float) -> dict[str, Array]:
    """Compartments, series, whatever else varies in time, and `rt`. A flow has no value on day 0."""
    model, t = system.model, np.arange(days)
    with np.errstate(all="ignore"):
        run = Run(system, values, system.run(values, lanes, days, step))
        state = dict(zip(model.compartments, run.states, strict=False))
        named = system.named(values, t) | state
        columns = {name: tree.value(state) for name, tree in model.totals.items()} | state
        for name in model.series:
            columns[name] = run.expected(name, t, np.ones_like(t))
            if name in model.flowing:
                columns[name] = np.where(t[:, None] > 0, np.maximum(columns[name], 0), np.nan)
        varying = {each.name for each in model.parameters if each.interval_days}
        columns |= {name: named[name] for name in sorted(varying)}
        moving = {"t", *state, *varying}
        columns |= {name: tree.value(named) for name, tree in model.derived.items() if tree.names & moving}
        if not model.formulas:
            columns["beta"] = named["beta"] = system.transmission(values, t)
            named |= {SCALE: 1.0, "s": run.states[0] / run.states.sum(axis=0)}
        rt = (
            evaluate(model.reproduction, named) * named[SCALE]
            if model.reproduction
            else next_generation(model.formula_network, named)
        )
    return {
        name: np.broadcast_to(each, (days, lanes))
        for name, each in (columns | {"rt": np.nan if rt is None else rt}).items()
    }


def basic_reproduction(system: System, values: Values, lanes: int) -> Array:
    """By lane: R on the first day, if everybody were susceptible."""
    model, named = system.model, system.named(values, np.zeros(1, np.int64)) | {SCALE: 1.0, "s": 1.0}
    with np.errstate(all="ignore"):
        if model.formulas:
            groups = len(model.compartments) // (len(model.totals) or len(model.compartments))
            state = system.state(values, 0, lanes)[: len(model.compartments)]
            exposed = {flow.source for flow in model.formulas if flow.infectious}
            for row in (row for row, name in enumerate(model.compartments) if row >= groups and name not in exposed):
                state[row % groups] += state[row]
                state[row] = 0
            named |= dict(zip(model.compartments, state, strict=True))
        formula = model.derived.get("r0") or model.reproduction
        found = evaluate(formula, named) if formula else next_generation(model.formula_network, named)
    return np.broadcast_to(np.nan if found is None else found, (1, lanes))[0]


def lead_flow(model: Model) -> str | None:
    """The series that stands for new cases."""
    return "new_cases" if "new_cases" in model.flowing else next(iter(model.flowing), None)


def lead_level(model: Model) -> str:
    """The column whose peak is the epidemic's."""
    if "active" in model.series:
        return "active"
    ill = [name.split(".")[0] for name in infected(model.formula_network)]
    return lead_flow(model) or [*model.compartments[:1], *model.series[:1], *ill][-1]
