"""This module works out the state from which a run starts, or restarts, on one day."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from epifit.mechanistic.engine.expressions import Node
from epifit.mechanistic.engine.forcing import Starts, Values, in_effect
from epifit.mechanistic.engine.parser import names_in, tree_of
from epifit.mechanistic.models.declaration import Model
from epifit.support.arrays import Array

_GIVING_WAY = ("E", "I")  # in this order, where a rule such as E = 10 I asks for more people than there are


@dataclass(frozen=True)
class Opening:
    """A fit asks for the state thousands of times, so all that no parameter moves is worked out once."""

    compartments: tuple[str, ...]
    constants: Mapping[str, float]  # the day's observations, and N
    known: Array  # [cell, 1], with 0 for those that are worked out later
    rules: Mapping[int, Node]  # by row of the state, the formulas that use a parameter
    parameter_rows: Mapping[str, int]  # which of each such parameter's values is in effect on the day
    fills_susceptible: bool  # with the rest of the population

    @classmethod
    def of(cls, model: Model, population: float, given: Mapping[str, float], starts: Starts, day: int) -> "Opening":
        """`given` has either the day's observations or every compartment."""
        compartments, constants = model.compartments, {**given, "N": population}
        known = np.zeros((len(model.cells), 1))
        if all(name in given for name in compartments):
            known[: len(compartments), 0] = [given[name] for name in compartments]
            return cls(compartments, constants, known, rules={}, parameter_rows={}, fills_susceptible=False)

        rules = {}
        for name, expression in model.initial.items():
            row, rule = compartments.index(name), tree_of(expression)
            if rule.names <= constants.keys():
                known[row] = rule.value(constants)
            else:
                rules[row] = rule
        parameters = (names_in(*rules.values()) - constants.keys()) & starts.keys()
        parameter_rows = {
            name: int(in_effect(starts[name], np.array(day - (name in model.reported_drivers)))) for name in parameters
        }
        return cls(compartments, constants, known, rules, parameter_rows, fills_susceptible=not model.formulas)

    def state(self, values: Values, lanes: int) -> Array:
        """Give the state as [cell, lane]."""
        state = self.known.repeat(lanes, axis=1)
        parameters = {name: values[name][row] for name, row in self.parameter_rows.items()}
        named = {**self.constants, **parameters}
        for row, rule in self.rules.items():
            state[row] = rule.value(named)
        if self.fills_susceptible:
            state[0] = self.constants["N"] - state.sum(axis=0)
            if state[0].min() < 0:
                self._fit_into_population(state)
        return state

    def _fit_into_population(self, state: Array) -> None:
        for name in _GIVING_WAY:
            if name in self.compartments:
                row = self.compartments.index(name)
                taken = np.clip(-state[0], 0, state[row])
                state[row] -= taken
                state[0] += taken
        np.maximum(state, 0, out=state)
