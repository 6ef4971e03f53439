"""Drawing from a posterior with many Metropolis chains, each step of which is one call of the integrator.

The chains run on the logit of each parameter's place between its bounds. A warm-up fits a Student-t law to the
posterior, starting from its curvature at the mode. Three moves then take turns, all of which leave it unchanged:

- draws from that law itself, many steps' worth in one batch, which are nearly independent where it fits;
- Crank-Nicolson steps towards such a draw (Cotter and others, 2013), which still work in many dimensions;
- differential evolution from the warm-up's states (ter Braak and Vrugt, 2008), which follows a curved ridge.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from epifit.fitting.likelihood.diagnostics import bulk_ess, r_hat
from epifit.support.arrays import Array, Integers, compiled
from epifit.support.progress import Progress

CHAINS, WARM_CHAINS = 16, 64
_STRICT_R_HAT, _LOOSE_R_HAT = 1.02, 1.045  # it falls as 1 + CHAINS / ESS, so a few draws cannot reach the first
_FREEDOM = 7.0
_KEPT_FOR_EACH, _LEAST_KEPT = 3, 1000  # states for each draw that is wanted, and in all. The rest are thinned out


@dataclass(frozen=True)
class Sample:
    draws: Array  # [parameter, chain, step]
    ess: Array
    r_hat: Array


class _Chains:
    def __init__(self, density: Callable[[Array], Array], lower: Array, upper: Array, rng: np.random.Generator) -> None:
        self._density, self._lower, self._width, self.rng = density, lower[:, None], (upper - lower)[:, None], rng
        self.size, self.evaluations = len(lower), 0
        self.reach, self.stride, self.hits = 0.6, 1.0, 0.0  # of the second and third moves, and the first's acceptance
        self.points: Array = np.empty((self.size, 0))
        self.archive: Array = self.points
        self.heights: Array = np.empty(0)

    def values(self, points: Array) -> Array:
        return self._lower + self._width * expit(points)

    def height(self, points: Array) -> Array:
        self.evaluations += points.shape[1]
        return self._density(self.values(points)) - (np.logaddexp(0, points) + np.logaddexp(0, -points)).sum(axis=0)

    def fit(self, centre: Array, covariance: Array) -> None:
        variances, axes = np.linalg.eigh(covariance)
        roots = np.sqrt(np.maximum(variances, 1e-12 * variances.max() + 1e-300))
        self.centre, self.root, self.inverse = centre[:, None], axes * roots, (axes / roots).T

    def _distance(self, points: Array) -> Array:
        return np.square(self.inverse @ (points - self.centre)).sum(axis=0)

    def law(self, points: Array) -> Array:
        return -(_FREEDOM + self.size) / 2 * np.log1p(self._distance(points) / _FREEDOM)

    def drawn(self, count: int) -> Array:
        spread = np.sqrt(_FREEDOM / self.rng.chisquare(_FREEDOM, count))
        return self.centre + self.root @ self.rng.standard_normal((self.size, count)) * spread

    def independent(self, steps: int) -> Array:
        """[parameter, step, chain], as each move gives."""
        chains = self.points.shape[1]
        points = np.hstack([self.points, self.drawn(steps * chains)])
        heights = np.append(self.heights, self.height(points[:, chains:]))
        held = _accepted(
            (heights - self.law(points)).reshape(-1, chains), self.rng.standard_exponential((steps, chains))
        )
        self.hits = float((held // chains == np.arange(1, steps + 1)[:, None]).mean())
        self.points, self.heights = points[:, held[-1]], heights[held[-1]]
        return points[:, held]

    def local(self, tune: bool) -> Array:
        """Half of the chains take each of the two local moves."""
        rng, here, chains = self.rng, self.points, self.points.shape[1]
        towards = rng.random(chains) < 0.5
        spread = np.sqrt((_FREEDOM + self._distance(here)) / rng.chisquare(_FREEDOM + self.size, chains))
        noise = self.root @ rng.standard_normal(here.shape)
        near = self.centre + np.sqrt(1 - self.reach**2) * (here - self.centre) + self.reach * spread * noise
        first, second = rng.integers(self.archive.shape[1], size=(2, chains))
        factor = self.stride * 1.68 / np.sqrt(self.size) * np.exp(rng.uniform(-1.2, 0.5, chains))
        trials = np.where(
            towards, near, here + factor * (self.archive[:, first] - self.archive[:, second] + 0.01 * noise)
        )
        heights = self.height(trials)
        taken = heights - self.heights + towards * (self.law(here) - self.law(trials)) > -rng.standard_exponential(
            chains
        )
        self.points, self.heights = np.where(taken, trials, here), np.where(taken, heights, self.heights)
        if tune:
            self.reach = min(self.reach * np.exp(0.5 * ((taken - 0.3) * towards).mean()), 1.0)
            self.stride = min(self.stride * np.exp(0.5 * ((taken - 0.25) * ~towards).mean()), 2.0)
        return self.points[:, None]

    def cycle(self, tune: bool = False) -> Array:
        """More of whichever move is doing the work."""
        batches, steps = (32, 2) if self.hits > 0.45 else (16, 8) if self.hits > 0.12 else (2, 24)
        batches = max(batches * CHAINS // self.points.shape[1], 2)
        return np.concatenate([self.independent(batches), *(self.local(tune) for _ in range(steps))], axis=1)


@compiled
def _accepted(weights: Array, slack: Array) -> Integers:
    """For each step and chain, the position in `weights` of the state that is held. Its first row is the start."""
    held = np.empty(slack.shape, np.int64)
    for chain in range(slack.shape[1]):
        current = 0
        for step in range(len(slack)):
            if weights[step + 1, chain] + slack[step, chain] > weights[current, chain]:
                current = step + 1
            held[step, chain] = current * slack.shape[1] + chain
    return held


def _warm_up(chains: _Chains, mode: Array, covariance: Array, progress: Progress) -> None:
    """Each round fits the law to the last one's states, until a round has held enough different ones."""
    rng = chains.rng
    chains.fit(mode, covariance)
    points = np.hstack(
        [mode[:, None], chains.drawn(4 * WARM_CHAINS), mode[:, None] + (chains.drawn(WARM_CHAINS) - mode[:, None]) / 10]
    )
    heights = chains.height(points)
    chosen = np.argsort(-(heights - chains.law(points) + rng.gumbel(size=len(heights))))[:WARM_CHAINS]
    chosen = np.where(np.isfinite(heights[chosen]), chosen, chosen[0])
    chains.points = chains.archive = points[:, chosen]
    chains.heights = heights[chosen]
    for round_ in range(9):
        states = np.concatenate([chains.cycle(tune=True) for _ in range(max(2 ** (round_ - 1), 1))], axis=1)
        # A chain that is stranded far below the rest starts again from another.
        low, high = np.quantile(chains.heights, [0.25, 0.75])
        stranded = chains.heights < low - 2 * (high - low) - 3
        again = np.where(stranded, rng.choice(np.flatnonzero(~stranded), WARM_CHAINS), np.arange(WARM_CHAINS))
        chains.points, chains.heights = chains.points[:, again], chains.heights[again]
        kept = states[:, states.shape[1] // 4 :, ~stranded]
        chains.archive = kept.reshape(chains.size, -1)
        within, between = kept.var(axis=1).mean(axis=1), kept.mean(axis=1).var(axis=1)
        effective = kept.shape[2] * float(np.min(1 + within / np.maximum(between, 1e-300)))
        trust = effective / (effective + 2 * chains.size)
        covariance = trust * np.atleast_2d(np.cov(chains.archive)) + (1 - trust) * covariance
        chains.fit(chains.archive.mean(axis=1), 0.9 * covariance)
        progress((round_ + 1) / 9)
        if round_ and effective > 150 + 15 * chains.size:
            break
    chains.points, chains.heights = chains.points[:, :CHAINS], chains.heights[:CHAINS]


def sample(
    density: Callable[[Array], Array], mode: Array, precision: Array, lower: Array, upper: Array, wanted: int,
    most: int, rng: np.random.Generator, progress: Progress,
) -> Sample:  # fmt: skip
    """Until every parameter has `wanted` effective draws and the chains agree, or `most` evaluations are spent.

    `precision` is the curvature of −log density at the mode.
    """
    chains, width = _Chains(density, lower, upper, rng), upper - lower
    # A mode on a bound is infinitely far on the logit, so it is moved inside by about its own uncertainty.
    margin = np.clip(0.5 / np.sqrt(precision.diagonal() + 1e-300) / width, 1e-9, 0.05)
    place = np.clip((mode - lower) / width, margin, 1 - margin)
    slopes = width * place * (1 - place)
    _warm_up(
        chains,
        logit(place),
        np.linalg.inv(precision * np.outer(slopes, slopes) + 0.4 * np.eye(len(mode))),
        progress.part(0, 0.3),
    )
    kept: list[Array] = []
    good = float(np.clip(1 + CHAINS / wanted, _STRICT_R_HAT, _LOOSE_R_HAT))
    steps, goal = 0, max(1.5 * wanted / CHAINS / max(chains.hits, 0.3), 60)
    expected = goal
    while True:
        while steps < goal and (not kept or chains.evaluations < most):
            kept.append(chains.cycle())
            steps += kept[-1].shape[1]
            progress(0.3 + 0.7 * steps / (steps + expected))
        states = np.concatenate(kept, axis=1)
        rows = np.unique(np.linspace(0, steps - 1, max(_KEPT_FOR_EACH * wanted, _LEAST_KEPT) // CHAINS).astype(int))
        draws = chains.values(states[:, rows].reshape(len(mode), -1)).reshape(len(mode), -1, CHAINS).transpose(0, 2, 1)
        found = Sample(draws, bulk_ess(draws), r_hat(draws))
        lack = max(wanted / found.ess.min(), (found.r_hat.max() - 1) / (good - 1))
        if lack <= 1 or chains.evaluations >= most:
            return found
        goal = steps * min(1.15 * lack + 0.1, 4)
