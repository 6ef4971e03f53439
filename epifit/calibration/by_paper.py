"""Solving a built-in model by its paper's own least squares."""

from epifit.calibration.solved import FITTING_SHARE, Solved, days_to_run
from epifit.fitting.papers.procedure import PaperFitter
from epifit.fitting.papers.uncertainty import parameter_intervals
from epifit.fitting.problem import Observations, Tally
from epifit.fitting.selection import select
from epifit.fitting.warnings import fit_warnings
from epifit.planning.matching import renamed
from epifit.planning.plan import Plan
from epifit.support.progress import Progress


def solve_by_paper(plan: Plan, progress: Progress) -> Solved:
    request, fitted = plan.request, renamed(plan.fitted, plan.names)
    assert request.optimizer
    data = Observations(fitted, plan.population, request.weights, Tally())
    fitter = PaperFitter(data, request.optimizer, request.seed, frozenset(request.parameters))
    choice, candidates = select(fitter, plan.variants, days_to_run(plan), progress.part(0, FITTING_SHARE))
    progress.part(FITTING_SHARE, 1, "forecasting")(0)
    intervals = parameter_intervals(choice.fit)
    warnings = list(fit_warnings(choice, fitted, intervals))
    return Solved(choice, candidates, intervals, choice.columns, warnings)
