"""Particle MCMC finds where the posterior lies, chooses the number of particles there, and runs the chains.

The chains are at their most efficient when the estimate of the log-likelihood has a variance of about 1
(Doucet, Pitt, Deligiannidis and Kohn, 2015). That variance falls as one over the number of particles.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, softmax

from epifit.mechanistic.engine.stochastic.lanes import LANES, in_whole_blocks
from epifit.mechanistic.inference.layout import Layout
from epifit.mechanistic.inference.likelihood.chains import Bounded, StudentT
from epifit.mechanistic.inference.likelihood.sampler import Effort, Sample, sample_from
from epifit.mechanistic.inference.likelihood.warm_up import on_the_logit
from epifit.mechanistic.inference.particles.filtering import ParticleFilter
from epifit.support.arrays import Array
from epifit.support.errors import InputError
from epifit.support.progress import Progress

_WANTED_VARIANCE, _MOST_VARIANCE = 0.8, 4.0  # of the log-likelihood. With more, a chain sticks wherever it was lucky
_FEWEST_PARTICLES, _PILOT_PARTICLES = 16, 64
_MOST_GROWTH, _MARGIN = 4, 1.2  # of the number of particles, from one trial to the next
_WORTH_TRYING = 0.75  # of the particles, or fewer
_TRIED_POINTS, _REPEATS = 5, 24

_WIDENING = 25  # of the variance of a fit without chance, for a first guess
_PILOT_ROUNDS, _PILOT_POINTS, _POINTS_FOR_EACH = 6, 96, 32  # of a round, and more for each parameter
_LEAST_EFFECTIVE = 0.25  # of a round's points. Their weights are flattened until they are worth so many
_FLATTENINGS = 0.7 ** np.arange(60)
_PILOT_SHARE = 0.1  # of the progress

_LEAST_FILTERS, _MOST_FILTERS_FOR_A_DRAW = 5000, 500  # that a posterior takes, and that are worth waiting for
_LEAST_DRAWS_BUDGETED = 200
_SHARE_FOR_CHAINS, _SHARE_FOR_WARM_UP = 0.7, 0.5  # of the work that is left, and of the chains' own


@dataclass(frozen=True)
class ParticleSample:
    sample: Sample  # with no parameter to estimate, of one that only changes the random numbers
    particles: int
    variance: float  # of the log-likelihood


def sample_by_particles(
    filter_: ParticleFilter, layout: Layout, precision: Array, wanted: int, particles: int | None,
    rng: np.random.Generator, progress: Progress,
) -> ParticleSample:  # fmt: skip
    """`layout` and `precision` are the mode and the curvature without chance. With no `particles`, it chooses."""
    mode, lower, upper = layout.x, layout.lower, layout.upper
    if not len(mode):  # the chains then walk on one number from 0 to 1, which only seeds the filter
        mode, lower, upper, precision = np.array([0.5]), np.zeros(1), np.ones(1), np.zeros((1, 1))

    def target_with(count: int) -> Bounded:
        def log_density(vectors: Array) -> Array:
            return filter_.log_likelihoods(vectors, count) + filter_.posterior.log_prior(vectors)

        return Bounded(log_density, lower, upper)

    limits = filter_.work.limits
    most = max(min(limits.max_particles, limits.max_fit_values // filter_.course_values) // LANES, 1) * LANES
    pilot = target_with(min(_PILOT_PARTICLES, most))
    distribution = StudentT(*on_the_logit(pilot, mode, precision / _WIDENING))
    _tried(
        filter_, pilot.values(distribution.centre), LANES, repeats=1
    )  # refuses what is far too slow, before the pilot
    distribution, likely = _found(pilot, distribution, rng, progress.part(0, _PILOT_SHARE, "choosing the particles"))
    trial = _tried(filter_, likely, in_whole_blocks(particles)) if particles else _enough(filter_, likely, most)

    filters_left = _SHARE_FOR_CHAINS * (filter_.work.limit - filter_.work.spent) / trial.operations
    filters = int(min(filters_left, _MOST_FILTERS_FOR_A_DRAW * max(wanted, _LEAST_DRAWS_BUDGETED)))
    effort = Effort(wanted, filters, most_to_warm_up=_SHARE_FOR_WARM_UP * filters)
    found = sample_from(target_with(trial.particles), distribution, effort, rng, progress.part(_PILOT_SHARE, 1))
    return ParticleSample(found, trial.particles, trial.variance)


def _found(
    target: Bounded, distribution: StudentT, rng: np.random.Generator, progress: Progress
) -> tuple[StudentT, Array]:
    """Give a distribution that is nearer the posterior, by rounds of importance sampling, and a few likely vectors."""
    count = _PILOT_POINTS + _POINTS_FOR_EACH * distribution.size
    for number in range(_PILOT_ROUNDS):
        progress(number / _PILOT_ROUNDS)
        points = distribution.drawn(count, rng)
        heights = target.height(points)
        if not (usable := np.isfinite(heights)).any():
            cause = "With whole people, every run fails: a rate is negative, undefined or too fast to follow."
            raise InputError("parameters", cause, "Check the formulas, and the parameters' bounds.", "fit_failed")
        points, heights = points[:, usable], heights[usable]
        by_flattening = softmax(_FLATTENINGS[:, None] * (heights - distribution.height(points)), axis=1)
        effective = 1 / np.square(by_flattening).sum(axis=1)
        flattening = int(np.argmax(effective >= _LEAST_EFFECTIVE * len(heights)))
        weights, trust = by_flattening[flattening], effective[flattening] / (effective[flattening] + distribution.size)
        covariance = np.atleast_2d(np.cov(points, aweights=weights, bias=True))
        distribution = StudentT(points @ weights, trust * covariance + (1 - trust) * distribution.covariance)
        if not flattening:
            break
    best = np.argsort(-heights)[: max(int(effective[flattening]) // 2, _TRIED_POINTS)]
    return distribution, target.values(points[:, best[np.linspace(0, len(best) - 1, _TRIED_POINTS).astype(int)]])


@dataclass(frozen=True)
class _Trial:
    particles: int
    variance: float
    operations: float  # of one filter

    @property
    def needed(self) -> int:
        """Give the particles to try next."""
        return in_whole_blocks(self.particles * min(_MARGIN * self.variance / _WANTED_VARIANCE, _MOST_GROWTH))


def _tried(filter_: ParticleFilter, vectors: Array, particles: int, repeats: int = _REPEATS) -> _Trial:
    """Refuse as soon as one filter shows that a posterior would take too much work."""
    estimates, work = [], filter_.work
    for repeat in range(repeats):
        before = work.spent
        estimates.append(filter_.log_likelihoods(vectors, particles, repeat + 1))
        operations = (work.spent - before) / vectors.shape[1]
        if _LEAST_FILTERS * operations * max(_FEWEST_PARTICLES / particles, 1) > work.limit - work.spent:
            raise work.refusal()
    return _Trial(particles, variance_of(np.array(estimates)) if repeats > 1 else np.inf, operations)


def variance_of(estimates: Array) -> float:
    """Give the variance of a normal error with which a chain moves as often as with these, as [repeat, vector].

    Between two estimates of one likelihood, a chain moves with the chance E min(L, L′) / E L, which is 2 Φ(−σ / √2)
    for a normal error. The odd filter whose particles all die out rules the plain variance, but a chain rejects it.
    """
    with np.errstate(invalid="ignore"):
        likelihoods = np.sort(np.exp(estimates - estimates.max(axis=0)), axis=0)
    repeats = len(likelihoods)
    higher_ones = np.arange(repeats)[::-1]
    mean_minimum = higher_ones @ likelihoods / higher_ones.sum()
    acceptance = np.nan_to_num(mean_minimum / likelihoods.mean(axis=0)).mean()
    return float(2 * ndtri(acceptance / 2) ** 2)


def _enough(filter_: ParticleFilter, vectors: Array, most: int) -> _Trial:
    trial = _tried(filter_, vectors, min(_PILOT_PARTICLES, most))
    while trial.variance > _WANTED_VARIANCE and trial.particles < most:
        trial = _tried(filter_, vectors, min(trial.needed, most))
    if (count := max(trial.needed, _FEWEST_PARTICLES)) < _WORTH_TRYING * trial.particles:
        fewer = _tried(filter_, vectors, count)
        trial = fewer if fewer.variance <= _MARGIN * _WANTED_VARIANCE else trial
    if trial.variance > _MOST_VARIANCE:
        cause = (
            f"Even with the {most:,} particles that the limits max_particles and max_fit_values allow, "
            f"hardly any run of the model follows the reports: the log-likelihood's variance is {trial.variance:,.1f}, "
            f"and must be under {_MOST_VARIANCE:g}."
        )
        remedy = (
            "Use negative_binomial, or let the model do what the reports show, such as importing cases. "
            "A large epidemic needs no `stochastic`."
        )
        raise InputError("stochastic", cause, remedy, "limit_exceeded")
    return trial
