"""A layout says which parameter values are estimated, and where each sits in the optimiser's vector."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epifit.mechanistic.engine.forcing import Starts, Values
from epifit.mechanistic.models.declaration import Model, Parameter
from epifit.mechanistic.models.priors import Prior
from epifit.mechanistic.schemas import ParameterChoice
from epifit.support.arrays import Array, Integers, Mask
from epifit.support.errors import InputError, unknown

_ON_BOUND = 1e-6  # of the range


@dataclass(frozen=True)
class Slots:
    """It holds one parameter's values, with the day on which each takes effect."""

    starts: Integers
    value: Array
    free: Mask
    lower: float
    upper: float
    prior: Prior | None = None

    @property
    def on_bound(self) -> Mask:
        near = _ON_BOUND * (self.upper - self.lower)
        return self.free & ((self.value <= self.lower + near) | (self.value >= self.upper - near))

    def rows(self, rows: slice | Integers) -> "Slots":
        return replace(self, starts=self.starts[rows], value=self.value[rows], free=self.free[rows])

    def held(self) -> "Slots":
        return replace(self, free=np.zeros_like(self.free))

    def starting_at(self, value: float | Array) -> "Slots":
        """Give the layout with the free values moved, as far as the bounds allow."""
        return replace(self, value=np.where(self.free, np.clip(value, self.lower, self.upper), self.value))


@dataclass(frozen=True)
class Layout:
    slots: Mapping[str, Slots]

    @cached_property
    def starts(self) -> Starts:
        return {name: slots.starts for name, slots in self.slots.items()}

    @cached_property
    def labels(self) -> list[tuple[str, int]]:
        """Give the parameter and start day of each entry of the vector."""
        return [(name, int(day)) for name, slots in self.slots.items() for day in slots.starts[slots.free]]

    @cached_property
    def x(self) -> Array:
        return np.concatenate([[], *(slots.value[slots.free] for slots in self.slots.values())])

    @cached_property
    def lower(self) -> Array:
        return np.array([self.slots[name].lower for name, _ in self.labels], float)

    @cached_property
    def upper(self) -> Array:
        return np.array([self.slots[name].upper for name, _ in self.labels], float)

    @cached_property
    def current(self) -> Values:
        return {name: slots.value[:, None] for name, slots in self.slots.items()}

    @cached_property
    def _spans(self) -> list[tuple[str, slice, Mask | None]]:
        spans, first = [], 0
        for name, slots in self.slots.items():
            if count := int(slots.free.sum()):
                spans.append((name, slice(first, first + count), None if slots.free.all() else slots.free))
                first += count
        return spans

    def values(self, batch: Array) -> Values:
        """Give every parameter's values for a batch of vectors, one in each column."""
        values = dict(self.current)
        for name, span, free in self._spans:
            if free is None:
                values[name] = batch[span]
            else:
                values[name] = np.repeat(values[name], batch.shape[1], axis=1)
                values[name][free] = batch[span]
        return values

    def at(self, x: Array) -> "Layout":
        values = self.values(x[:, None])
        return Layout({name: replace(slots, value=values[name][:, 0]) for name, slots in self.slots.items()})

    def changing(self, name: str, slots: Slots) -> "Layout":
        return Layout({**self.slots, name: slots})

    def starting_at(self, name: str, value: float | Array) -> "Layout":
        return self.changing(name, self.slots[name].starting_at(value))


def lay_out(model: Model, choices: Mapping[str, ParameterChoice]) -> Layout:
    """Give a model's parameters, with the user's values and bounds in place of the declared ones."""
    by_part: dict[str, ParameterChoice] = {}
    for name in sorted(choices, key=len):  # a group's own choice comes after one for all groups, and so stands
        if not (parts := model.parts_of(name)):
            names = [parameter.name for parameter in model.parameters if not parameter.is_driver]
            raise unknown(f"parameters.{name}", f"parameter of {model.name} called", name, names)
        by_part |= dict.fromkeys(parts, choices[name])
    return Layout({p.name: _slots(p, model.interval_starts, by_part.get(p.name)) for p in model.parameters})


def check_limits(parameter: Parameter, values: float | list[float], field: str) -> None:
    low, high = parameter.limits
    for value in np.atleast_1d(values):
        if not low <= value <= high:
            raise InputError(
                field, f"{value:g} is not possible for {parameter.name}.", f"Keep it from {low:g} to {high:g}."
            )


def _slots(parameter: Parameter, intervals: tuple[int, ...], choice: ParameterChoice | None) -> Slots:
    field = f"parameters.{parameter.name}"
    starts = np.array(list(parameter.dated or (intervals if parameter.per_interval else (0,))), np.int64)
    value = np.array(np.broadcast_to(parameter.guess, starts.shape), float)
    free = np.full(len(starts), not parameter.fixed)
    if parameter.dated:
        given = np.array(list(parameter.dated.values()), float)
        free = np.isnan(given)
        value = np.where(free, value, given)
    lower, upper = parameter.bounds
    if choice and choice.value is not None:
        check_limits(parameter, choice.value, field)
        if isinstance(choice.value, list) and len(choice.value) != len(starts):
            cause = f"{len(choice.value)} values were given where the model has {len(starts)}."
            raise InputError(field, cause, "Give one number, or one for each interval.")
        value[:], free[:] = choice.value, False
    elif choice:
        free |= bool(parameter.interval_days)
        if parameter.dated and not free.any():
            cause = f"{parameter.name} comes from the data or the options, so it has no bounds here."
            raise InputError(field, cause, "Give it a value, or leave it out.")
        lower, upper = (lower if choice.min is None else choice.min), (upper if choice.max is None else choice.max)
        check_limits(parameter, [lower, upper], field)
        if lower > upper:
            raise InputError(field, f"Its min, {lower:g}, is above its max, {upper:g}.", "Give both, in order.")
        free = free if parameter.dated else np.ones_like(free)
        if lower == upper:
            value[free], free[:] = lower, False
    prior = (choice.prior if choice else None) or parameter.prior
    if prior and free.any():
        if prior.support[0] >= upper or prior.support[1] <= lower:
            raise InputError(f"{field}.prior", f"It gives no chance to {lower:g} to {upper:g}.", "Change one of them.")
        lower, upper = max(lower, prior.support[0]), min(upper, prior.support[1])
        value = np.where(free & (prior is not parameter.prior), prior.mean, value)
    return Slots(starts, value, free, lower, upper, prior).starting_at(value)
