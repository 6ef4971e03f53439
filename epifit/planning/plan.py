"""Checking a request, first alone and then against its data, and filling in every default.

Nothing here is slow, so the service runs it before it accepts a job.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import timedelta

import numpy as np
from pydantic import ValidationError

from epifit.data.dataset import Dataset
from epifit.data.kinds import BUILT_IN
from epifit.data.periods import month_end
from epifit.data.series import Series
from epifit.fitting.likelihood.laws import OVERDISPERSION
from epifit.fitting.optimisers.search import complete_optimizer
from epifit.fitting.papers.procedure import Variant
from epifit.forecasting.predictors.auto import HISTORY_DAYS
from epifit.forecasting.projection import LEAST_DAYS, current, signals
from epifit.models.adapting import REPORTED, lacks
from epifit.models.catalogue.registry import entry_of
from epifit.models.catalogue.seirs import NOMINAL_POPULATION, SEIRS
from epifit.models.declaration import Entry, Model
from epifit.models.naming import check_overdispersion
from epifit.models.options import Options
from epifit.planning.matching import matched, renamed, unmatched
from epifit.planning.variants import TooFewDays, from_first_complete_day, shaped, variant_of
from epifit.planning.windows import LONGER, Windows, window_field, windows_of
from epifit.schemas.requests import CalibrationRequest, Template
from epifit.support.errors import InputError, first_error, unknown
from epifit.support.limits import Limits


@dataclass(frozen=True)
class Plan:
    request: CalibrationRequest  # with every default filled in
    entry: Entry
    dataset: Dataset
    windows: Windows
    variants: tuple[Variant, ...] = ()
    skipped: tuple[tuple[Options, str], ...] = ()  # the candidates that these days cannot support, and why
    days_passed_over: int = 0  # at the start, for lack of a series that the model starts from
    names: Mapping[str, str] = field(default_factory=dict)  # the data's name for each of the model's series
    population: int = 0  # as the model has it
    limits: Limits = field(default_factory=Limits)

    @property
    def fitted(self) -> Series:
        return self.windows.fitted

    def reaching(self, horizon_days: int) -> "Plan":
        return replace(self, request=self.request.model_copy(update={"horizon_days": horizon_days}))


def parse_options(entry: Entry, given: dict[str, object]) -> Options:
    for name in given.keys() - entry.options.model_fields.keys():
        raise unknown(f"options.{name}", f"option of {entry.name} called", name, entry.options.model_fields)
    try:
        return entry.options.model_validate(given)
    except ValidationError as error:
        raise first_error(error, "options") from None


def check_template(template: Template, limits: Limits) -> tuple[Entry, Options]:
    """All that can be told without the data."""
    entry = entry_of(template.model, template.document, limits)
    options = parse_options(entry, template.options)
    limits.check("max_candidates", options.candidate_count(), "options", "candidates")
    limits.check("max_horizon_days", template.horizon_days, "horizon_days", "days")
    limits.check("max_horizon_days", template.holdout_days, "holdout_days", "days")
    if template.start and template.window_days:
        raise InputError("window_days", "Both start and window_days were given.", "Keep one of them.")
    if isinstance(template, CalibrationRequest) and template.start and template.end and template.start > template.end:
        raise InputError("start", f"It is after end, {template.end}.", "Swap the two dates.")
    if not isinstance(entry, Model):
        for name in ("parameters", "weights", "optimizer", "likelihood", "draws", "series"):
            if getattr(template, name):
                raise InputError(name, f"{entry.name} takes no {name}.", "Remove it, or name a compartmental model.")
        return entry, options
    if not entry.fits:
        raise InputError("model", f"{entry.name} can only be simulated.", "Send it to POST /simulations.")
    limits.check("max_draws", entry.draws if template.draws is None else template.draws, "draws", "draws")
    names = [parameter.name for parameter in entry.parameters] + [REPORTED.name] * (not entry.document)
    if (template.likelihood or entry.likelihood) == "negative_binomial":
        names.append(OVERDISPERSION.name)
        if entry.document:
            check_overdispersion(entry.document)
    for name in template.parameters.keys() - names:
        if name == OVERDISPERSION.name:
            raise InputError(
                f"parameters.{name}", "Only one likelihood has it.", "Set likelihood to negative_binomial."
            )
        raise unknown(f"parameters.{name}", f"parameter of {entry.name} called", name, names)
    for name in template.series.keys() - entry.series:
        raise unknown(f"series.{name}", f"series of {entry.name} called", name, entry.series)
    for name in template.weights.keys() - entry.series:
        raise unknown(f"weights.{name}", f"series fitted by {entry.name} called", name, entry.fits)
    if not any(template.weights.get(name, 1) for name in entry.fits):
        raise InputError("weights", "Every weight is 0, which leaves nothing to fit.", "Make one positive.")
    complete_optimizer(template.optimizer, entry.optimizer, limits)
    return entry, options


def plan(request: CalibrationRequest, dataset: Dataset, limits: Limits) -> Plan:
    entry, options = check_template(request, limits)
    if isinstance(entry, Model):
        windows = windows_of(request, dataset, entry.default_days, True, early=True)
    else:
        windows = windows_of(request, dataset, HISTORY_DAYS, False)
    fitted, population = windows.fitted, request.population or windows.fitted.population
    filled: dict[str, object] = {
        "region": fitted.region,
        "population": population,
        "end": windows.end,
        "start": fitted.start,
        "window_days": None,
        "horizon_days": _horizon(request.horizon_days, fitted),
        "options": options.model_dump(mode="json"),
    }
    _check_population(population, windows.history, entry, bool(request.population))
    if not isinstance(entry, Model):
        _check_forecastable(request, fitted)
        return Plan(
            request.model_copy(update=filled),
            entry,
            dataset,
            replace(windows, history=fitted, cut_short=fitted.start > windows.history.start),
        )
    return _compartmental(request, filled, entry, options, dataset, windows, limits)


def _compartmental(
    request: CalibrationRequest, filled: dict[str, object], entry: Model, options: Options, dataset: Dataset,
    windows: Windows, limits: Limits,
) -> Plan:  # fmt: skip
    names = matched(entry, windows.fitted, request.series)
    history, population = renamed(windows.history, names), request.population or windows.fitted.population
    asked = history.between(windows.fitted.start, history.end)
    likelihood, draws = request.likelihood or entry.likelihood, entry.draws if request.draws is None else request.draws
    priors = any(name == REPORTED.name or choice.prior for name, choice in request.parameters.items())
    general = entry.general or lacks(entry, asked) or likelihood != "normal" or bool(draws) or priors
    shape = shaped(entry, options, asked, population or NOMINAL_POPULATION, request) if general else entry
    if general and shape.starts_from <= asked.reports.keys() and not shape.fits:
        raise unmatched(entry, windows.fitted)
    fitted = from_first_complete_day(shape, options, asked, history)
    passed_over = asked.days - fitted.days
    if general and not (shape.starts_from or request.start or request.window_days) and fitted.start == history.start:
        # The first report counts what happened before its own day.
        lead = max((int(asked.reports[name].spans[0]) for name in shape.fits if name in shape.flowing), default=0)
        fitted = history.between(fitted.start - timedelta(days=lead), history.end)
        filled["start"] = fitted.start
    for name in request.weights.keys() - shape.fits:
        raise unknown(f"weights.{name}", f"series fitted by {entry.name} called", name, shape.fits)
    filled |= {
        "optimizer": complete_optimizer(request.optimizer, entry.optimizer, limits),
        "weights": {name: request.weights.get(name, 1.0) for name in shape.fits},
        "likelihood": likelihood,
        "draws": draws,
    }
    whole, variants, skipped = request.model_copy(update=filled), [], []
    for candidate in options.candidates():
        try:
            variants.append(variant_of(entry, candidate, whole, fitted, history, general, limits))
        except TooFewDays as shortfall:
            skipped.append((candidate, str(shortfall)))
    if not variants:
        raise InputError(window_field(request), skipped[0][1], LONGER)
    shown = windows.shown.between(fitted.start, windows.shown.end) if fitted.start < asked.start else windows.shown
    windows = replace(windows, fitted=windows.history.between(fitted.start, fitted.end), shown=shown)
    found = tuple(variants), tuple(skipped), passed_over, names, population or NOMINAL_POPULATION
    return Plan(whole, entry, dataset, windows, *found, limits)


def _horizon(days: int, fitted: Series) -> int:
    """Monthly data are forecast to a month's end. The usual four weeks hold no whole month, so they become three."""
    if fitted.step != "month" or not days:
        return days
    last = np.array(fitted.end.toordinal())
    return int(month_end(last, 3) - last if days == Template().horizon_days else month_end(last + days) - last)


def _check_population(population: int | None, history: Series, entry: Entry, given: bool) -> None:
    """Over several seasons, people are counted more than once.
    That matters only to a model that starts from a total.
    """
    if population is None and isinstance(entry, Model) and entry is not SEIRS:
        cause = f"The dataset has no population for {history.region}."
        raise InputError("population", cause, "Give it in the request, or upload the data with one.")
    for name, reports in history.reports.items() if population and (given or isinstance(entry, Model)) else ():
        held = (
            name in entry.observes
            if isinstance(entry, Model)
            else reports.whole and reports.kind in ("count", "stock") and name in BUILT_IN
        )
        if held and population and population <= (most := reports.values.max()):
            cause = f"{population:,} is not above the {most:,.0f} {name} reported by {history.end}."
            raise InputError("population", cause, "Give the whole population of the region, in people.")


def forecastable(series: Series) -> bool:
    return bool(current(signals(series), series))


def _check_forecastable(request: CalibrationRequest, fitted: Series) -> None:
    if not forecastable(fitted):
        cause = (
            f"{request.model} needs a series whose reports span {LEAST_DAYS} days and reach into the last "
            f"four weeks, and {fitted.start} to {fitted.end} has none."
        )
        raise InputError(window_field(request), cause, "Use more days, or an earlier end.")
