"""Simulated annealing runs many chains side by side, so that each step is one call of the integrator."""

from collections.abc import Sequence

import numpy as np

from epifit.mechanistic.inference.optimisers.evolution import PROGRESS_EVERY, latin_hypercube
from epifit.mechanistic.inference.problem import Problem
from epifit.support.arrays import TINY, Array, Mask, compiled
from epifit.support.progress import Progress

_CHAINS = 32
_HOTTEST, _COLDEST = 1.0, 1e-3  # in units of log cost, so that no scale of the data matters
_FINALISTS = 3
_FIRST_SIZE, _LARGEST_SIZE = 0.1, 0.5  # of a move, over the parameter's range
_GROWTH, _SHRINKAGE = 1.2, 0.91  # of that size, after a move that is accepted and after one that is not


def simulated_annealing(
    problem: Problem, starts: Sequence[Array], progress: Progress, rng: np.random.Generator, iterations: int
) -> list[Array]:
    """Give the best points of the best chains.

    Moves are Cauchy, reflected at the bounds, and each chain tunes their size to accept about a third.
    """
    width = problem.upper - problem.lower
    points = latin_hypercube(problem, _CHAINS, rng)
    points[:, : len(starts)] = np.transpose(starts)
    energy = np.log(problem.costs(points) + TINY)
    best, lowest = points.copy(), energy.copy()
    size = np.full(_CHAINS, _FIRST_SIZE)
    for iteration, temperature in enumerate(np.geomspace(_HOTTEST, _COLDEST, iterations)):
        trials = _moved(points, size * rng.standard_cauchy(points.shape), problem.lower, width)
        trial_energy = np.log(problem.costs(trials) + TINY)
        accepted = trial_energy < energy + temperature * rng.standard_exponential(_CHAINS)
        _advance(accepted, trials, trial_energy, points, energy, size, best, lowest)
        if iteration % PROGRESS_EVERY == 0:
            progress(iteration / iterations)
    return [best[:, chain].copy() for chain in np.argsort(lowest, kind="stable")[:_FINALISTS]]


@compiled
def _moved(points: Array, moves: Array, lower: Array, width: Array) -> Array:
    """Give the moved points, as [parameter, chain]. A move is a share of its parameter's range."""
    trials = np.empty(points.shape)
    for row in range(points.shape[0]):
        for chain in range(points.shape[1]):
            share = (points[row, chain] - lower[row]) / width[row] + moves[row, chain]
            reflected = abs((share + 1) % 2 - 1)
            trials[row, chain] = lower[row] + width[row] * reflected
    return trials


@compiled
def _advance(
    accepted: Mask, trials: Array, trial_energy: Array, points: Array, energy: Array, size: Array, best: Array,
    lowest: Array,
) -> None:  # fmt: skip
    """Update each chain in place: where it stands, the size of its moves, and the best point that it has seen."""
    for chain in range(len(accepted)):
        if not accepted[chain]:
            size[chain] *= _SHRINKAGE
            continue
        size[chain] = min(size[chain] * _GROWTH, _LARGEST_SIZE)
        energy[chain] = trial_energy[chain]
        is_best = energy[chain] < lowest[chain]
        lowest[chain] = min(lowest[chain], energy[chain])
        for row in range(len(points)):
            points[row, chain] = trials[row, chain]
            if is_best:
                best[row, chain] = trials[row, chain]
