"""Running a model with given parameters and no data."""

from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from epifit.dynamics.indicators import indicators
from epifit.dynamics.system import System
from epifit.dynamics.trajectory import Columns, trajectory
from epifit.engine.forcing import Values
from epifit.engine.integrator import MAX_RATE, REPORT, steps_per_day
from epifit.errors import InputError, unknown
from epifit.fitting.layout import lay_out
from epifit.limits import Limits
from epifit.models.catalogue.registry import MODELS, find_model
from epifit.models.declaration import Model, Setting
from epifit.planning import parse_options
from epifit.request import Count, Day, Name, ParameterChoice, Population, Strict
from epifit.results import Indicators


class SimulationRequest(Strict):
    model: Name
    population: Population
    start: Day = Field(date(2020, 1, 1), description="The date of the first row")
    days: Count = Field(description="Days to advance, so there is one row more than this")
    initial: dict[Name, Annotated[float, Field(ge=0)]] = Field(description="By compartment; S is the rest")
    parameters: dict[Name, float | Annotated[list[float], Field(min_length=1)]] = Field(
        description="Every one that a fit would estimate. One that varies by interval can be a list"
    )
    options: dict[Name, Any] = {}


@dataclass(frozen=True)
class Simulation:
    indicators: Indicators
    columns: Columns


def simulate(request: SimulationRequest, limits: Limits) -> Simulation:
    entry = find_model(request.model)
    if not isinstance(entry, Model):
        raise InputError("model", f"{entry.name} has no compartments to simulate.", f"Choose from {', '.join(MODELS)}.")
    limits.check("max_simulation_days", request.days, "days", "days")
    model = _specialised(entry, request)
    layout = lay_out(model, {name: ParameterChoice(value=value) for name, value in request.parameters.items()})
    of_the_start = {p.name for p in model.parameters if p.name in " ".join(model.initial.values()).split()}
    for name in of_the_start & request.parameters.keys():
        raise InputError(f"parameters.{name}", "A simulation starts from `initial`.", "Give the compartment there.")
    needed = [p.name for p in model.parameters if layout.slots[p.name].free.any() or p.from_phase_one]
    if missing := [name for name in needed if name not in request.parameters.keys() | of_the_start]:
        raise InputError("parameters", f"{model.name} needs a value for {', '.join(missing)}.", "Add it.")
    system = System(model, request.population, layout.starts, {0: _initial(model, request)})
    columns = bounded_trajectory(system, layout.current, request.days + 1, limits, "parameters")
    return Simulation(indicators(system, layout.current, columns, request.start, request.days), columns)


def bounded_trajectory(system: System, values: Values, days: int, limits: Limits, field: str) -> Columns:
    """A trajectory for a caller who is waiting: its work is counted before it is done."""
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
    options = next(parse_options(entry, given).candidates())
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
