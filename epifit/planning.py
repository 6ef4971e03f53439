"""Checking a request, first alone and then against its data, and filling in every default.

Nothing here is slow, so the service runs it before it accepts a job.
"""

from dataclasses import dataclass, replace

import numpy as np
from pydantic import ValidationError

from epifit.data.dataset import Dataset
from epifit.data.kinds import BUILT_IN
from epifit.data.periods import month_end
from epifit.data.series import Series
from epifit.errors import InputError, first_error, unknown
from epifit.fitting.layout import lay_out
from epifit.fitting.procedure import Variant
from epifit.fitting.search import complete_optimizer
from epifit.forecasting.auto import HISTORY_DAYS
from epifit.forecasting.projection import LEAST_DAYS, current, signals
from epifit.limits import Limits
from epifit.models.catalogue.adaptive_seird import AdaptiveOptions
from epifit.models.catalogue.registry import CATALOGUE, find_model
from epifit.models.declaration import Entry, Model, Setting
from epifit.models.options import Options
from epifit.request import CalibrationRequest, Template
from epifit.windows import LONGER, Windows, window_field, windows_of


@dataclass(frozen=True)
class Plan:
    request: CalibrationRequest  # with every default filled in
    entry: Entry
    dataset: Dataset
    windows: Windows
    variants: tuple[Variant, ...] = ()
    skipped: tuple[tuple[Options, str], ...] = ()  # the candidates that these days cannot support, and why
    days_passed_over: int = 0  # at the start, for lack of a series that the model starts from

    @property
    def fitted(self) -> Series:
        return self.windows.fitted


def parse_options(entry: Entry, given: dict[str, object]) -> Options:
    for name in given.keys() - entry.options.model_fields.keys():
        raise unknown(f"options.{name}", f"option of {entry.name} called", name, entry.options.model_fields)
    try:
        return entry.options.model_validate(given)
    except ValidationError as error:
        raise first_error(error, "options") from None


def check_template(template: Template, limits: Limits) -> tuple[Entry, Options]:
    """All that can be told without the data."""
    entry = find_model(template.model)
    options = parse_options(entry, template.options)
    limits.check("max_candidates", options.candidate_count(), "options", "candidates")
    limits.check("max_horizon_days", template.horizon_days, "horizon_days", "days")
    limits.check("max_horizon_days", template.holdout_days, "holdout_days", "days")
    if template.start and template.window_days:
        raise InputError("window_days", "Both start and window_days were given.", "Keep one of them.")
    if isinstance(template, CalibrationRequest) and template.start and template.end and template.start > template.end:
        raise InputError("start", f"It is after end, {template.end}.", "Swap the two dates.")
    if not isinstance(entry, Model):
        for field in ("parameters", "weights", "optimizer"):
            if getattr(template, field):
                raise InputError(field, f"{entry.name} takes no {field}.", "Remove it, or name a compartmental model.")
        return entry, options
    if not entry.fits:
        raise InputError("model", f"{entry.name} can only be simulated.", "Send it to POST /simulations.")
    names = [parameter.name for parameter in entry.parameters]
    for name in template.parameters.keys() - names:
        raise unknown(f"parameters.{name}", f"parameter of {entry.name} called", name, names)
    for name in template.weights.keys() - entry.fits:
        raise unknown(f"weights.{name}", f"series fitted by {entry.name} called", name, entry.fits)
    if not any(template.weights.get(name, 1) for name in entry.fits):
        raise InputError("weights", "Every weight is 0, which leaves nothing to fit.", "Make one positive.")
    complete_optimizer(template.optimizer, entry.optimizer, limits)
    return entry, options


def plan(request: CalibrationRequest, dataset: Dataset, limits: Limits) -> Plan:
    entry, options = check_template(request, limits)
    compartmental = isinstance(entry, Model)
    windows = windows_of(
        request, dataset, entry.default_days if isinstance(entry, Model) else HISTORY_DAYS, compartmental
    )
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
    asked, fitted = fitted, _from_first_complete_day(entry, options, fitted)
    filled |= {
        "optimizer": complete_optimizer(request.optimizer, entry.optimizer, limits),
        "weights": {name: request.weights.get(name, 1.0) for name in entry.fits},
    }
    whole = request.model_copy(update=filled)
    variants, skipped = [], []
    for candidate in options.candidates():
        try:
            variants.append(_variant(entry, candidate, whole, fitted, limits))
        except _TooFewDays as shortfall:
            skipped.append((candidate, str(shortfall)))
    if not variants:
        raise InputError(window_field(request), skipped[0][1], LONGER)
    windows = replace(windows, fitted=fitted)
    return Plan(whole, entry, dataset, windows, tuple(variants), tuple(skipped), asked.days - fitted.days)


class _TooFewDays(Exception):
    pass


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
    if population is None and isinstance(entry, Model):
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


def _needs(model: Model, options: Options) -> frozenset[str]:
    swabs = isinstance(options, AdaptiveOptions) and "swabs" in options.exposed
    return model.starts_from | set(model.fits) | ({"cases", "tests"} if swabs else set())


def _from_first_complete_day(model: Model, options: Options, fitted: Series) -> Series:
    needed = _needs(model, options)
    if missing := sorted(needed - fitted.columns.keys()):
        usable = [
            entry.name
            for entry in CATALOGUE.values()
            if (entry.fits and _needs(entry, entry.options()) <= fitted.columns.keys()
                if isinstance(entry, Model) else forecastable(fitted))
        ]  # fmt: skip
        cause = f"{model.name} needs {', '.join(missing)}, which the data lack from {fitted.start} to {fitted.end}."
        others = f", or use a model that works without: {', '.join(usable)}" if usable else ""
        raise InputError("model", cause, f"Add the series to the file{others}.")
    complete = np.flatnonzero(np.all([np.isfinite(fitted.columns[name]) for name in needed], axis=0))
    if not len(complete):
        raise InputError("start", f"No day has all of {', '.join(sorted(needed))}.", "Choose other dates, or auto.")
    return fitted.between(fitted.date(complete[0]), fitted.end)


def _variant(entry: Model, options: Options, request: CalibrationRequest, fitted: Series, limits: Limits) -> Variant:
    assert request.population
    days = fitted.days
    setting = Setting(fitted.start, days, request.population, fitted, frozenset(request.parameters))
    model = entry.specialised(options, setting)
    if not model.interval_starts:
        raise _TooFewDays(f"{days} fitted days do not hold one whole interval of options.interval_days.")
    if model.phase_one_days:
        after = options.short_days if isinstance(options, AdaptiveOptions) else 1
        if days < model.phase_one_days + after:
            raise _TooFewDays(
                f"{model.name} needs at least {model.phase_one_days + after} fitted days, and has {days}."
            )
    layout = lay_out(model, request.parameters)
    limits.check("max_parameters", len(layout.x), "options", "parameters")
    used = [np.isfinite(fitted.columns[name][1:]) for name in model.fits if request.weights[name]]
    reports = int(np.any(used, axis=0).sum())
    # One series cannot make up for another's days: two days of three series do not show four rates.
    if np.sum(used) <= len(layout.x) or reports < min(len(layout.x), 4) or reports < 2 * len(model.interval_starts):
        raise _TooFewDays(f"{reports + 1} days with data are too few to estimate {len(layout.x)} parameters.")
    return Variant(options, model, layout)
