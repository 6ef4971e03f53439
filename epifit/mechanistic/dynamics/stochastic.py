"""A stochastic run moves whole people by chance. Each lane is one run, and its key fixes its random numbers."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from epifit.mechanistic.dynamics.reproduction import infected
from epifit.mechanistic.dynamics.system import System
from epifit.mechanistic.engine.flows import Infection
from epifit.mechanistic.engine.forcing import Values, in_effect
from epifit.mechanistic.engine.formulas import FormulaNetwork
from epifit.mechanistic.engine.kernels import formula_kernel
from epifit.mechanistic.engine.stochastic.lanes import in_whole_blocks
from epifit.mechanistic.engine.stochastic.network import StochasticNetwork, as_formulas, rate_name, stochastic_network
from epifit.mechanistic.engine.stochastic.whole_days import advance_by_days
from epifit.mechanistic.models.declaration import SCALE, Model
from epifit.support.arrays import Array, Integers
from epifit.support.errors import InputError
from epifit.support.limits import Limits

_KEY_BITS = 62  # so that a key is never negative
_SIMPSON = ((0.0, 1 / 6), (0.5, 2 / 3), (1.0, 1 / 6))  # times within a day, and their weights in its mean
_BATCHES, _LEEWAY = 32, 2  # a batch of runs can take so many times its share of the work
_ROUNDING_ERROR = 1e-6  # people


@dataclass
class Work:
    """It counts the operations that a request has taken, beside the limit of that `name`."""

    limits: Limits
    name: str
    field: str
    remedy: str
    spent: float = 0

    @property
    def limit(self) -> int:
        return int(getattr(self.limits, self.name))

    def refusal(self) -> InputError:
        cause = f"Moving these people by chance takes more work than the limit {self.name} = {self.limit:,}."
        remedy = f"{self.remedy}, or have the operator raise EPIFIT_{self.name.upper()}."
        return InputError(self.field, cause, remedy, "limit_exceeded")


def formulas_of(model: Model) -> FormulaNetwork:
    return model.formula_network if model.formulas else as_formulas(model.network)


def random_keys(rng: np.random.Generator, lanes: int) -> Integers:
    return rng.integers(2**_KEY_BITS, size=lanes)


def as_keys(words: Integers) -> Integers:
    """Make keys from any 64 random bits."""
    return words & (2**_KEY_BITS - 1)


def as_uniform(keys: Integers) -> Array:
    return keys / 2**_KEY_BITS


@dataclass(frozen=True)
class Stochastic:
    """`values` have one column or many, and `columns` says which of them each lane takes."""

    system: System
    values: Values
    columns: Integers
    days: int  # to the last row
    work: Work

    def opening(self, keys: Integers) -> Array:
        """Give the opening state, as [cell, lane].

        Fractions of people are rounded up or down at random, in a way that keeps their total.
        """
        with np.errstate(all="ignore"):
            state = self.system.state(self.values, self.system.first_day, self._width).take(self.columns, axis=1)
            state = np.where((state > -_ROUNDING_ERROR).all(axis=0), np.maximum(state, 0), np.nan)
            offsets = as_uniform(keys).clip(_ROUNDING_ERROR, 1 - _ROUNDING_ERROR)
            return np.diff(np.floor(offsets + state.cumsum(axis=0)), axis=0, prepend=0)

    def runs(self, state: Array, keys: Integers, first_day: int) -> Array:
        """Give the states as [cell, day, lane], after each day to the last.

        A first batch that takes far over its share ends it at once.
        """
        if self.system.model.discrete:
            rates = self._built_in_rates[:, first_day:, self.columns]
            return advance_by_days(self.system.model.network, rates, state, np.random.default_rng(keys))
        lanes, before = len(keys), self.work.spent
        size = in_whole_blocks(lanes / _BATCHES)
        out = np.empty((len(state), self.days - first_day, lanes))
        for first in range(0, lanes, size):
            end = min(first + size, lanes)
            padded = np.minimum(np.arange(first, first + size), lanes - 1)
            share_so_far = min(_LEEWAY * end / lanes, 1)
            allowed = before + share_so_far * (self.work.limit - before)
            own = state.take(padded, axis=1), self.columns[padded], keys[padded]
            out[:, :, first:end] = self._advanced(*own, first_day, self.days, allowed)[:, :, : end - first]
        return out

    def advanced(self, state: Array, keys: Integers, first_day: int, last_day: int, most_a_day: int) -> Array:
        """Do as `runs` does, for lanes in whole blocks.

        A block that takes `most_a_day` rounds of events turns to NaN.
        """
        return self._advanced(state, self.columns, keys, first_day, last_day, self.work.limit, most_a_day)

    def _advanced(
        self, state: Array, columns: Integers, keys: Integers, first_day: int, last_day: int, allowed: float,
        most_a_day: int | None = None,
    ) -> Array:  # fmt: skip
        network, (slots, segments) = self._network, self._slots
        most = max(int(allowed - self.work.spent) // network.terms, 1)
        out = np.empty((len(state), last_day - first_day, len(keys)))
        advance = formula_kernel(network.source)
        own = segments[first_day:last_day]
        rounds = advance(state, slots, columns, own, keys, first_day, most_a_day or most + 1, most, out)
        self.work.spent += rounds * network.terms
        if rounds >= most:
            raise self.work.refusal()
        return out

    @cached_property
    def _network(self) -> StochasticNetwork:
        return stochastic_network(formulas_of(self.system.model))

    @cached_property
    def _width(self) -> int:
        return max([int(self.columns.max()) + 1, *(each.shape[1] for each in self.values.values())])

    @cached_property
    def _slots(self) -> tuple[Array, Integers]:
        """Give the slots as [slot, segment, column], and each day's segment."""
        system, days = self.system, np.arange(self.days)
        named: dict[str, Any]
        if system.model.formulas:
            named, segments = system.by_segment(self.values), in_effect(system.segments, days)
        else:
            named, segments = {rate_name(flow): rates for flow, rates in enumerate(self._built_in_rates)}, days
        formulas = self._network.slots
        slots = np.empty((len(formulas), len(system.segments) if system.model.formulas else self.days, self._width))
        with np.errstate(all="ignore"):
            for row, formula in enumerate(formulas):
                slots[row] = formula.value({"N": system.population, SCALE: 1.0} | named)
        return slots, segments

    @cached_property
    def _built_in_rates(self) -> Array:
        """Give the rates, as [flow, day, column].

        An infection's has its forcing's mean over the day, or in whole days its first value.
        """
        system, days = self.system, np.arange(self.days)
        segments = in_effect(system.segments, days)
        rates = system.rates(self.values, self._width).flows[:, segments]
        times = ((0.0, 1.0),) if system.model.discrete else _SIMPSON
        forcing = sum(weight * system.shape.at(self.values, segments, days + time) for time, weight in times)
        rates[[isinstance(flow, Infection) for flow in system.model.flows]] *= forcing
        return rates


def infected_people(model: Model, columns: Mapping[str, Array]) -> Array | None:
    """Count those who are infectious, or on their way to it. None if the model has no infection."""
    cells = infected(formulas_of(model))
    return np.sum([columns[cell] for cell in cells], axis=0) if cells else None


def chance_over(model: Model, states: Array) -> Array | None:
    """Give, by day, the share of the runs with nobody infected, then or later."""
    people = infected_people(model, dict(zip(model.compartments, states, strict=False)))
    return None if people is None else np.logical_and.accumulate(people[::-1] == 0)[::-1].mean(axis=1)
