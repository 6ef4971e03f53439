"""A simulation with whole people makes many runs, and reads its figures from them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from epifit.forecasters.mechanistic.bands import bands
from epifit.mechanistic.dynamics.batch import basic_reproduction, columns_of, reproduction_of
from epifit.mechanistic.dynamics.immunity import herd_immunity
from epifit.mechanistic.dynamics.observation import Run
from epifit.mechanistic.dynamics.reproduction import infected
from epifit.mechanistic.dynamics.stochastic import Stochastic, Work, chance_over, formulas_of, random_keys
from epifit.mechanistic.dynamics.system import System
from epifit.mechanistic.dynamics.trajectory import Columns
from epifit.mechanistic.engine.forcing import Values
from epifit.reproduction.indicators import Indicators
from epifit.support.arrays import Array, finite
from epifit.support.errors import InputError
from epifit.support.limits import Limits
from epifit.support.streams import Stream, generator

USUAL_RUNS = 100
OVER = "probability_over"

_MOST_MATRIX_ENTRIES = 1_000_000  # of the next-generation matrices of all days, which set how many runs give Rt
_MOST_WHOLE = 2**53  # people


@dataclass(frozen=True)
class Runs:
    columns: Columns  # medians and 90% intervals
    ends: dict[str, list[int]]
    indicators: Indicators  # a peak or an end is each run's own, and the medians' would mislead

    @classmethod
    def of(cls, system: System, values: Values, days: int, runs: int, seed: int, limits: Limits) -> Self:
        model = system.model
        limits.check("max_runs", runs, "runs", "runs")
        limits.check("max_run_values", runs * (days + 1) * model.width, "runs", "values in all runs, days and columns")
        run = Run(system, values, states_by_chance(system, values, days, runs, seed, limits))
        by_run = columns_of(run) | {"rt": _reproduction(run)}
        found, over = bands(model, by_run), chance_over(model, run.states)
        with np.errstate(all="ignore"):
            r0 = finite(basic_reproduction(system, values, 1)[0])
        return cls(
            columns=found if over is None or OVER in found else found | {OVER: over},
            ends={name: by_run[name][-1].astype(np.int64).tolist() for name in (*model.totals, *model.compartments)},
            indicators=Indicators(
                r0=r0,
                rt=finite(found["rt"][-1]),
                probability_over=None if over is None else over[-1],
                **herd_immunity(system, values, 1),
            ),
        )


def states_by_chance(system: System, values: Values, days: int, runs: int, seed: int, limits: Limits) -> Array:
    """Give the states as [cell, day, run], on the first day and that many more."""
    work = Work(limits, "max_run_operations", "runs", "Use fewer runs, days or groups")
    chance = Stochastic(system, values, np.zeros(runs, np.int64), days, work)
    keys = random_keys(generator(seed, Stream.CHANCE), runs)
    opening = chance.opening(keys)
    states = np.concatenate([opening[:, None], chance.runs(opening, keys, 0)], axis=1)
    if not (states[:, -1] < _MOST_WHOLE).all():
        day = int(np.argmin((states < _MOST_WHOLE).all(axis=(0, 2))))
        cause = (
            f"A run fails on day {day}: a rate is negative or undefined, or the population overflows."
            if day
            else "The starting state is negative or undefined."
        )
        raise InputError(
            "parameters", cause, "Check the formulas. With chance, no flow can run backwards.", "model_failed"
        )
    return states


def _reproduction(run: Run) -> Array:
    """Give the reproduction number of the first runs, where it takes a matrix for each day of each."""
    model = run.system.model
    entries = run.states.shape[1] * len(infected(formulas_of(model))) ** 2
    if model.reproduction or not entries:
        return reproduction_of(run)
    return reproduction_of(replace(run, states=run.states[:, :, : max(_MOST_MATRIX_ENTRIES // entries, 1)]))
