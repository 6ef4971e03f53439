"""This module draws from a posterior until there are enough effective draws. `chains.py` has the moves."""

from dataclasses import dataclass

import numpy as np

from epifit.mechanistic.inference.likelihood.chains import CHAINS, Bounded, StudentT, Trace
from epifit.mechanistic.inference.likelihood.diagnostics import bulk_ess, r_hat
from epifit.mechanistic.inference.likelihood.warm_up import on_the_logit, warmed_up
from epifit.support.arrays import Array, significant
from epifit.support.progress import Progress

_STRICT_R_HAT, _LOOSE_R_HAT = 1.02, 1.045  # it falls as 1 + CHAINS / ESS, so a few draws cannot reach the first
_KEPT_FOR_EACH, _LEAST_KEPT = 3, 1000  # states for each draw that is wanted, and in all. The rest are thinned out
_WARM_UP_SHARE = 0.3  # of the progress
# The first look at the draws comes after so many accepted steps for each that is wanted.
_STEPS_FOR_EACH, _LEAST_ACCEPTANCE, _LEAST_STEPS = 1.5, 0.3, 60
# If they fall short by some factor, the run is lengthened by a little more than that.
_SHORTFALL_MARGIN, _LENGTH_MARGIN, _MOST_LENGTHENING = 1.15, 0.1, 4


@dataclass(frozen=True)
class Effort:
    wanted: int  # effective draws of every parameter
    most_evaluations: int
    most_to_warm_up: float = np.inf  # of those


@dataclass(frozen=True)
class Sample:
    draws: Array  # [parameter, chain, step]
    ess: Array
    r_hat: Array

    @classmethod
    def of(cls, draws: Array) -> "Sample":
        return cls(draws, bulk_ess(draws), r_hat(draws))

    @property
    def vectors(self) -> Array:
        """Give the draws as [parameter, draw], chain by chain, with the digits that a table of draws keeps."""
        return significant(self.draws.reshape(len(self.draws), -1))

    def shortfall(self, wanted: int) -> float:
        """Say about how many times as long the chains must run. At most 1 if they agree and have enough draws."""
        good_r_hat = float(np.clip(1 + CHAINS / wanted, _STRICT_R_HAT, _LOOSE_R_HAT))
        return float(max(wanted / self.ess.min(), (self.r_hat.max() - 1) / (good_r_hat - 1)))


def sample(
    target: Bounded, mode: Array, precision: Array, effort: Effort, rng: np.random.Generator, progress: Progress
) -> Sample:
    """`precision` is the curvature of −log density at the mode."""
    return sample_from(target, StudentT(*on_the_logit(target, mode, precision)), effort, rng, progress)


def sample_from(
    target: Bounded, distribution: StudentT, effort: Effort, rng: np.random.Generator, progress: Progress
) -> Sample:
    """`distribution` is a first guess of the posterior."""
    chains = warmed_up(target, distribution, effort.most_to_warm_up, rng, progress.part(0, _WARM_UP_SHARE))
    drawing = progress.part(_WARM_UP_SHARE, 1)
    accepted_steps = _STEPS_FOR_EACH * effort.wanted / CHAINS
    first_goal = max(accepted_steps / max(chains.acceptance, _LEAST_ACCEPTANCE), _LEAST_STEPS)
    kept = kept_states(effort.wanted)
    trace, goal = Trace(kept * distribution.size), first_goal
    while True:
        while trace.steps < goal and (not trace.steps or chains.evaluations < effort.most_evaluations):
            trace.add(chains.cycle())
            drawing(trace.steps / (trace.steps + first_goal))
        found = Sample.of(_thinned(target, trace.states(), kept // CHAINS))
        shortfall = found.shortfall(effort.wanted)
        if shortfall <= 1 or chains.evaluations >= effort.most_evaluations:
            return found
        goal = trace.steps * min(_SHORTFALL_MARGIN * shortfall + _LENGTH_MARGIN, _MOST_LENGTHENING)


def kept_states(wanted: int) -> int:
    """Count the rows of a table of draws that is to hold so many effective ones."""
    return max(_KEPT_FOR_EACH * wanted, _LEAST_KEPT)


def _thinned(target: Bounded, states: Array, kept_steps: int) -> Array:
    """Take logits as [parameter, step, chain] to the values of evenly spaced steps as [parameter, chain, step]."""
    parameters, steps, _ = states.shape
    rows = np.unique(np.linspace(0, steps - 1, kept_steps).astype(int))
    values = target.values(states[:, rows].reshape(parameters, -1))
    return values.reshape(parameters, -1, CHAINS).transpose(0, 2, 1)
