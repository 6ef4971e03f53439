"""A table of draws becomes a batch of trajectories."""

import base64
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from pydantic import BaseModel

from epifit.forecasters.mechanistic.footprint import lanes_for
from epifit.forecasters.mechanistic.plan import FitPlan
from epifit.mechanistic.dynamics.batch import all_columns
from epifit.mechanistic.dynamics.observation import Run
from epifit.mechanistic.dynamics.stochastic import Stochastic, Work, chance_over, random_keys
from epifit.mechanistic.dynamics.system import System
from epifit.mechanistic.engine.forcing import Values
from epifit.mechanistic.engine.integrator import LIKELIHOOD
from epifit.mechanistic.inference.layout import Layout, Slots
from epifit.mechanistic.inference.likelihood.posterior import WALK_FREEDOM
from epifit.mechanistic.models.declaration import Parameter
from epifit.support.arrays import Array, Integers
from epifit.support.errors import InputError
from epifit.support.limits import Limits
from epifit.support.streams import Stream, generator

_LEAST_FOLLOWED = 0.99  # the share of the draws that must reach the horizon
_LONGEST_WALK = 50  # of a logarithm, so that it cannot overflow
_STORED_AS = "<i8"


class Filtered(BaseModel):
    """It holds the courses that a stochastic fit found. To find them again would take a particle filter for each."""

    rows: list[int]  # of the table of draws, one for each course
    cells: int
    changes: str  # of each [cell, day, course] from the day before, as whole numbers, compressed, in base 64

    @classmethod
    def of(cls, rows: Integers, courses: Array) -> Self:
        changes = np.diff(courses, axis=1, prepend=0).astype(_STORED_AS)
        packed = base64.b64encode(zlib.compress(changes.tobytes()))
        return cls(rows=rows.tolist(), cells=len(courses), changes=packed.decode())

    def courses(self) -> Array:
        changes = np.frombuffer(zlib.decompress(base64.b64decode(self.changes)), _STORED_AS)
        return changes.reshape(self.cells, -1, len(self.rows)).cumsum(axis=1, dtype=float)

    def dealt(self, lanes: int) -> Integers:
        """Give the course of each lane. One that serves several has other random numbers in each from today on."""
        return np.arange(lanes) * len(self.rows) // lanes


def labels(layout: Layout) -> list[str]:
    """Give the columns of the estimated values: `gamma`, or `beta[0]` for a first interval."""
    return [
        f"{name}[{row}]" if len(slots.starts) > 1 else name
        for name, slots in layout.slots.items()
        for row in np.flatnonzero(slots.free)
    ]


def drawn(
    system: System, layout: Layout, draws: Mapping[str, Array], today: int, days: int, seed: int,
    filtered: Filtered | None = None,
) -> tuple[System, Values]:  # fmt: skip
    """Give the system with an even sample of the draws in its lanes.

    Each random walk goes on past `today`, for `days` in all.
    """
    count, lanes = len(draws["chain"]), lanes_for(system.model, days)
    if filtered:
        rows = np.array(filtered.rows)[filtered.dealt(lanes)]
    else:
        rows = np.linspace(0, count - 1, min(count, lanes)).astype(int)
    values = dict(layout.values(np.array([draws[name][rows] for name in labels(layout)])))
    starts = dict(system.starts)
    for parameter in system.model.parameters:
        name, slots = parameter.name, layout.slots[parameter.name]
        if parameter.interval_days and slots.free.any():
            next_start = max(slots.starts[-1] + parameter.interval_days, today)
            later_starts = np.arange(next_start, days, parameter.interval_days)
            later_values = _walked_on(parameter, slots, values[name][-1], len(later_starts), seed)
            values[name] = np.vstack([values[name], later_values])
            starts[name] = np.append(slots.starts, later_starts)
    return replace(system, starts=starts), values


def filter_work(limits: Limits) -> Work:
    return Work(limits, "max_filter_operations", "stochastic", "Fit fewer days, groups or particles")


def _walked_on(parameter: Parameter, slots: Slots, last: Array, steps: int, seed: int) -> Array:
    """Give the walk's further values, as [step, lane].

    The walk is that of the logarithm, or of the value's place in its bounds if it can be negative.
    """
    rng = np.random.default_rng([seed, zlib.crc32(parameter.name.encode())])
    walk = parameter.step_sd * rng.standard_t(WALK_FREEDOM, (steps, len(last))).cumsum(axis=0)
    if slots.lower < 0:
        values = last + walk * (slots.upper - slots.lower)
    else:
        values = last * np.exp(np.minimum(walk, _LONGEST_WALK))
    return np.clip(values, slots.lower, slots.upper)


@dataclass(frozen=True)
class RandomState:
    """It says how a stochastic fit's lanes go on: each from its filtered course, by chance."""

    filtered: Filtered
    seed: int
    work: Work

    def states(self, system: System, values: Values, days: int) -> Array:
        lanes = lanes_for(system.model, days)
        past = self.filtered.courses()[:, :, self.filtered.dealt(lanes)]
        keys = random_keys(generator(self.seed, Stream.CHANCE), lanes)
        chance = Stochastic(system, values, np.arange(lanes), days - 1, self.work)
        return np.concatenate([past, chance.runs(past[:, -1], keys, past.shape[1] - 1)], axis=1)


@dataclass(frozen=True)
class Ensemble:
    system: System
    values: Values
    columns: dict[str, Array]  # [day, draw]
    over: Array | None = None  # if stochastic, by day: the share of the lanes in which the outbreak has ended

    @classmethod
    def run(
        cls,
        system: System,
        values: Values,
        days: int,
        field: str,
        random_state: RandomState | None = None,
        *,
        needs_rt: bool = True,
    ) -> "Ensemble":
        """The odd draw that cannot be followed so far takes a neighbour's course."""
        with np.errstate(all="ignore"):
            lanes = max((each.shape[1] for each in values.values()), default=1)
            states = (
                random_state.states(system, values, days)
                if random_state
                else system.run(values, lanes, days, LIKELIHOOD)
            )
        good = np.isfinite(states[: len(system.model.compartments), -1]).all(axis=0)
        if good.mean() < _LEAST_FOLLOWED:
            cause = f"{1 - good.mean():.0%} of the draws overflow, or change too fast to follow, within the horizon."
            raise InputError(field, cause, "Use a shorter horizon, or narrower bounds.", "model_failed")
        columns = all_columns(Run(system, values, states), needs_rt)
        over = chance_over(system.model, states if good.all() else states[:, :, good]) if random_state else None
        if not good.all():
            rows = np.where(good, np.arange(good.size), np.argmax(good))
            states[:, :, ~good] = states[:, :, [np.argmax(good)]]  # which mends the compartments' columns with no copy
            for name in columns.keys() - set(system.model.compartments):
                columns[name] = columns[name][:, rows]
        return cls(system, values, columns, over)


def ensemble_of(
    plan: FitPlan, system: System, layout: Layout, draws: Mapping[str, Array], filtered: Filtered | None,
    *, needs_rt: bool = True,
) -> Ensemble:  # fmt: skip
    """Run a fit's draws to the plan's reach."""
    days, today, seed = plan.days_to_run, plan.fitted.days - 1, plan.request.seed
    system, values = drawn(system, layout, draws, today, days, seed, filtered)
    random_state = RandomState(filtered, seed, filter_work(plan.limits)) if filtered else None
    return Ensemble.run(system, values, days, "horizon_days", random_state, needs_rt=needs_rt)
