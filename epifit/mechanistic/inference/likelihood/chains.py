"""Many Metropolis chains run side by side, so that each of their steps is one call of the integrator.

The chains run on the logit of each parameter's place between its bounds. A Student-t distribution approximates the
posterior there. Three moves take turns, all of which leave the posterior unchanged:

- draws from that distribution itself, many steps' worth in one batch, which are nearly independent where it fits;
- Crank-Nicolson steps towards such a draw (Cotter and others, 2013), which still work in many dimensions;
- differential evolution from the warm-up's states (ter Braak and Vrugt, 2008), which follows a curved ridge.

Points are arrays of [parameter, point], and a move gives its states as [parameter, step, chain].
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from epifit.support.arrays import TINY, Array, Integers, Mask, compiled
from epifit.support.pieces import PIECE_VALUES

CHAINS = 16

_FREEDOM = 7.0  # of the Student-t distribution
_LEAST_VARIANCE = 1e-12  # along any of its axes, over the largest
_EVOLUTION_SCALE = 1.68  # 2.38 / √2, which over √dimensions suits a normal posterior
_LOG_SCALE_RANGE = -1.2, 0.5  # of a random factor on that
_JITTER = 0.01  # of the distribution's deviation, so that evolution can reach every point
# The warm-up tunes each local move's size towards the share of it that should be accepted.
_FIRST_REACH, _LONGEST_REACH, _REACH_ACCEPTANCE = 0.6, 1.0, 0.3
_FIRST_STRIDE, _LONGEST_STRIDE, _STRIDE_ACCEPTANCE = 1.0, 2.0, 0.25
_TUNING_RATE = 0.5


class _Cycle(NamedTuple):
    least_acceptance: float  # of the independent draws, above which this mix is used
    independent_steps: int  # for `CHAINS` chains
    local_steps: int


_CYCLES = _Cycle(0.45, 32, 2), _Cycle(0.12, 16, 8), _Cycle(-np.inf, 2, 24)
_LEAST_INDEPENDENT_STEPS = 2


@dataclass(frozen=True)
class Bounded:
    """It holds a log density of [parameter, point], and the bounds within which it holds."""

    log_density: Callable[[Array], Array]
    lower: Array
    upper: Array

    def values(self, points: Array) -> Array:
        """Give the values from the logits."""
        return self.lower[:, None] + (self.upper - self.lower)[:, None] * expit(points)

    def height(self, points: Array) -> Array:
        """Give the log density of the logits, which has the Jacobian of that change."""
        minus_log_jacobian = (np.logaddexp(0, points) + np.logaddexp(0, -points)).sum(axis=0)
        return self.log_density(self.values(points)) - minus_log_jacobian


class StudentT:
    def __init__(self, centre: Array, covariance: Array) -> None:
        variances, axes = np.linalg.eigh(covariance)
        deviations = np.sqrt(np.maximum(variances, _LEAST_VARIANCE * variances.max() + TINY))
        self.size, self.centre, self.covariance = len(centre), centre[:, None], covariance
        self.root, self._inverse_root = axes * deviations, (axes / deviations).T

    def distance(self, points: Array) -> Array:
        """Give the square of Mahalanobis's distance."""
        return np.square(self._inverse_root @ (points - self.centre)).sum(axis=0)

    def height(self, points: Array) -> Array:
        """Give the log density, up to a constant."""
        return -(_FREEDOM + self.size) / 2 * np.log1p(self.distance(points) / _FREEDOM)

    def drawn(self, count: int, rng: np.random.Generator) -> Array:
        spread = np.sqrt(_FREEDOM / rng.chisquare(_FREEDOM, count))
        return self.centre + self.root @ rng.standard_normal((self.size, count)) * spread

    def spread_at(self, points: Array, rng: np.random.Generator) -> Array:
        """The distribution is a normal one of random spread. This draws that spread, given each point."""
        return np.sqrt((_FREEDOM + self.distance(points)) / rng.chisquare(_FREEDOM + self.size, points.shape[1]))


class Chains:
    def __init__(self, target: Bounded, distribution: StudentT, rng: np.random.Generator) -> None:
        self._target, self.distribution, self.rng = target, distribution, rng
        self.points: Array = np.empty((distribution.size, 0))  # where each chain stands
        self.heights: Array = np.empty(0)
        self.archive: Array = self.points  # the states that evolution takes its differences from
        self.evaluations = 0
        self.acceptance = 0.0  # of the last independent draws
        self._reach, self._stride = _FIRST_REACH, _FIRST_STRIDE  # of Crank-Nicolson's steps, and of evolution's

    def evaluate(self, points: Array) -> Array:
        self.evaluations += points.shape[1]
        return self._target.height(points)

    def keep(self, chains: Integers | slice) -> None:
        self.points, self.heights = self.points[:, chains], self.heights[chains]

    def cycle(self, tune: bool = False) -> Array:
        """Take some steps of each move, with more of whichever is doing the work."""
        mix = next(cycle for cycle in _CYCLES if self.acceptance > cycle.least_acceptance)
        steps = max(mix.independent_steps * CHAINS // len(self.heights), _LEAST_INDEPENDENT_STEPS)
        return np.concatenate([self._independent(steps), *(self._local(tune) for _ in range(mix.local_steps))], axis=1)

    def _independent(self, steps: int) -> Array:
        chains = len(self.heights)
        draws = self.distribution.drawn(steps * chains, self.rng)
        points, heights = np.hstack([self.points, draws]), np.append(self.heights, self.evaluate(draws))
        log_weights = (heights - self.distribution.height(points)).reshape(-1, chains)
        held = _held(log_weights, self.rng.standard_exponential((steps, chains)))
        holds_its_own_steps_draw = held // chains == np.arange(1, steps + 1)[:, None]
        self.acceptance = float(holds_its_own_steps_draw.mean())
        self.points, self.heights = points[:, held[-1]], heights[held[-1]]
        return points[:, held]

    def _local(self, tune: bool) -> Array:
        """Take one step, in which each chain takes either local move with an even chance."""
        rng, distribution, here, chains = self.rng, self.distribution, self.points, len(self.heights)
        by_distribution = rng.random(chains) < 1 / 2
        spread = distribution.spread_at(here, rng)
        noise = distribution.root @ rng.standard_normal(here.shape)
        trials = np.where(by_distribution, self._crank_nicolson(spread, noise), self._evolved(noise))
        heights = self.evaluate(trials)
        log_ratio = heights - self.heights + by_distribution * (distribution.height(here) - distribution.height(trials))
        accepted = log_ratio > -rng.standard_exponential(chains)
        self.points, self.heights = np.where(accepted, trials, here), np.where(accepted, heights, self.heights)
        if tune:
            self._reach = min(self._reach * _tuning(accepted, by_distribution, _REACH_ACCEPTANCE), _LONGEST_REACH)
            self._stride = min(self._stride * _tuning(accepted, ~by_distribution, _STRIDE_ACCEPTANCE), _LONGEST_STRIDE)
        return self.points[:, None]

    def _crank_nicolson(self, spread: Array, noise: Array) -> Array:
        centre, kept = self.distribution.centre, np.sqrt(1 - self._reach**2)
        return centre + kept * (self.points - centre) + self._reach * spread * noise

    def _evolved(self, noise: Array) -> Array:
        chains = len(self.heights)
        first, second = self.rng.integers(self.archive.shape[1], size=(2, chains))
        usual_scale = self._stride * _EVOLUTION_SCALE / np.sqrt(self.distribution.size)
        scale = usual_scale * np.exp(self.rng.uniform(*_LOG_SCALE_RANGE, chains))
        return self.points + scale * (self.archive[:, first] - self.archive[:, second] + _JITTER * noise)


class Trace:
    """It holds the chains' states. Whenever they outgrow a piece of memory, every second step is dropped."""

    def __init__(self, least_values: int = 0) -> None:
        self.steps, self._stride = 0, 1
        self._parts: list[Array] = []
        self._values, self._most_values = 0, max(PIECE_VALUES, 2 * least_values)

    def add(self, states: Array) -> None:
        first = -self.steps % self._stride
        self.steps += states.shape[1]
        self._parts.append(np.ascontiguousarray(states[:, first :: self._stride]))
        self._values += self._parts[-1].size
        if self._values > self._most_values:
            kept = self.states()[:, ::2].copy()
            self._parts, self._values, self._stride = [kept], kept.size, 2 * self._stride

    def states(self) -> Array:
        return np.concatenate(self._parts, axis=1)


def _tuning(accepted: Mask, tried: Mask, wanted: float) -> float:
    """Give the factor on a move's size, which is above 1 if more of it was accepted than is wanted."""
    return np.exp(_TUNING_RATE * ((accepted - wanted) * tried).mean())


@compiled
def _held(log_weights: Array, slack: Array) -> Integers:
    """Give, for each step and chain, the flat position of the state that is held.

    The first row of weights is the start's.
    """
    held = np.empty(slack.shape, np.int64)
    steps, chains = slack.shape
    for chain in range(chains):
        current = 0
        for step in range(steps):
            if log_weights[step + 1, chain] + slack[step, chain] > log_weights[current, chain]:
                current = step + 1
            held[step, chain] = current * chains + chain
    return held
