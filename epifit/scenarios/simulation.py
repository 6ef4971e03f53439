"""This module runs a model with given parameters and no data."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from epifit.data.fields import Count, Day, Name, Population, Seed, optional
from epifit.forecasters.registry import forecaster_of
from epifit.forecasters.requests import Modelled
from epifit.mechanistic.dynamics.faults import fault
from epifit.mechanistic.dynamics.indicators import indicators
from epifit.mechanistic.dynamics.system import System
from epifit.mechanistic.dynamics.trajectory import Columns, trajectory
from epifit.mechanistic.engine.forcing import Values
from epifit.mechanistic.engine.integrator import MAX_RATE, REPORT, steps_per_day
from epifit.mechanistic.engine.parser import names_in
from epifit.mechanistic.inference.layout import lay_out
from epifit.mechanistic.models.building import build
from epifit.mechanistic.models.catalogue.registry import MODELS
from epifit.mechanistic.models.declaration import Model, Setting
from epifit.mechanistic.models.document import Number
from epifit.mechanistic.models.driving import driven, ends_early, with_switches
from epifit.mechanistic.models.options import parse_options
from epifit.mechanistic.schemas import ParameterChoice
from epifit.reproduction.indicators import Indicators
from epifit.scenarios.runs import USUAL_RUNS, Runs
from epifit.support.errors import InputError, quote, unknown
from epifit.support.limits import Limits
from epifit.support.notices import Notice


class SimulationRequest(Modelled):
    population: Population
    start: Day = Field(date(2020, 1, 1), description="The date of the first row")
    days: Count = Field(description="Days to advance, so there is one row more than this")
    initial: dict[Name, Annotated[float, Field(ge=0)]] = Field(
        {}, description="By compartment; the first is the rest. By default a document's own"
    )
    parameters: dict[Name, float | Annotated[list[float], Field(min_length=1)]] = Field(
        {}, description="Every one that a fit would estimate. One that varies by interval can be a list"
    )
    options: dict[Name, Any] = {}
    inputs: dict[Name, Number | Annotated[list[Number], Field(min_length=1)]] = optional(
        {}, description="For each of the model's: one value, or one for each day"
    )
    stochastic: bool = optional(
        False, description="People move whole and by chance. Rows are medians with 90% intervals"
    )
    runs: Count | None = optional(description=f"Of a stochastic simulation. By default {USUAL_RUNS}")
    seed: Seed = optional(0)


@dataclass(frozen=True)
class Simulation:
    indicators: Indicators
    columns: Columns
    warnings: list[Notice] = field(default_factory=list)
    ends: dict[str, list[int]] | None = None  # each compartment's last value in each run

    def beside_the_rows(self) -> dict[str, Any]:
        warnings = [each.model_dump(mode="json") for each in self.warnings]
        ends = {} if self.ends is None else {"ends": self.ends}
        return {"indicators": self.indicators.model_dump(mode="json"), "warnings": warnings, **ends}


def simulate(request: SimulationRequest, limits: Limits) -> Simulation:
    entry = forecaster_of(request, limits).model
    if entry is None:
        raise InputError(
            "model", f"{request.model} has no compartments to simulate.", f"Choose from {', '.join(MODELS)}."
        )
    limits.check("max_simulation_days", request.days, "days", "days")
    if request.runs and not request.stochastic:
        raise InputError("runs", "Without chance, every run is the same.", "Set stochastic, or leave it out.")
    for name in request.inputs.keys() - entry.inputs:
        raise InputError(f"inputs.{name}", f"{entry.name} has no input {quote(name)}.", "Leave it out.")
    system, values = _from_document(entry, request, limits) if entry.document else _built_in(entry, request)
    warnings = list(_input_warnings(request))
    if request.stochastic:
        runs = Runs.of(system, values, request.days, request.runs or USUAL_RUNS, request.seed, limits)
        return Simulation(runs.indicators, runs.columns, warnings, runs.ends)
    limits.check("max_run_values", system.values_in_a_run(request.days + 1), "days", "values in all days and columns")
    columns = bounded_trajectory(system, values, request.days + 1, limits, "parameters")
    return Simulation(indicators(system, values, columns, request.start, request.days), columns, warnings)


def _built_in(entry: Model, request: SimulationRequest) -> tuple[System, Values]:
    if "initial" not in request.model_fields_set:
        raise InputError("initial", f"{entry.name} needs a starting state.", 'Give one, such as {"I": 10}.')
    model = _specialised(entry, request)
    layout = lay_out(model, {name: ParameterChoice(value=value) for name, value in request.parameters.items()})
    of_the_start = {p.name for p in model.parameters if p.name in names_in(*model.initial.values())}
    for name in of_the_start & request.parameters.keys():
        raise InputError(f"parameters.{name}", "A simulation starts from `initial`.", "Give the compartment there.")
    needed = [p.name for p in model.parameters if layout.slots[p.name].free.any() or p.from_phase_one]
    if missing := [name for name in needed if name not in request.parameters.keys() | of_the_start]:
        raise InputError("parameters", f"{model.name} needs a value for {', '.join(missing)}.", "Add it.")
    return System(model, request.population, layout.starts, {0: _initial(model, request)}), layout.current


def _from_document(model: Model, request: SimulationRequest, limits: Limits) -> tuple[System, Values]:
    assert model.document
    parse_options(model.name, model.options, request.options)
    if request.initial:
        for name in request.initial.keys() - model.document.compartments:
            raise unknown(f"initial.{name}", f"compartment of {model.name} called", name, model.document.compartments)
        initial = {name: repr(value) for name, value in request.initial.items()}
        model = build(model.name, model.document.model_copy(update={"initial": initial}), limits)
    if model.starts_from:
        raise InputError("initial", f"{model.name} starts from data, and a simulation has none.", "Give `initial`.")
    for parameter in (each for each in model.parameters if each.interval_days):
        for_all_groups = request.parameters.get(parameter.name.partition(".")[0], 0)
        days, count = parameter.interval_days or 1, np.size(request.parameters.get(parameter.name, for_all_groups))
        value = float(parameter.guess) if parameter.fixed else None
        model = model.changing(parameter.name, dated=dict.fromkeys(range(0, count * days, days), value))
    model = _with_inputs(with_switches(model.observing_groups(model.by_group), request.start), request)
    layout = lay_out(model, {name: ParameterChoice(value=value) for name, value in request.parameters.items()})
    used = model.acting | names_in(*model.initial.values(), *model.observes.values(), *model.derived.values())
    if missing := [name for name, slots in layout.slots.items() if slots.free.any() and name in used]:
        raise InputError("parameters", f"{model.name} needs a value for {', '.join(missing)}.", "Add it.")
    return System(model, request.population, layout.starts, {0: {}}, limits.max_simulation_steps), layout.current


def _with_inputs(model: Model, request: SimulationRequest) -> Model:
    """A list's first value holds from the first row to the second."""
    if missing := [name for name in model.inputs if name not in request.inputs]:
        raise InputError("inputs", f"{model.name} needs {', '.join(missing)}.", "Give a value, or one for each day.")
    for name, given in request.inputs.items():
        values = np.array(given, float, ndmin=1)[: request.days + 1]
        model = driven(model, name, np.arange(len(values)), values)
    return model


def _input_warnings(request: SimulationRequest) -> Iterator[Notice]:
    for name, given in request.inputs.items():
        if isinstance(given, list) and len(given) < request.days:
            end, last = (request.start + timedelta(days=days) for days in (len(given), request.days))
            yield ends_early(name, end, given[-1], last)


def bounded_trajectory(system: System, values: Values, days: int, limits: Limits, field: str) -> Columns:
    """Give a trajectory for a caller who is waiting: its work is counted before it is done, or else cut short."""
    if system.model.formulas:
        columns = trajectory(replace(system, budget=limits.max_simulation_steps), values, days)
        if cause := fault(system, values, columns):
            raise InputError(field, cause, "Check that flow's formula and its parameters.", "model_failed")
        return columns
    steps, too_fast = steps_per_day(system.model.network, system.rates(values, 1), REPORT)
    if len(too_fast):
        raise InputError(field, f"The rates add up to over {MAX_RATE:,.0f} a day.", "Use smaller rates.")
    lengths = np.diff(np.minimum(system.segments, days), append=days)
    limits.check("max_simulation_steps", int(steps @ lengths), field, "steps of the integrator")
    columns = trajectory(system, values, days)
    if not all(np.isfinite(columns[name]).all() for name in system.model.compartments):
        raise InputError(field, "The population overflows.", "Use smaller rates or fewer days.")
    return columns


def _specialised(entry: Model, request: SimulationRequest) -> Model:
    for name, value in request.options.items():
        if isinstance(value, list):
            raise InputError(f"options.{name}", "A simulation has no candidates to choose from.", "Give one value.")
    given = dict(request.options)
    if "interval_days" in entry.options.model_fields and "interval_days" not in given:
        given["interval_days"] = 2  # any length will do, as there is then one interval
    options = next(parse_options(entry.name, entry.options, given).candidates())
    # A list of values sets the number of intervals, and the last runs to the end.
    count = max((len(value) for value in request.parameters.values() if isinstance(value, list)), default=1)
    if count > 1 and "interval_days" not in request.options:
        raise InputError(
            "options.interval_days", "A list of values needs the length of an interval.", "Give it, or one value."
        )
    length = getattr(options, "interval_days", request.days)
    if "interval_days" in request.options and count == 1:
        count = max(request.days // length, 1)
    setting = Setting(request.start, count * length + 1, request.population, None, frozenset(request.parameters))
    return entry.specialised(options, setting)


def _initial(model: Model, request: SimulationRequest) -> dict[str, float]:
    rest, *others = model.compartments
    if rest in request.initial:
        raise InputError(f"initial.{rest}", f"{rest} is the rest of the population.", "Leave it out.")
    for name in request.initial.keys() - others:
        raise unknown(f"initial.{name}", f"compartment of {model.name} called", name, others)
    placed = sum(request.initial.values())
    if placed > request.population:
        cause = f"The compartments hold {placed:,.0f} people, of a population of {request.population:,}."
        raise InputError("initial", cause, "Lower them, or raise the population.")
    return {rest: request.population - placed} | {name: request.initial.get(name, 0.0) for name in others}
