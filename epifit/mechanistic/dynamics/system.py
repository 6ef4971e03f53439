"""A system is a model laid on a timeline, ready to run for any batch of parameter values."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from epifit.mechanistic.dynamics.opening import Opening
from epifit.mechanistic.engine.flows import Infection
from epifit.mechanistic.engine.forcing import COEFFICIENTS, Shape, Starts, Values, in_effect
from epifit.mechanistic.engine.integrator import Rates, integrate, integrate_formulas
from epifit.mechanistic.engine.parser import evaluate
from epifit.mechanistic.models.declaration import SCALE, Model
from epifit.support.arrays import Array, Integers

_UNLIMITED = 10**12  # steps


@dataclass(frozen=True)
class System:
    """`restarts` gives, for the first day and any later one, either observations or every compartment."""

    model: Model
    population: float
    starts: Starts
    restarts: Mapping[int, Mapping[str, float]]
    budget: int = _UNLIMITED  # of steps, for a model of formulas

    @cached_property
    def first_day(self) -> int:
        return min(self.restarts)

    @cached_property
    def segments(self) -> Integers:
        """Give the days on which any rate changes."""
        days = np.concatenate([*self.starts.values(), [self.first_day, *self.model.forcing.breaks]])
        return np.unique(np.maximum(days, self.first_day)).astype(np.int64)

    @cached_property
    def shape(self) -> Shape:
        return self.model.forcing.over(self.segments, self.starts)

    @cached_property
    def _rows(self) -> dict[str, Integers | slice]:
        """Give, for each parameter that a flow uses, the row of its values that each segment takes."""
        used = (self.model.acting | {SCALE}) & self.starts.keys()
        return {
            name: slice(None)
            if len(self.starts[name]) == 1 or np.array_equal(self.starts[name], self.segments)
            else in_effect(self.starts[name], self.segments)
            for name in used
        }

    def values_in_a_run(self, days: int) -> int:
        """Count the numbers that one lane takes: its columns on each day, and its rates in each segment."""
        model = self.model
        rates = len(model.formula_network.slots) if model.formulas else len(model.flows) + COEFFICIENTS
        return days * model.width + rates * len(self.segments)

    def by_segment(self, values: Values) -> dict[str, Array]:
        """Give the parameters that the flows use, as arrays that broadcast to [segment, lane]."""
        return {name: values[name][rows] for name, rows in self._rows.items()}

    def rates(self, values: Values, lanes: int) -> Rates:
        named = self.by_segment(values)
        flows = np.empty((len(self.model.flows), len(self.segments), lanes))
        for row, flow in enumerate(self.model.flows):
            flows[row] = evaluate(flow.rate, named)
            if SCALE in named and isinstance(flow, Infection):
                flows[row] *= named[SCALE]
        return Rates(self.segments, flows, self.shape, self.shape.coefficients(values))

    def state(self, values: Values, day: int, lanes: int) -> Array:
        """Give the [compartment, lane] values from which the run starts, or restarts, on a day."""
        return self._openings[day].state(values, lanes)

    @cached_property
    def _openings(self) -> dict[int, Opening]:
        return {
            day: Opening.of(self.model, self.population, given, self.starts, day)
            for day, given in self.restarts.items()
        }

    def run(self, values: Values, lanes: int, days: int, step: float) -> Array:
        """Give the states as [compartment, day, lane], for `days` days from the first, with no restart."""
        state = self.state(values, self.first_day, lanes)
        if not self.model.formulas:
            return integrate(self.model.network, self.rates(values, lanes), state, self.first_day, days, step)
        network = self.model.formula_network
        named = {"N": self.population, SCALE: 1.0} | self.by_segment(values)
        slots = np.empty((len(network.slots), len(self.segments), lanes))
        for row, slot in enumerate(network.slots):
            slots[row] = slot.value(named)
        return integrate_formulas(network, slots, self.segments, state, days, step, self.budget)

    def named(self, values: Values, days: Integers, names: Collection[str] | None = None) -> dict[str, Any]:
        """Give all that a formula can use besides the state, or only `names`, to broadcast to [day, lane]."""
        return {"N": self.population, SCALE: 1.0, "t": days[:, None].astype(float)} | {
            name: own
            if len(own) == 1
            else own[in_effect(self.starts[name], days - (name in self.model.reported_drivers))]
            for name, own in values.items()
            if names is None or name in names
        }

    def daily(self, values: Values, name: str, days: Integers) -> Array:
        """Give a parameter's value in the first lane on each of the days."""
        return values[name][in_effect(self.starts[name], days), 0]

    def transmission(self, values: Values, days: Integers) -> Array:
        """Give β(t) with its forcing, as [day, lane]."""
        named = self.named(values, days, ("beta", SCALE))
        return named["beta"] * self.shape.at(values, in_effect(self.segments, days), days) * named[SCALE]
