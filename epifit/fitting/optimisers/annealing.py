"""Simulated annealing, with many chains side by side so that each step is one call of the integrator."""

from collections.abc import Sequence

import numpy as np

from epifit.fitting.optimisers.evolution import PROGRESS_EVERY, latin_hypercube
from epifit.fitting.problem import Problem
from epifit.support.arrays import TINY, Array
from epifit.support.progress import Progress

_CHAINS = 32
_HOTTEST, _COLDEST = 1.0, 1e-3  # in units of log cost, so that no scale of the data matters
_FINALISTS = 3
_FIRST_SIZE, _LARGEST_SIZE = 0.1, 0.5  # of a move, over the parameter's range
_GROWTH, _SHRINKAGE = 1.2, 0.91  # of that size, after a move that is accepted and after one that is not


def simulated_annealing(
    problem: Problem, starts: Sequence[Array], progress: Progress, rng: np.random.Generator, iterations: int
) -> list[Array]:
    """The best points of the best chains.

    Moves are Cauchy, reflected at the bounds, and each chain tunes their size to accept about a third.
    """
    lower, width = problem.lower[:, None], (problem.upper - problem.lower)[:, None]
    points = latin_hypercube(problem, _CHAINS, rng)
    points[:, : len(starts)] = np.transpose(starts)
    energy = np.log(problem.costs(points) + TINY)
    best, lowest = points.copy(), energy.copy()
    size = np.full(_CHAINS, _FIRST_SIZE)
    for iteration, temperature in enumerate(np.geomspace(_HOTTEST, _COLDEST, iterations)):
        moved = (points - lower) / width + size * rng.standard_cauchy(points.shape)
        reflected = np.abs((moved + 1) % 2 - 1)
        trials = lower + width * reflected
        trial_energy = np.log(problem.costs(trials) + TINY)
        accepted = trial_energy < energy + temperature * rng.standard_exponential(_CHAINS)
        np.copyto(points, trials, where=accepted)
        np.copyto(energy, trial_energy, where=accepted)
        np.copyto(best, points, where=energy < lowest)
        np.minimum(lowest, energy, out=lowest)
        size = np.minimum(size * np.where(accepted, _GROWTH, _SHRINKAGE), _LARGEST_SIZE)
        if iteration % PROGRESS_EVERY == 0:
            progress(iteration / iterations)
    return [best[:, chain].copy() for chain in np.argsort(lowest, kind="stable")[:_FINALISTS]]
