"""This module puts the three optimisers behind one call."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from epifit.mechanistic.inference.optimisers.annealing import simulated_annealing
from epifit.mechanistic.inference.optimisers.evolution import differential_evolution
from epifit.mechanistic.inference.optimisers.least_squares import ITERATIONS, TOLERANCE, least_squares
from epifit.mechanistic.inference.problem import Optimum, Problem
from epifit.mechanistic.models.declaration import Method
from epifit.mechanistic.schemas import Optimizer
from epifit.support.arrays import Array
from epifit.support.errors import InputError
from epifit.support.limits import Limits
from epifit.support.progress import Progress
from epifit.support.streams import Stream, generator

_WIDE_SHARE = 0.9  # of the progress, before least squares polishes what a wide search has found
DEFAULTS: dict[Method, dict[str, Any]] = {
    "least_squares": {"iterations": ITERATIONS, "tolerance": TOLERANCE},
    "differential_evolution": {
        "population_size": 50,
        "generations": 10_000,
        "mutation": 0.7,
        "crossover": 0.9,
        "tolerance": 0.01,
    },
    "simulated_annealing": {"iterations": 300},
}
_LIMITED = {
    "iterations": ("max_generations", "iterations"),
    "generations": ("max_generations", "generations"),
    "population_size": ("max_population_size", "population members"),
}
_SCATTERED, _SCATTERED_DECADES, _BEST_SCATTERED = 256, 4, 3


def complete_optimizer(given: Optimizer | None, default: Method, limits: Limits) -> Optimizer:
    chosen = given.model_dump(exclude_none=True) if given else {}
    method = chosen.pop("method", default)
    for name in chosen.keys() - DEFAULTS[method].keys():
        remedy = f"Remove it, or choose another method. {method} takes {', '.join(DEFAULTS[method])}."
        raise InputError(f"optimizer.{name}", f"{method} has no setting {name}.", remedy)
    for name, (limit, unit) in _LIMITED.items():
        limits.check(limit, chosen.get(name, 0), f"optimizer.{name}", unit)
    return Optimizer(method=method, **DEFAULTS[method] | chosen)


@dataclass(frozen=True)
class Search:
    """It is a complete optimiser, and the one generator that feeds all of a fit's randomness."""

    optimizer: Optimizer
    rng: np.random.Generator

    @classmethod
    def seeded(cls, optimizer: Optimizer, seed: int, stream: Stream) -> "Search":
        return cls(optimizer, generator(seed, stream))

    def __call__(self, problem: Problem, starts: Sequence[Array], progress: Progress) -> Optimum:
        """A global search finds the basin, and least squares then finds its floor."""
        if not len(problem.lower):
            return Optimum(problem.lower, float(problem.costs(np.empty((0, 1)))[0]), True)
        settings = self.optimizer.model_dump(exclude_none=True, exclude={"method"})
        if self.optimizer.method == "least_squares":
            return least_squares(problem, starts, progress, **settings)
        wide = progress.part(0, _WIDE_SHARE)
        if self.optimizer.method == "simulated_annealing":
            found = simulated_annealing(problem, starts, wide, self.rng, **settings)
        else:
            found = [differential_evolution(problem, starts, wide, self.rng, **settings).x]
        return least_squares(problem, [*found, *starts], progress.part(_WIDE_SHARE, 1))

    def scattered(self, problem: Problem) -> list[Array]:
        """Give the declared start, and the best few of many spread over four decades below each upper bound."""
        if not len(problem.lower) or self.optimizer.method != "least_squares":  # the others scatter their own
            return [problem.layout.x]
        shares = 10 ** self.rng.uniform(-_SCATTERED_DECADES, 0, (len(problem.lower), _SCATTERED))
        points = problem.lower[:, None] + (problem.upper - problem.lower)[:, None] * shares
        best = np.argsort(problem.costs(points), kind="stable")[:_BEST_SCATTERED]
        return [problem.layout.x, *(points[:, column].copy() for column in best)]
