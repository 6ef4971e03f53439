"""This is systematic resampling, for many filters side by side. Its loops have no branch that depends on a weight."""

import math

import numpy as np

from epifit.support.arrays import Array, Integers, compiled

_LOWEST_LOG_WEIGHT = -64.0  # beside the highest. One below that is 0
_SQUARINGS = 8


@compiled
def drawn_again(log_weights: Array, offsets: Array, totals: Array) -> Integers:
    """Give each lane's ancestor among its filter's, which have an offset each. Adds their log mean weight to `totals`.

    A particle whose weight is NaN has failed, and has no offspring.
    """
    particles = len(log_weights) // len(totals)
    ancestors, weights = np.arange(len(log_weights)), np.empty(particles)
    passed = np.empty(particles + 1, np.int64)  # how many particles' offspring end just before each place
    for number in range(len(totals)):
        first, highest = number * particles, -np.inf
        own = log_weights[first : first + particles]
        for particle in range(particles):
            highest = own[particle] if own[particle] > highest else highest
        if not math.isfinite(highest):
            totals[number] = -np.inf
            continue
        for particle in range(particles):
            weights[particle] = _weight(own[particle] - highest)
        mean = weights.sum() / particles
        totals[number] += highest + math.log(mean)
        passed[:] = 0
        offspring, per_weight, last = offsets[number], 1 / mean, 0
        for particle in range(particles):
            offspring += weights[particle] * per_weight
            passed[np.uint64(min(offspring, particles))] += 1
            last = particle if weights[particle] > 0 else last
        ancestor, chosen = 0, ancestors[first : first + particles]
        for place in range(particles):
            ancestor += passed[place]
            chosen[place] = first + min(ancestor, last)  # whatever the rounding of the weights' sum
    return ancestors


@compiled
def _weight(log_weight: float) -> float:
    """Give exp(x), as a Taylor series of x / 2⁸ that is squared 8 times. Unlike the library's, it is vectorised."""
    x = log_weight / 2**_SQUARINGS
    weight = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120)))))
    for _ in range(_SQUARINGS):
        weight *= weight
    return weight if log_weight > _LOWEST_LOG_WEIGHT else 0.0
