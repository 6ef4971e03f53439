"""Differential evolution, as rand/1/bin, has a whole generation in each call of the integrator."""

from collections.abc import Sequence

import numpy as np

from epifit.mechanistic.inference.problem import Optimum, Problem
from epifit.support.arrays import Array, compiled
from epifit.support.progress import Progress

PROGRESS_EVERY = 8  # generations

_MEMBERS_FOR_A_START = 4  # the rest of the first population is scattered
_CHOICES = 4  # random numbers for each member: three other members, and the parameter that must cross over
_LEAST_MEAN_COST = 1e-9


def differential_evolution(
    problem: Problem,
    starts: Sequence[Array],
    progress: Progress,
    rng: np.random.Generator,
    population_size: int,
    generations: int,
    mutation: float,
    crossover: float,
    tolerance: float,
) -> Optimum:
    """It has converged when the costs' standard deviation is within `tolerance` of their mean."""
    lower, upper = problem.lower, problem.upper
    population = latin_hypercube(problem, population_size, rng)
    for column, start in enumerate(starts[: population_size // _MEMBERS_FOR_A_START]):
        population[:, column] = start
    costs = problem.costs(population)
    draws = np.empty(
        (_CHOICES + 2 * len(lower), population_size)
    )  # and, by parameter, whether to cross and where to land
    spread = np.inf
    for generation in range(generations):
        trials = _offspring(population, lower, upper, mutation, crossover, rng.random(out=draws))
        spread = _select(population, costs, trials, problem.costs(trials))
        if spread < tolerance:
            break
        if generation % PROGRESS_EVERY == 0:
            progress(generation / generations)
    best = int(costs.argmin())
    return Optimum(population[:, best].copy(), float(costs[best]), spread < tolerance)


def latin_hypercube(problem: Problem, count: int, rng: np.random.Generator) -> Array:
    """Give vectors that cover each parameter's range evenly, one in each column."""
    strata = rng.permuted(np.tile(np.arange(count), (len(problem.lower), 1)), axis=1)
    places = strata + rng.random(strata.shape)
    return problem.lower[:, None] + (problem.upper - problem.lower)[:, None] * places / count


@compiled
def _offspring(population: Array, lower: Array, upper: Array, mutation: float, crossover: float, draws: Array) -> Array:
    n, size = population.shape
    trials = np.empty((n, size))
    for member in range(size):
        # Three distinct offsets from 1 to size - 1, each drawn from those that are left.
        a = 1 + int(draws[0, member] * (size - 1))
        b = 1 + int(draws[1, member] * (size - 2))
        b += b >= a
        c = 1 + int(draws[2, member] * (size - 3))
        c += c >= min(a, b)
        c += c >= max(a, b)
        a, b, c = (member + a) % size, (member + b) % size, (member + c) % size
        forced = int(draws[3, member] * n)
        for i in range(n):
            value = own = population[i, member]
            if i == forced or draws[_CHOICES + i, member] < crossover:
                value = population[i, a] + mutation * (population[i, b] - population[i, c])
                # Landing between the parent and the bound lets the search close in on an optimum that sits there.
                if value < lower[i] or value > upper[i]:
                    bound = lower[i] if value < lower[i] else upper[i]
                    value = own + draws[_CHOICES + n + i, member] * (bound - own)
            trials[i, member] = value
    return trials


@compiled
def _select(population: Array, costs: Array, trials: Array, trial_costs: Array) -> float:
    """Keep each trial that is no worse than its parent, and return the costs' relative spread."""
    mean = variance = 0.0
    for member in range(len(costs)):
        if trial_costs[member] <= costs[member]:
            costs[member] = trial_costs[member]
            for i in range(len(population)):
                population[i, member] = trials[i, member]
        mean += costs[member] / len(costs)
    for cost in costs:
        variance += (cost - mean) ** 2 / len(costs)
    return np.sqrt(variance) / (mean + _LEAST_MEAN_COST)
