"""Fitting each variant by its likelihood, and keeping the one with the lowest BIC."""

from dataclasses import replace

import numpy as np

from epifit.data.series import Series
from epifit.dynamics.faults import fault
from epifit.dynamics.observation import Run
from epifit.dynamics.trajectory import trajectory
from epifit.engine.integrator import REPORT
from epifit.fitting.fit import Fit
from epifit.fitting.likelihood.mode import fit_mode
from epifit.fitting.likelihood.posterior import Posterior
from epifit.fitting.likelihood.targets import target_of
from epifit.fitting.optimisers.search import Search
from epifit.fitting.problem import Observations, Tally
from epifit.fitting.quality import fit_quality
from epifit.fitting.selection import Choice
from epifit.planning.plan import Plan
from epifit.schemas.results import Candidate, FitQuality
from epifit.support.errors import InputError
from epifit.support.progress import Progress


def best_fit(plan: Plan, history: Series, days: int, progress: Progress) -> tuple[Choice, Posterior, list[Candidate]]:
    """`history` is in the model's names."""
    request, fitted = plan.request, history.between(plan.fitted.start, history.end)
    assert request.optimizer and request.likelihood
    data, found, candidates = Observations(fitted, plan.population, request.weights, Tally()), [], []
    for number, variant in enumerate(plan.variants):
        targets = [target_of(variant.model, fitted, history, name, request.likelihood) for name in variant.model.fits]
        problem = Posterior(variant.model, variant.layout, data, targets, request.likelihood, bool(request.draws))
        search = Search(request.optimizer, np.random.default_rng([request.seed, 2]))
        fit = fit_mode(problem, search, progress.share(number, len(plan.variants), "fitting"))
        columns = trajectory(fit.system, fit.layout.current, days)
        cause, bic = fault(fit.system, fit.layout.current, columns), None
        if not cause and not np.isfinite(fit.pieces[0].optimum.cost):
            cause = "What it expects of a report is undefined, or it is too stiff to fit, with rates over 100 a day."
        if not cause:
            found.append((Choice(variant.options, fit, quality := _quality(plan, problem, fit), columns), problem))
            bic = quality.bic
        candidates.append(
            Candidate(options=variant.options.model_dump(mode="json"), bic=bic, delta_bic=None, error=cause)
        )
    if not found:
        remedy = "Check the formulas, and the parameters' bounds."
        raise InputError("parameters", f"The model could not be fitted. {candidates[0].error}", remedy, "fit_failed")
    choice, problem = min(found, key=lambda each: each[0].quality.bic or 0)
    for candidate in candidates:
        candidate.delta_bic = None if candidate.bic is None else candidate.bic - (choice.quality.bic or 0)
    return (
        replace(choice, quality=choice.quality.model_copy(update={"evaluations": data.tally.evaluations})),
        problem,
        candidates,
    )


def _quality(plan: Plan, problem: Posterior, fit: Fit) -> FitQuality:
    values, count = fit.layout.current, len(fit.layout.x)
    expected = problem.expected(Run(fit.system, values, fit.system.run(values, 1, problem.days, REPORT)))
    observed = {plan.names[target.series]: target.values for target in problem.targets}
    modelled = {name: each[:, 0] for name, each in zip(observed, expected, strict=True)}
    quality = fit_quality(modelled, observed, observed, count, fit.converged)
    quality.log_likelihood = float(problem.log_likelihood(problem.terms(fit.layout.x[:, None], REPORT))[0])
    quality.bic = count * float(np.log(problem.count)) - 2 * quality.log_likelihood
    for part in quality.series.values():
        part.bic = None
    return quality
