"""Any model's columns for a batch of parameter values, as [day, lane]."""

from typing import Any

import numpy as np

from epifit.dynamics.observation import Run
from epifit.dynamics.reproduction import infected, next_generation, populations
from epifit.dynamics.system import System
from epifit.engine.forcing import Values
from epifit.engine.parser import evaluate
from epifit.models.declaration import SCALE, Model
from epifit.support.arrays import Array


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
    model = system.model
    with np.errstate(all="ignore"):
        named = before_any_infection(system, values, lanes)
        formula = model.derived.get("r0") or model.reproduction
        found = evaluate(formula, named) if formula else next_generation(model.formula_network, named)
    return np.broadcast_to(np.nan if found is None else found, (1, lanes))[0]


def before_any_infection(system: System, values: Values, lanes: int) -> dict[str, Any]:
    """All that a formula can use on the first day, with everyone who cannot be infected back among the susceptible."""
    model, named = system.model, system.named(values, np.zeros(1, np.int64)) | {SCALE: 1.0}
    if not model.formulas:
        return named | {"s": 1.0}
    state = dict(zip(model.compartments, system.state(values, 0, lanes), strict=False))
    population_of = populations(model.formula_network)
    exposed = [name for name in state if any(flow.infectious and flow.source == name for flow in model.formulas)]
    susceptible = {population_of[name]: name for name in reversed(exposed)}
    for name in (name for name in state if name not in exposed):
        home = susceptible.get(population_of[name], population_of[name])
        if home != name:
            state[home], state[name] = state[home] + state[name], 0 * state[name]
    return named | state


def lead_flow(model: Model) -> str | None:
    """The series that stands for new cases."""
    return "new_cases" if "new_cases" in model.flowing else next(iter(model.flowing), None)


def lead_level(model: Model) -> str:
    """The column whose peak is the epidemic's."""
    if "active" in model.series:
        return "active"
    ill = [name.split(".")[0] for name in infected(model.formula_network)]
    return lead_flow(model) or [*model.compartments[:1], *model.series[:1], *ill][-1]
