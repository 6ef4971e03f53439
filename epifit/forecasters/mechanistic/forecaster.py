"""A compartmental model forecasts by being fitted to each region in turn."""

from collections.abc import Iterator, Sequence

from epifit.data.named import NamedData
from epifit.data.snapshot import Snapshot
from epifit.forecasters.auto.global_model import GlobalModel, global_model
from epifit.forecasters.mechanistic.by_likelihood import solve_by_likelihood
from epifit.forecasters.mechanistic.footprint import check_footprint
from epifit.forecasters.mechanistic.matching import renamed
from epifit.forecasters.mechanistic.outcome import FitOutcome
from epifit.forecasters.mechanistic.plan import FitPlan, plan_fit
from epifit.forecasters.mechanistic.solved import FITTING_SHARE, Solved
from epifit.forecasters.mechanistic.template import check_fit
from epifit.forecasters.outcome import Outcome
from epifit.forecasters.plan import Plan
from epifit.forecasters.protocol import Forecaster
from epifit.forecasters.requests import CalibrationRequest, Template
from epifit.mechanistic.inference.fit import select
from epifit.mechanistic.inference.problem import Observations, Tally
from epifit.mechanistic.inference.warnings import fit_warnings
from epifit.mechanistic.models.declaration import Model
from epifit.mechanistic.papers.procedure import PaperFitter
from epifit.mechanistic.papers.uncertainty import parameter_intervals
from epifit.support.errors import InputError
from epifit.support.limits import Limits
from epifit.support.progress import Progress, pulsing

_LEAST_DAYS = 2  # that a series' reports must span


class Mechanistic(Forecaster):
    model: Model
    is_global = False
    uses_network = True

    def __init__(self, model: Model) -> None:
        self.model, self.name, self.summary = model, model.name, model.summary
        self.example, self.options = model.example, model.options

    def check_template(self, template: Template, limits: Limits) -> None:
        check_fit(template, self.model, limits)

    def plan(self, source: NamedData, request: CalibrationRequest, limits: Limits) -> FitPlan:
        plan = plan_fit(self.model, source, request, limits)
        check_footprint(plan)
        return plan

    def refusal(self, plan: Plan) -> None:
        """Refuse nothing, since a plan has a variant only if the reports support it."""

    def forecast(self, snapshot: Snapshot, plans: Sequence[Plan], progress: Progress) -> Iterator[Outcome | InputError]:
        for number, plan in enumerate(plans):
            assert isinstance(plan, FitPlan)
            try:
                yield _fitted(plan, global_model(snapshot, plan.country), progress.share(number, len(plans)))
            except InputError as error:
                yield error


def _fitted(plan: FitPlan, model: GlobalModel, progress: Progress) -> FitOutcome:
    """Fit by the paper's own least squares where that applies, and otherwise by a likelihood."""
    with pulsing(progress) as progress:
        progress(0)
        region = model.preprocessor.apply(plan.windows.history, _LEAST_DAYS)
        solved = solve_by_likelihood(plan, region, progress) if plan.model.general else _solve_by_paper(plan, progress)
        return FitOutcome(plan, solved, model, region)


def _solve_by_paper(plan: FitPlan, progress: Progress) -> Solved:
    request, fitted = plan.request, renamed(plan.fitted, plan.names)
    assert request.optimizer
    data = Observations(fitted, plan.population, request.weights, Tally())
    fitter = PaperFitter(data, request.optimizer, request.seed, frozenset(request.parameters))
    choice, candidates = select(fitter, plan.variants, plan.days_to_run, progress.part(0, FITTING_SHARE))
    progress.part(FITTING_SHARE, 1, "forecasting")(0)
    intervals = parameter_intervals(choice.fit)
    warnings = list(fit_warnings(choice, fitted, intervals))
    return Solved(choice, candidates, intervals, choice.columns, warnings)
