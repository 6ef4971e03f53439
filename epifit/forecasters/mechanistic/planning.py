"""Making a plan: which series and days a compartmental model is fitted to, and in which variants."""

from dataclasses import replace
from datetime import timedelta

from epifit.data.series import RegionData
from epifit.forecasters.mechanistic.matching import matched, renamed, unmatched
from epifit.forecasters.mechanistic.observing import usual_likelihood
from epifit.forecasters.mechanistic.variants import TooFewDays, from_first_complete_day, shaped, variant_of
from epifit.forecasters.plan import Plan
from epifit.forecasters.requests import CalibrationRequest
from epifit.forecasters.windows import LONGER, window_field
from epifit.mechanistic.inference.optimisers.search import complete_optimizer
from epifit.mechanistic.models.adapting import REPORTED, lacks
from epifit.mechanistic.models.declaration import Model
from epifit.mechanistic.models.from_data import NOMINAL_POPULATION
from epifit.mechanistic.models.options import Options
from epifit.support.errors import InputError, unknown
from epifit.support.limits import Limits

_STOCHASTIC_DRAWS = 400  # unless the request or the model gives a number


def with_variants(outline: Plan, asked: CalibrationRequest, entry: Model, options: Options) -> Plan:
    """`outline` has the defaults that every model shares, and `asked` is the request as the user gave it."""
    windows = outline.windows
    population = outline.request.population or NOMINAL_POPULATION
    names = matched(entry, windows.fitted, asked.series, asked.trials.values())
    history = renamed(windows.history, names)
    window = history.between(windows.fitted.start, history.end)

    by_likelihood = _needs_a_likelihood(entry, asked, window)
    model = shaped(entry, options, window, population, asked) if by_likelihood else entry
    if by_likelihood and model.starts_from <= window.reports.keys() and not model.fits:
        raise unmatched(entry, windows.fitted)

    fitted = from_first_complete_day(model, options, window, history)
    days_passed_over = window.days - fitted.days
    request = outline.request
    start_is_free = not (model.starts_from or asked.start or asked.window_days)
    if by_likelihood and start_is_free and fitted.start == history.start:
        fitted = _with_first_reports_days(model, window, history)
        request = request.model_copy(update={"start": fitted.start})
    request = _with_fitting_defaults(request, entry, model.fits, outline.limits)

    variants, skipped = [], []
    for candidate in options.candidates():
        try:
            variants.append(
                variant_of(entry, candidate, request, fitted, history, by_likelihood, windows.history, outline.limits)
            )
        except TooFewDays as shortfall:
            skipped.append((candidate, str(shortfall)))
    if not variants:
        _, first_cause = skipped[0]
        raise InputError(window_field(asked), first_cause, LONGER)
    return replace(
        outline,
        request=request,
        windows=windows.fitted_from(fitted.start),
        variants=tuple(variants),
        skipped=tuple(skipped),
        days_passed_over=days_passed_over,
        names=names,
        population=population,
    )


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
