"""This module solves a built-in model by its paper's own least squares."""

from epifit.forecasters.mechanistic.matching import renamed
from epifit.forecasters.mechanistic.plan import FitPlan
from epifit.forecasters.mechanistic.solved import FITTING_SHARE, Solved
from epifit.mechanistic.inference.problem import Observations, Tally
from epifit.mechanistic.inference.selection import select
from epifit.mechanistic.inference.warnings import fit_warnings
from epifit.mechanistic.papers.procedure import PaperFitter
from epifit.mechanistic.papers.uncertainty import parameter_intervals
from epifit.support.progress import Progress


def solve_by_paper(plan: FitPlan, progress: Progress) -> Solved:
    request, fitted = plan.request, renamed(plan.fitted, plan.names)
    assert request.optimizer
    data = Observations(fitted, plan.population, request.weights, Tally())
    fitter = PaperFitter(data, request.optimizer, request.seed, frozenset(request.parameters))
    choice, candidates = select(fitter, plan.variants, plan.days_to_run, progress.part(0, FITTING_SHARE))
    progress.part(FITTING_SHARE, 1, "forecasting")(0)
    intervals = parameter_intervals(choice.fit)
    warnings = list(fit_warnings(choice, fitted, intervals))
    return Solved(choice, candidates, intervals, choice.columns, warnings)
