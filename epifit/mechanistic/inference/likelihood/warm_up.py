"""This module fits the chains' Student-t distribution to the posterior, starting from its curvature at the mode."""

import numpy as np
from scipy.special import logit

from epifit.mechanistic.inference.likelihood.chains import CHAINS, Bounded, Chains, StudentT, Trace
from epifit.support.arrays import TINY, Array, Mask
from epifit.support.progress import Progress

_WARM_CHAINS = 64
_ROUNDS = 9  # at most. From the third on, each is twice as long as the last
_CANDIDATES = 4  # starting points that are drawn for each chain
_NEARER = 10  # and one more is drawn this many times nearer the mode, in case the distribution is far too wide
_BURN_IN = 4  # the first of so many parts of a round is not learnt from
_STRANDED_RANGES, _STRANDED_HEIGHT = 2, 3  # below the lower quartile of the chains' log densities
_STATES_FOR_TRUST = 2  # effective ones for each parameter, at which a round counts as much as what was known
_NARROWING = 0.9  # of the covariance, since the distribution's tails add to it
_ENOUGH_STATES, _ENOUGH_FOR_EACH = 150, 15  # effective ones in a round, and more for each parameter

_MARGIN_DEVIATIONS, _MARGINS = 0.5, (1e-9, 0.05)  # how far a mode is kept from a bound, and that over the range
_LEAST_PRECISION = 0.4  # of a logit, about that of an even prior


def warmed_up(
    target: Bounded, distribution: StudentT, most_evaluations: float, rng: np.random.Generator, progress: Progress
) -> Chains:
    """Each round fits the distribution to its own states, until one has held enough different ones."""
    chains, covariance = Chains(target, distribution, rng), distribution.covariance
    _scatter(chains)
    for number in range(_ROUNDS):
        cycles, trace = 2 ** max(number - 1, 0), Trace()
        for cycle in range(cycles):
            trace.add(chains.cycle(tune=True))
            progress((number + (cycle + 1) / cycles) / _ROUNDS)
        states = trace.states()
        stranded = _restart_stranded(chains)
        kept = states[:, states.shape[1] // _BURN_IN :, ~stranded]
        chains.archive = kept.reshape(distribution.size, -1)
        effective = _effective_states(kept)
        trust = effective / (effective + _STATES_FOR_TRUST * distribution.size)
        covariance = trust * np.atleast_2d(np.cov(chains.archive)) + (1 - trust) * covariance
        chains.distribution = StudentT(chains.archive.mean(axis=1), _NARROWING * covariance)
        has_enough = number > 0 and effective > _ENOUGH_STATES + _ENOUGH_FOR_EACH * distribution.size
        if has_enough or 2 * chains.evaluations > most_evaluations:  # the next round takes as long as all so far
            break
    chains.keep(slice(CHAINS))
    return chains


def on_the_logit(target: Bounded, mode: Array, precision: Array) -> tuple[Array, Array]:
    """Give the mode and the covariance there.

    One on a bound is infinitely far, so it is moved inside by about its doubt.
    """
    width = target.upper - target.lower
    margin = np.clip(_MARGIN_DEVIATIONS / np.sqrt(precision.diagonal() + TINY) / width, *_MARGINS)
    place = np.clip((mode - target.lower) / width, margin, 1 - margin)
    slopes = width * place * (1 - place)  # of a value by its logit
    precision_of_logits = precision * np.outer(slopes, slopes) + _LEAST_PRECISION * np.eye(len(mode))
    return logit(place), np.linalg.inv(precision_of_logits)


def _scatter(chains: Chains) -> None:
    """Start each at a draw that is chosen by importance sampling without replacement (the Gumbel trick)."""
    distribution, rng = chains.distribution, chains.rng
    wide = distribution.drawn(_CANDIDATES * _WARM_CHAINS, rng)
    near = distribution.centre + (distribution.drawn(_WARM_CHAINS, rng) - distribution.centre) / _NEARER
    chains.points = np.hstack([distribution.centre, wide, near])
    chains.heights = chains.evaluate(chains.points)
    merits = chains.heights - distribution.height(chains.points) + rng.gumbel(size=len(chains.heights))
    chosen = np.argsort(-merits)[:_WARM_CHAINS]
    chains.keep(np.where(np.isfinite(chains.heights[chosen]), chosen, chosen[0]))
    chains.archive = chains.points


def _restart_stranded(chains: Chains) -> Mask:
    """A chain that is far below the rest starts again from another."""
    low, high = np.quantile(chains.heights, [0.25, 0.75])
    stranded = chains.heights < low - _STRANDED_RANGES * (high - low) - _STRANDED_HEIGHT
    others = chains.rng.choice(np.flatnonzero(~stranded), _WARM_CHAINS)
    chains.keep(np.where(stranded, others, np.arange(_WARM_CHAINS)))
    return stranded


def _effective_states(states: Array) -> float:
    """Count the effective states of the worst parameter.

    The more states a chain has in effect, the less its mean differs from the others'.
    """
    within, between = states.var(axis=1).mean(axis=1), states.mean(axis=1).var(axis=1)
    return states.shape[2] * float(np.min(1 + within / np.maximum(between, TINY)))
