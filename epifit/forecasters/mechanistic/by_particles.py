"""This module samples a posterior that allows for people moving by chance, and reads its figures."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from epifit.forecasters.mechanistic.by_draws import from_draws
from epifit.forecasters.mechanistic.ensemble import Filtered, filter_work
from epifit.forecasters.mechanistic.plan import FitPlan
from epifit.forecasters.mechanistic.solved import Solved
from epifit.forecasters.mechanistic.warnings import poor_fits
from epifit.mechanistic.dynamics.observation import Run
from epifit.mechanistic.inference.fit import Choice
from epifit.mechanistic.inference.likelihood.intervals import Curvature
from epifit.mechanistic.inference.likelihood.posterior import Posterior
from epifit.mechanistic.inference.likelihood.procedure import posterior_of, quality_of
from epifit.mechanistic.inference.particles.filtering import ParticleFilter
from epifit.mechanistic.inference.particles.sampling import sample_by_particles
from epifit.mechanistic.inference.warnings import quality_warnings
from epifit.support.arrays import Array
from epifit.support.notices import Notice
from epifit.support.progress import Progress
from epifit.support.streams import Stream, generator

_MOST_COURSES, _FEWEST_COURSES, _MOST_STORED = 1000, 100, 500_000  # and the numbers in all of them
_SAMPLING_SHARE = 0.9  # of the progress
_ESTIMATES = 16  # of the likelihood at the medians
_IMPOSSIBLE_IN = 0.5  # of the courses
# A curve of medians in whole people moves in jumps, and the curve without chance is not this outbreak's.
_NOT_OF_A_CURVE = ("growth_rate", "doubling_time", "halving_time", "inflection_day", "final_cases")


def with_particles(solved: Solved, plan: FitPlan, curvature: Curvature, progress: Progress) -> Solved:
    """`solved` is at the mode of the fit without chance, which shows where to begin."""
    request, fit, today = plan.request, solved.choice.fit, plan.fitted.days - 1
    filter_ = ParticleFilter(posterior_of(fit), today, request.seed, filter_work(plan.limits))
    rng, sampling = generator(request.seed, Stream.SAMPLER), progress.part(0, _SAMPLING_SHARE)
    found = sample_by_particles(
        filter_, fit.layout, curvature.precision, request.draws or 0, request.particles, rng, sampling
    )
    filter_ = replace(filter_, work=filter_work(plan.limits))  # so that chains which used theirs up are not lost
    vectors = found.sample.vectors
    affordable = max(_MOST_STORED // (plan.fitted.days * len(fit.system.model.cells)), _FEWEST_COURSES)
    rows = np.linspace(0, vectors.shape[1] - 1, min(affordable, _MOST_COURSES, vectors.shape[1])).astype(int)
    courses = filter_.courses(vectors[:, rows], found.particles)

    expected = filter_.posterior.expected(Run(fit.system, fit.layout.values(vectors[:, rows]), courses))
    medians = np.median(vectors, axis=1)
    choice = _with_quality(solved.choice, filter_, medians, found.particles, expected)
    misses = list(poor_fits(plan, filter_.posterior, fit.layout.at(medians), expected))
    warnings = [
        *solved.warnings,
        *quality_warnings(converged=True, misses=misses),
        *_impossible_reports(plan, filter_.posterior, expected),
    ]
    solved = replace(solved, choice=choice, warnings=warnings, filtered=Filtered.of(rows, courses))
    solved = from_draws(solved, plan, found.sample)
    assert solved.sampling
    of_the_filter = {"particles": found.particles, "log_likelihood_variance": found.variance}
    indicators = solved.indicators | dict.fromkeys(_NOT_OF_A_CURVE)
    return replace(solved, sampling=solved.sampling.model_copy(update=of_the_filter), indicators=indicators)


def _with_quality(
    choice: Choice, filter_: ParticleFilter, medians: Array, particles: int, expected: list[Array]
) -> Choice:
    """Its errors are those of the courses' mean, and its likelihood is the filter's at the medians."""
    estimates = [filter_.log_likelihoods(medians[:, None], particles, repeat)[0] for repeat in range(_ESTIMATES)]
    log_likelihood = float(np.logaddexp.reduce(estimates) - np.log(_ESTIMATES))
    quality = quality_of(filter_.posterior, choice.fit, [each.mean(axis=1) for each in expected], log_likelihood)
    quality.evaluations = choice.quality.evaluations
    return replace(choice, quality=quality)


def _impossible_reports(plan: FitPlan, posterior: Posterior, expected: list[Array]) -> Iterator[Notice]:
    """A report that no particle explains weighs on all of them alike, and so is passed over by the filter."""
    for target, own in zip(posterior.targets, expected, strict=True):
        unexplained = (target.values > 0) & ((own <= 0).mean(axis=1) > _IMPOSSIBLE_IN)
        if unexplained.any() and target.distribution != "normal":
            name = plan.names[target.series]
            message = (
                f"The model cannot give {unexplained.sum()} report(s) of {name}, the first on "
                f"{plan.fitted.date(target.ends[unexplained][0])}: in most of its runs it has nothing to report then. "
                "Do not rely on the fit. Start with somebody infected, or add a flow of imported cases."
            )
            yield Notice(code="impossible_reports", message=message, series=name)
