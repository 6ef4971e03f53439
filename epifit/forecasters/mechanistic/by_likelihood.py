"""This module solves any model by its likelihood: the best fit, and then intervals from its curvature or from draws."""

from collections.abc import Collection
from dataclasses import replace

from epifit.data.series import RegionData
from epifit.forecasters.mechanistic.by_draws import with_draws
from epifit.forecasters.mechanistic.by_particles import with_particles
from epifit.forecasters.mechanistic.matching import renamed
from epifit.forecasters.mechanistic.plan import FitPlan
from epifit.forecasters.mechanistic.solved import FITTING_SHARE, Solved, derived_values
from epifit.forecasters.mechanistic.warnings import assumption_warnings, mechanism_warnings, poor_fits, totals_as_levels
from epifit.forecasters.results import Derived
from epifit.mechanistic.inference.fit import select
from epifit.mechanistic.inference.likelihood.distributions import OVERDISPERSION
from epifit.mechanistic.inference.likelihood.intervals import Curvature, linear_intervals
from epifit.mechanistic.inference.likelihood.procedure import LikelihoodFitter, posterior_of
from epifit.mechanistic.inference.problem import Observations, Tally
from epifit.mechanistic.inference.warnings import parameter_warnings, quality_warnings
from epifit.preprocessing.incomplete import INCOMPLETE
from epifit.preprocessing.preprocessor import Preprocessed
from epifit.support.arrays import finite
from epifit.support.notices import Notice
from epifit.support.progress import Progress

_SHARE_BEFORE_SAMPLING, _SHARE_BEFORE_PARTICLES = 0.3, 0.02  # of the progress


def solve_by_likelihood(plan: FitPlan, region: Preprocessed, progress: Progress) -> Solved:
    request, history = plan.request, plan.windows.history
    set_aside: list[Notice] = []
    if plan.model.by_week:  # it is made for surveillance, whose last reports are still growing
        history, set_aside = _as_it_will_be(history, region, plan.names.values())
    history = renamed(history, plan.names)
    data = Observations(history.between(plan.fitted.start, history.end), plan.population, request.weights, Tally())

    share = _SHARE_BEFORE_SAMPLING if request.draws else FITTING_SHARE
    share = _SHARE_BEFORE_PARTICLES if request.stochastic else share
    assert request.optimizer
    fitter = LikelihoodFitter(data, history, request.optimizer, request.seed, bool(request.draws))
    choice, candidates = select(fitter, plan.variants, plan.days_to_run, progress.part(0, share))
    fit, posterior = choice.fit, posterior_of(choice.fit)
    curvature = Curvature.at(posterior, fit.layout)
    expected = posterior.expected(posterior.solved(fit.layout))
    misses = [] if request.stochastic else list(poor_fits(plan, posterior, fit.layout, expected))
    warnings = [
        *quality_warnings(fit.converged or bool(request.draws), misses),
        *mechanism_warnings(plan, posterior, fit, expected),
        *assumption_warnings(plan, fit.system.model),
        *totals_as_levels(plan, fit.system.model),
        *set_aside,
    ]
    at_mode = Solved(choice, candidates, {}, choice.columns, warnings, sigma=posterior.sigma)
    if request.stochastic:
        return with_particles(at_mode, plan, curvature, progress.part(share, FITTING_SHARE, "sampling"))
    if request.draws and len(fit.layout.x):
        return with_draws(at_mode, plan, curvature, progress.part(share, FITTING_SHARE, "sampling"))
    return _with_linear_intervals(at_mode, plan, curvature)


def _with_linear_intervals(solved: Solved, plan: FitPlan, curvature: Curvature) -> Solved:
    fit = solved.choice.fit
    intervals = linear_intervals(posterior_of(fit), fit.layout, curvature)
    derived = derived_values(fit.system, fit.layout.current, 1, solved.columns, plan.fitted.days - 1)
    # A φ near 0 says only that the counts are as even as Poisson's.
    of_the_model = [
        each for each in parameter_warnings(fit.layout, intervals) if not each.message.startswith(OVERDISPERSION.name)
    ]
    return replace(
        solved,
        intervals=intervals,
        derived={name: Derived(value=finite(lanes[0])) for name, lanes in derived.items()},
        warnings=solved.warnings + of_the_model,
    )


def _as_it_will_be(
    history: RegionData, region: Preprocessed, fitted: Collection[str]
) -> tuple[RegionData, list[Notice]]:
    """Correct the last reports by their nowcast, or leave them out with a warning if plainly incomplete."""
    reports, warnings = dict(history.reports), []
    for name, nowcast in region.nowcasts.items():
        values = nowcast.reports.values
        reports[name] = replace(nowcast.reports, values=values.round() if reports[name].whole else values)
    for origin in {history.origin_of(name) for name in fitted if name in reports} & region.cleaned.keys():
        cleaned = region.cleaned[origin]
        if incomplete := [note for note in cleaned.notes if note.code == INCOMPLETE]:
            warnings += incomplete
            for name in (name for name in history.reports if history.origin_of(name) == origin):
                reports[name] = reports[name].rows(reports[name].days <= cleaned.last)
    return replace(history, reports=reports), warnings
