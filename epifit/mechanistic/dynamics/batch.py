"""This module gives any model's columns for a batch of parameter values, as [day, lane]."""

from typing import Any

import numpy as np

from epifit.mechanistic.dynamics.observation import Run
from epifit.mechanistic.dynamics.reproduction import infected, next_generation, populations
from epifit.mechanistic.dynamics.system import System
from epifit.mechanistic.engine.forcing import Values
from epifit.mechanistic.engine.parser import evaluate
from epifit.mechanistic.models.declaration import SCALE, Model
from epifit.support.arrays import Array, Integers


def all_columns(run: Run, needs_rt: bool) -> dict[str, Array]:
    """Give a run's columns with `rt`, which can take far longer than the rest, if that is needed."""
    return columns_of(run) | ({"rt": reproduction_of(run)} if needs_rt else {})


def columns_of(run: Run) -> dict[str, Array]:
    """Give compartments, series, and whatever else varies in time, but for `rt`. A flow has no value on day 0."""
    system, model, t = run.system, run.system.model, np.arange(run.states.shape[1])
    state = dict(zip(model.compartments, run.states, strict=False))
    named = system.named(run.values, t) | state
    with np.errstate(all="ignore"):
        columns = {name: tree.value(state) for name, tree in model.totals.items()} | state
        columns |= {name: _by_day(run, name, t) for name in model.series}
        varying = {each.name for each in model.parameters if each.interval_days}
        columns |= {name: named[name] for name in sorted(varying)}
        moving = {"t", *state, *varying, *model.drivers}
        columns |= {name: tree.value(named) for name, tree in model.derived.items() if tree.names & moving}
        if not model.formulas:
            columns["beta"] = system.transmission(run.values, t)
    return {name: np.broadcast_to(each, run.states.shape[1:]) for name, each in columns.items()}


def _by_day(run: Run, series: str, days: Integers) -> Array:
    """A flow's days add up to what a report of them is expected to say."""
    model, one_day = run.system.model, np.ones_like(days)
    if series not in model.flowing:
        return run.expected(series, days, one_day)
    stretch = model.observing[series].days if series in model.observing else 1
    return np.where(days[:, None] > 0, np.maximum(run.expected(series, days, one_day, stretch=stretch), 0), np.nan)


def reproduction_of(run: Run) -> Array:
    system, model, t = run.system, run.system.model, np.arange(run.states.shape[1])
    named = system.named(run.values, t) | dict(zip(model.compartments, run.states, strict=False))
    with np.errstate(all="ignore"):
        if not model.formulas:
            susceptible_share = run.states[0] / run.states.sum(axis=0)
            named |= {"beta": system.transmission(run.values, t), SCALE: 1.0, "s": susceptible_share}
        if model.reproduction:
            rt = evaluate(model.reproduction, named) * named[SCALE]
        else:
            rt = next_generation(model.formula_network, named)
    return np.broadcast_to(np.nan if rt is None else rt, run.states.shape[1:])


def basic_reproduction(system: System, values: Values, lanes: int) -> Array:
    """Give each lane's R on the first day, if everybody were susceptible."""
    model = system.model
    with np.errstate(all="ignore"):
        named = before_any_infection(system, values, lanes)
        formula = model.derived.get("r0") or model.reproduction
        found = evaluate(formula, named) if formula else next_generation(model.formula_network, named)
    return np.broadcast_to(np.nan if found is None else found, (1, lanes))[0]


def before_any_infection(system: System, values: Values, lanes: int) -> dict[str, Any]:
    """Give what a formula can use on the first day, with all who cannot be infected among the susceptible."""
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
    """Give the series that stands for new cases."""
    return "new_cases" if "new_cases" in model.flowing else next(iter(model.flowing), None)


def lead_level(model: Model) -> str:
    """Give the column whose peak is the epidemic's."""
    if "active" in model.series:
        return "active"
    ill = [name.split(".")[0] for name in infected(model.formula_network)]
    return lead_flow(model) or [*model.compartments[:1], *model.series[:1], *ill][-1]
