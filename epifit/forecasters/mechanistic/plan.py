"""A compartmental model's plan also says which series and days it is fitted to, and in which variants."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta

from epifit.data.kinds import BUILT_IN
from epifit.data.named import NamedData
from epifit.data.series import RegionData
from epifit.forecasters.mechanistic.bias_correction import padded
from epifit.forecasters.mechanistic.matching import matched, renamed, unmatched
from epifit.forecasters.mechanistic.observing import distribution_of, usual_likelihood
from epifit.forecasters.mechanistic.variants import TooFewDays, from_first_complete_day, shaped, variant_of
from epifit.forecasters.plan import Plan, check_population, with_defaults
from epifit.forecasters.requests import CalibrationRequest
from epifit.forecasters.windows import LONGER, windows_of
from epifit.mechanistic.inference.fit import Variant
from epifit.mechanistic.inference.optimisers.search import complete_optimizer
from epifit.mechanistic.models.adapting import REPORTED, lacks
from epifit.mechanistic.models.declaration import Model
from epifit.mechanistic.models.options import Options, parse_options
from epifit.mechanistic.models.specialising import NOMINAL_POPULATION, sized_parameter
from epifit.support.errors import InputError, unknown
from epifit.support.limits import Limits

_STOCHASTIC_DRAWS = 400  # unless the request or the model gives a number


@dataclass(frozen=True)
class FitPlan(Plan):
    entry: Model  # as it was declared
    variants: tuple[Variant, ...]
    skipped: tuple[tuple[Options, str], ...]  # the candidates that these days cannot support, and why
    days_passed_over: int  # at the start, for lack of a series that the model starts from
    names: Mapping[str, str]  # the data's name for each of the model's series
    population: int  # as the model has it

    @property
    def model(self) -> Model:
        """Give the model with its series as they are fitted, which all its variants share."""
        return self.variants[0].model

    @property
    def days_to_run(self) -> int:
        """Give the fitted days, and whole weeks beyond the plan's reach."""
        return self.fitted.days + padded(self.reach)


def plan_fit(entry: Model, source: NamedData, asked: CalibrationRequest, limits: Limits) -> FitPlan:
    """Choose the days, the series and the variants to fit. `asked` is the request as the user gave it."""
    windows = windows_of(asked, source.data, entry.default_days, compartmental=True)
    request, options = with_defaults(asked, windows, limits), parse_options(entry.name, entry.options, asked.options)
    _check_population(entry, request, windows.history)
    population = request.population or NOMINAL_POPULATION
    names = matched(entry, windows.fitted, asked.series, asked.trials.values())
    history = renamed(windows.history, names)
    window = history.between(windows.fitted.start, history.end)

    by_likelihood = _needs_a_likelihood(entry, asked, window)
    model = shaped(entry, options, window, population, asked) if by_likelihood else entry
    if by_likelihood and model.starts_from <= window.reports.keys() and not model.fits:
        raise unmatched(entry, windows.fitted)

    fitted = from_first_complete_day(model, options, window, history)
    days_passed_over = window.days - fitted.days
    start_is_free = not (model.starts_from or asked.start or asked.window_days)
    if by_likelihood and start_is_free and fitted.start == history.start:
        fitted = _with_first_reports_days(model, window, history)
        request = request.model_copy(update={"start": fitted.start})
    request = _with_fitting_defaults(request, entry, model.fits, limits)

    variants, skipped = [], []
    for candidate in options.candidates():
        try:
            variants.append(
                variant_of(entry, candidate, request, fitted, history, by_likelihood, windows.history, limits)
            )
        except TooFewDays as shortfall:
            skipped.append((candidate, str(shortfall)))
    if not variants:
        _, first_cause = skipped[0]
        raise InputError(windows.field, first_cause, LONGER)
    windows = windows.fitted_from(fitted.start)
    return FitPlan(
        request, source, windows, limits, entry, tuple(variants), tuple(skipped), days_passed_over, names, population
    )


def _check_population(entry: Model, request: CalibrationRequest, history: RegionData) -> None:
    """Refuse a population that is missing, or that is smaller than a series of people which the model observes."""
    if request.population:
        people = (name for name, reports in history.reports.items() if name in BUILT_IN or reports.whole)
        observed = (name for name in people if name in entry.observes)
        bounded = (name for name in observed if distribution_of(name, request, entry) != "lognormal")
        check_population(request.population, history, bounded)
    elif not sized_parameter(entry, "reported_share"):
        cause = f"The dataset has no population for {history.region}."
        raise InputError("population", cause, "Give it in the request, or upload the data with one.")


def _needs_a_likelihood(entry: Model, asked: CalibrationRequest, window: RegionData) -> bool:
    """A paper's own procedure serves only its own series, under normal errors, with no priors and no draws."""
    likelihood, draws = usual_likelihood(asked, entry), _usual_draws(asked, entry)
    has_priors = any(name == REPORTED.name or choice.prior for name, choice in asked.parameters.items())
    return entry.general or lacks(entry, window) or likelihood != "normal" or bool(draws) or has_priors


def _usual_draws(asked: CalibrationRequest, entry: Model) -> int:
    if asked.draws is not None:
        return asked.draws
    return entry.draws or (_STOCHASTIC_DRAWS if asked.stochastic else 0)


def _with_first_reports_days(model: Model, window: RegionData, history: RegionData) -> RegionData:
    """The first report counts what happened before its own day, so the model starts that much earlier."""
    spans = (int(window.reports[name].spans[0]) for name in model.fits if name in model.flowing)
    return history.between(history.start - timedelta(days=max(spans, default=0)), history.end)


def _with_fitting_defaults(
    request: CalibrationRequest, entry: Model, fits: tuple[str, ...], limits: Limits
) -> CalibrationRequest:
    for name in request.weights.keys() - fits:
        raise unknown(f"weights.{name}", f"series fitted by {entry.name} called", name, fits)
    defaults = {
        "optimizer": complete_optimizer(request.optimizer, entry.optimizer, limits),
        "weights": {name: request.weights.get(name, 1.0) for name in fits},
        "likelihood": usual_likelihood(request, entry),
        "draws": _usual_draws(request, entry),
    }
    return request.model_copy(update=defaults)
