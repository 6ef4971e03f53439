"""This module samples a fit's posterior, and reads every figure from the draws."""

from dataclasses import replace
from typing import Any

import numpy as np

from epifit.forecasters.mechanistic.bands import bands_of_a_fit
from epifit.forecasters.mechanistic.ensemble import Ensemble, ensemble_of, labels
from epifit.forecasters.mechanistic.plan import FitPlan
from epifit.forecasters.mechanistic.predictive import Predictive
from epifit.forecasters.mechanistic.solved import Solved, derived_values
from epifit.forecasters.mechanistic.warnings import sampling_warnings
from epifit.forecasters.results import Derived, Sampling
from epifit.forecasts.quantiles import MEDIAN_AND_BAND, quantiles
from epifit.mechanistic.dynamics.batch import basic_reproduction
from epifit.mechanistic.dynamics.immunity import herd_immunity
from epifit.mechanistic.inference.fit import Fit
from epifit.mechanistic.inference.layout import Layout
from epifit.mechanistic.inference.likelihood.chains import CHAINS
from epifit.mechanistic.inference.likelihood.intervals import Curvature, intervals_between
from epifit.mechanistic.inference.likelihood.procedure import posterior_of
from epifit.mechanistic.inference.likelihood.ridges import sample_along_ridge
from epifit.mechanistic.inference.likelihood.sampler import Effort, Sample
from epifit.mechanistic.inference.warnings import parameter_warnings
from epifit.support.arrays import Array, finite, significant
from epifit.support.progress import Progress
from epifit.support.streams import Stream, generator

_INTERVAL_95 = 0.025, 0.5, 0.975
_MOST_RUNS_FOR_A_DRAW = 3000  # a posterior that needs more is seldom reached by waiting
_LEAST_DRAWS_BUDGETED = 200  # since the warm-up costs the same for fewer
_USUAL_COMPARTMENTS = 4  # of the model whose days `max_sampled_days` counts
_OVERHEAD_DAYS = 100  # that each run costs besides its own


def with_draws(solved: Solved, plan: FitPlan, curvature: Curvature, progress: Progress) -> Solved:
    """`solved` is at the posterior's mode."""
    return from_draws(solved, plan, _sampled(solved.choice.fit, plan, curvature, progress))


def from_draws(solved: Solved, plan: FitPlan, sample: Sample) -> Solved:
    fit, today = solved.choice.fit, plan.fitted.days - 1
    vectors = sample.vectors[: len(fit.layout.x)]  # without one that only seeds a filter
    count = vectors.shape[1]
    sampling = Sampling(ess=sample.ess.min(), r_hat=sample.r_hat.max(), chains=CHAINS, draws=count)

    draws = _table_of(fit.layout, vectors)
    ensemble = ensemble_of(plan, fit.system, fit.layout, draws, solved.filtered)
    derived = derived_values(fit.system, fit.layout.values(vectors), count, ensemble.columns, today)
    draws |= {name: significant(each) for name, each in derived.items() if name not in ensemble.columns}

    lower, median, upper = quantiles(vectors, _INTERVAL_95).T
    at_medians = fit.layout.at(median)
    intervals = intervals_between(at_medians, lower, upper)
    unidentified = [each for each in parameter_warnings(at_medians, intervals) if each.code != "parameter_on_bound"]
    return replace(
        solved,
        choice=replace(solved.choice, fit=replace(fit, layout=at_medians)),
        intervals=intervals,
        columns=bands_of_a_fit(plan, ensemble),
        warnings=[*solved.warnings, *sampling_warnings(sampling, plan.request.draws or 0), *unidentified],
        derived={name: _summarised(each) for name, each in derived.items()},
        sampling=sampling,
        draws=draws,
        indicators=_indicators(ensemble, today) | _of_the_end(plan, ensemble.over),
        forecast=Predictive(plan, ensemble, solved.sigma, plan.reach).forecast(),
    )


def _sampled(fit: Fit, plan: FitPlan, curvature: Curvature, progress: Progress) -> Sample:
    posterior, model, wanted = posterior_of(fit), fit.system.model, plan.request.draws or 0
    days_a_run = posterior.days * max(len(model.cells) // _USUAL_COMPARTMENTS, 1) + _OVERHEAD_DAYS
    runs_allowed = plan.limits.max_sampled_days // days_a_run
    runs_worthwhile = _MOST_RUNS_FOR_A_DRAW * max(wanted, _LEAST_DRAWS_BUDGETED)
    effort = Effort(wanted, most_evaluations=min(runs_allowed, runs_worthwhile))
    rng = generator(plan.request.seed, Stream.SAMPLER)
    return sample_along_ridge(
        posterior.log_density, fit.layout, curvature.precision, model.depletion, effort, rng, progress
    )


def _table_of(layout: Layout, vectors: Array) -> dict[str, Array]:
    """Give a row for each draw, chain by chain."""
    steps = vectors.shape[1] // CHAINS
    return {
        "chain": np.repeat(np.arange(CHAINS, dtype=float), steps),
        "draw": np.tile(np.arange(steps, dtype=float), CHAINS),
        **dict(zip(labels(layout), vectors, strict=True)),
    }


def _summarised(draws: Array) -> Derived:
    lower, median, upper = map(finite, quantiles(draws, _INTERVAL_95))
    return Derived(value=median, lower=lower, upper=upper)


def _of_the_end(plan: FitPlan, over: Array | None) -> dict[str, Any]:
    """With whole people, the outbreak is near zero once it is more likely over than not."""
    if over is None:
        return {}
    likely = np.flatnonzero(over[: plan.fitted.days + plan.reach] > 1 / 2)
    return {
        "probability_over": float(over[plan.fitted.days - 1]),
        "near_zero_date": plan.fitted.date(likely[0]) if len(likely) else None,
    }


def _indicators(ensemble: Ensemble, today: int) -> dict[str, Any]:
    rt = ensemble.columns["rt"][today]
    lower, median, upper = map(finite, quantiles(rt, MEDIAN_AND_BAND))
    r0 = basic_reproduction(ensemble.system, ensemble.values, len(rt))
    return {
        "rt": median,
        "rt_lower": lower,
        "rt_upper": upper,
        "probability_growing": median and float((rt > 1).mean()),
        "r0": finite(float(np.median(r0))),
        **herd_immunity(ensemble.system, ensemble.values, len(rt)),
    }
