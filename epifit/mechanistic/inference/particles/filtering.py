"""This is the bootstrap particle filter (Gordon, Salmond and Smith, 1993), for many vectors of parameters at once.

Each vector has its particles, which run to the next report, are weighted by its likelihood, and are drawn again by
those weights. The product of the mean weights is an unbiased estimate of the likelihood, so that Metropolis chains
which use it have the exact posterior (Andrieu, Doucet and Holenstein, 2010).

A vector's random numbers come from its own digits. So the filter that a chain accepted can be run again, to read the
course that goes with that draw, and no chain has to carry its particles along.
"""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epifit.data.kinds import TOTAL_OF
from epifit.mechanistic.dynamics.observation import Run, delay_of
from epifit.mechanistic.dynamics.stochastic import Stochastic, Work, as_keys, as_uniform, formulas_of
from epifit.mechanistic.engine.expressions import Node
from epifit.mechanistic.engine.parser import names_in, tree_of
from epifit.mechanistic.inference.likelihood.distributions import log_chances
from epifit.mechanistic.inference.likelihood.posterior import Posterior
from epifit.mechanistic.inference.likelihood.targets import Target
from epifit.mechanistic.inference.particles.resampling import drawn_again
from epifit.support.arrays import Array, Integers, significant
from epifit.support.pieces import PIECE_VALUES, pieces

_LANES_AT_ONCE, _LANES_WITH_DELAYS = 8192, 2048  # whose states stay in the processor's cache
_MOST_KEPT = 10_000_000  # numbers, of the courses of all particles at once
_ROUNDS_FOR_A_FLOW = 2000  # in a day. A vector that needs more is too fast to follow, and has no likelihood
_OPERATIONS_A_WEIGHT, _OPERATIONS_A_NUMBER = 60, 10  # of a particle at a report, and of each number that it keeps


@dataclass(frozen=True)
class _Stop:
    """It is a day on which the particles are drawn again."""

    day: int
    reports: list[tuple[Target, float]]  # one report of a series, and the weight of its log-likelihood
    needed_from: int  # the first day that this stop or a later one looks back to, delays apart


@dataclass(frozen=True)
class _Leg:
    """It runs from one stop to the next."""

    states: Array  # [cell, day, lane]
    ancestors: Integers  # the lane that each one goes on from


@dataclass(frozen=True)
class ParticleFilter:
    """Vectors are arrays of [parameter, vector]. Rows past the layout's only change the random numbers."""

    posterior: Posterior
    today: int
    seed: int
    work: Work

    def log_likelihoods(self, vectors: Array, particles: int, repeat: int = 0) -> Array:
        """Another `repeat` gives an independent estimate."""
        totals = np.zeros(vectors.shape[1])
        for some in pieces(len(totals), particles, self._lanes_at_once):
            for _ in self._legs(vectors[:, some], particles, repeat, totals[some]):
                pass
        return totals

    def courses(self, vectors: Array, particles: int) -> Array:
        """Give one particle's past up to today, chosen by its weight, as [cell, day, vector]."""
        lanes, found = min(self._lanes_at_once, _MOST_KEPT // self.course_values), []
        for some in pieces(vectors.shape[1], particles, lanes):
            own = vectors[:, some]
            legs = list(self._legs(own, particles, 0, np.zeros(own.shape[1])))
            chosen = self._keys(own, 1, repeat=-1)[:, 0] % particles
            found.append(_traced(legs, np.arange(own.shape[1]) * particles + chosen))
        return np.concatenate(found, axis=2)

    @property
    def course_values(self) -> int:
        """Count the numbers in one particle's past."""
        return len(self.posterior.system.model.cells) * (self.today + 1)

    def _keys(self, vectors: Array, count: int, repeat: int) -> Integers:
        """Give the keys, as [vector, key]. They depend on the digits that a table of draws keeps."""
        salt = np.array([self.seed, repeat]).tobytes()
        digests = (hashlib.shake_128(salt + vector.tobytes()) for vector in significant(vectors).T)
        words = b"".join(digest.digest(count * np.int64().nbytes) for digest in digests)
        return as_keys(np.frombuffer(words, "<i8").reshape(-1, count))

    def _legs(self, vectors: Array, particles: int, repeat: int, totals: Array) -> Iterator[_Leg]:
        """Add each vector's log-likelihood to its total."""
        system, count = self.posterior.system, vectors.shape[1]
        values = self.posterior.layout.values(significant(vectors))
        chance = Stochastic(system, values, np.repeat(np.arange(count), particles), self.today, self.work)
        keys, of_stops = np.hsplit(self._keys(vectors, particles + len(self._stops), repeat), [particles])
        keys, offsets = keys.ravel(), np.ascontiguousarray(as_uniform(of_stops).T)
        by_lane = {name: _by_lane(own, particles) for name, own in values.items() if name in self._names}
        delays = {each: _by_lane(delay_of(system, values, each, self.today), particles) for each in self._delays}
        longest_delay = max(map(len, delays.values()), default=0)
        most_a_day = _ROUNDS_FOR_A_FLOW * len(formulas_of(system.model).flows)

        state, day = chance.opening(keys), 0
        yield _Leg(state[:, None], np.arange(len(keys)))
        past = state[self._rows, None]  # of the cells that are observed, as far back as any report looks
        for number, stop in enumerate(self._stops):
            states = chance.advanced(state, keys, day, stop.day, most_a_day)
            state, day = states[:, -1] if stop.day > day else state, stop.day
            past = np.concatenate([past, states.take(self._rows, axis=0)], axis=1)
            run = Run(system, by_lane, past, day + 1 - past.shape[1], self._cells, delays)
            ancestors = drawn_again(_log_weights(stop, run, state), offsets[number], totals)
            yield _Leg(states, ancestors)
            needed_from = self._stops[number + 1].needed_from if day < self.today else day
            kept_days = max(day - needed_from + longest_delay, 0) + 1
            state, past = state.take(ancestors, axis=1), past[:, -kept_days:].take(ancestors, axis=2)
            self.work.spent += _OPERATIONS_A_WEIGHT * len(keys) + _OPERATIONS_A_NUMBER * past.size

    @cached_property
    def _lanes_at_once(self) -> int:
        looked_back = max(stop.day - stop.needed_from for stop in self._stops)
        longest_leg = int(np.diff([0, *(stop.day for stop in self._stops)]).max())
        values_each = len(self.posterior.system.model.cells) * (max(looked_back, longest_leg) + 1)
        return min(_LANES_WITH_DELAYS if self._delays else _LANES_AT_ONCE, PIECE_VALUES // values_each)

    @cached_property
    def _stops(self) -> list[_Stop]:
        """The last is today, with or without a report."""
        by_day: dict[int, list[tuple[Target, float]]] = {self.today: []}
        for target, factor in zip(self.posterior.targets, self.posterior.factors, strict=True):
            for row, day in enumerate(target.ends.tolist() if factor else ()):
                by_day.setdefault(day, []).append((target.rows(slice(row, row + 1)), factor**2))
        stops, needed_from = [], self.today
        for day in sorted(by_day, reverse=True):
            needed_from = min([needed_from, *(day - int(report.spans[0]) for report, _ in by_day[day])])
            stops.append(_Stop(day, by_day[day], needed_from))
        return stops[::-1]

    @cached_property
    def _formulas(self) -> list[Node]:
        observes = self.posterior.system.model.observes
        series = (target.series for target in self.posterior.targets)
        return [tree_of(observes[name if name in observes else TOTAL_OF[name]]) for name in series]

    @cached_property
    def _names(self) -> frozenset[str]:
        return names_in(*self._formulas) | {target.spread for target in self.posterior.targets if target.spread}

    @cached_property
    def _delays(self) -> list[Node]:
        return [delay for formula in self._formulas for delay in formula.delays]

    @cached_property
    def _cells(self) -> tuple[str, ...]:
        return tuple(cell for cell in self.posterior.system.model.cells if cell in self._names)

    @cached_property
    def _rows(self) -> Integers:
        return np.array([self.posterior.system.model.cells.index(cell) for cell in self._cells], np.int64)


def _by_lane(by_vector: Array, particles: int) -> Array:
    return by_vector if by_vector.shape[1] == 1 else by_vector.repeat(particles, axis=1)


def _log_weights(stop: _Stop, run: Run, state: Array) -> Array:
    """They are NaN for a particle that has failed."""
    with np.errstate(all="ignore"):
        total = 0 * state[0]
        for report, weight in stop.reports:
            expected = run.expected(report.series, report.ends, report.spans, report.rises)
            own = log_chances(report, expected, run.values[report.spread][0] if report.spread else 0)
            total += own if weight == 1 else weight * own
    return total


def _traced(legs: list[_Leg], lanes: Integers) -> Array:
    """Give the past of those lanes."""
    parts = []
    for leg in reversed(legs):
        lanes = leg.ancestors[lanes]
        parts.append(leg.states[:, :, lanes])
    return np.concatenate(parts[::-1], axis=1)
