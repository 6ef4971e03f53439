"""Simulated annealing, with many chains side by side so that each step is one call of the integrator."""

from collections.abc import Sequence

import numpy as np

from epifit.fitting.optimisers.evolution import latin_hypercube
from epifit.fitting.problem import Problem
from epifit.support.arrays import Array
from epifit.support.progress import Progress

CHAINS = 32
_HOTTEST, _COLDEST = 1.0, 1e-3  # in units of log cost, so that no scale of the data matters
_FINALISTS = 3


def simulated_annealing(
    problem: Problem, starts: Sequence[Array], progress: Progress, rng: np.random.Generator, iterations: int
) -> list[Array]:
    """The best points of the best chains.

    Moves are Cauchy, reflected at the bounds, and each chain tunes their size to accept about a third.
    """
    lower, width = problem.lower[:, None], (problem.upper - problem.lower)[:, None]
    points = latin_hypercube(problem, CHAINS, rng)
    points[:, : len(starts)] = np.transpose(starts)
    energy = np.log(problem.costs(points) + 1e-300)
    best, lowest = points.copy(), energy.copy()
    size = np.full(CHAINS, 0.1)
    for iteration, temperature in enumerate(np.geomspace(_HOTTEST, _COLDEST, iterations)):
        moved = (points - lower) / width + size * rng.standard_cauchy(points.shape)
        trials = lower + width * np.abs((moved + 1) % 2 - 1)
        trial_energy = np.log(problem.costs(trials) + 1e-300)
        accepted = trial_energy < energy + temperature * rng.standard_exponential(CHAINS)
        np.copyto(points, trials, where=accepted)
        np.copyto(energy, trial_energy, where=accepted)
        np.copyto(best, points, where=energy < lowest)
        np.minimum(lowest, energy, out=lowest)
        size = np.minimum(size * np.where(accepted, 1.2, 0.91), 0.5)
        if iteration % 8 == 0:
            progress(iteration / iterations)
    return [best[:, chain].copy() for chain in np.argsort(lowest, kind="stable")[:_FINALISTS]]
