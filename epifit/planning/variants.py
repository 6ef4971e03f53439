"""A model as it is fitted for one choice of options, and whether the days at hand can support it."""

from dataclasses import replace

import numpy as np

from epifit.data.series import Series
from epifit.fitting.layout import Layout, lay_out
from epifit.fitting.likelihood.laws import OVERDISPERSION
from epifit.fitting.likelihood.targets import target_of
from epifit.fitting.papers.procedure import Variant
from epifit.models.adapting import adapted, lacks
from epifit.models.catalogue.adaptive_seird import AdaptiveOptions
from epifit.models.catalogue.seirs import NOMINAL_POPULATION
from epifit.models.declaration import Model, Setting
from epifit.models.options import Options
from epifit.schemas.requests import CalibrationRequest
from epifit.support.errors import InputError
from epifit.support.limits import Limits

_MOST_AT_ONCE = 250  # parameters


class TooFewDays(Exception):
    pass


def shaped(model: Model, options: Options, fitted: Series, population: int, request: CalibrationRequest) -> Model:
    """The model as it is fitted by its likelihood, to what the data have."""
    if isinstance(options, AdaptiveOptions):
        cause = f"{model.name} restarts from active, recovered and deaths, and is fitted by plain least squares alone."
        raise InputError("model", cause, "Use seirs or seird_piecewise.")
    if model.document:
        model = replace(model, fits=tuple(name for name in model.fits if name in fitted.reports))
    else:
        model = adapted(model, fitted, population, request.parameters)
    if (request.likelihood or model.likelihood) == "negative_binomial" and all(
        parameter.name != OVERDISPERSION.name for parameter in model.parameters
    ):
        model = replace(model, parameters=(*model.parameters, OVERDISPERSION))
    return model


def _needs(model: Model, options: Options) -> frozenset[str]:
    swabs = isinstance(options, AdaptiveOptions) and "swabs" in options.exposed
    return model.starts_from | set(() if model.general else model.fits) | ({"cases", "tests"} if swabs else set())


def from_first_complete_day(model: Model, options: Options, fitted: Series, history: Series) -> Series:
    if not (needed := _needs(model, options)):
        return fitted
    if fitted.start < history.start:
        cause = (
            f"{fitted.start} is outside the data. "
            f"The data for {fitted.region} run from {history.start} to {history.end}."
        )
        raise InputError("start", cause, f"Choose a date in that range: {model.name} reads its first day.")
    if missing := sorted(needed - fitted.columns.keys()):
        cause = f"{model.name} needs {', '.join(missing)}, which the data lack from {fitted.start} to {fitted.end}."
        raise InputError("model", cause, "Add the series to the file, or use a model that works without: auto, seirs.")
    complete = np.flatnonzero(np.all([np.isfinite(fitted.columns[name]) for name in needed], axis=0))
    if not len(complete):
        raise InputError("start", f"No day has all of {', '.join(sorted(needed))}.", "Choose other dates, or auto.")
    return fitted.between(fitted.date(complete[0]), fitted.end)


def variant_of(
    entry: Model, options: Options, request: CalibrationRequest, fitted: Series, history: Series, general: bool,
    limits: Limits,
) -> Variant:  # fmt: skip
    days, population = fitted.days, request.population or NOMINAL_POPULATION
    whole = None if lacks(entry, fitted) else fitted
    model = entry.specialised(
        options, Setting(fitted.start, days, population, whole, frozenset(request.parameters), history)
    )
    model = shaped(model, options, fitted, population, request) if general else model
    if not model.interval_starts:
        raise TooFewDays(f"{days} fitted days do not hold one whole interval of options.interval_days.")
    if model.phase_one_days:
        after = options.short_days if isinstance(options, AdaptiveOptions) else 1
        if days < model.phase_one_days + after:
            raise TooFewDays(f"{model.name} needs at least {model.phase_one_days + after} fitted days, and has {days}.")
    layout = lay_out(model, request.parameters)
    limits.check("max_parameters", len(layout.x), "options", "parameters")
    if general:
        _check_reports(model, layout, request, fitted, history)
        return Variant(options, model, layout)
    used = [np.isfinite(fitted.columns[name][1:]) for name in model.fits if request.weights[name]]
    reports = int(np.any(used, axis=0).sum())
    # One series cannot make up for another's days: two days of three series do not show four rates.
    if np.sum(used) <= len(layout.x) or reports < min(len(layout.x), 4) or reports < 2 * len(model.interval_starts):
        raise TooFewDays(f"{reports + 1} days with data are too few to estimate {len(layout.x)} parameters.")
    return Variant(options, model, layout)


def _check_reports(model: Model, layout: Layout, request: CalibrationRequest, fitted: Series, history: Series) -> None:
    """A prior, or a random walk, stands in for a report."""
    assert request.likelihood
    targets = (
        target_of(model, fitted, history, name, request.likelihood) for name in model.fits if request.weights[name]
    )
    reports = sum(len(target.values) for target in targets)
    open_ = sum(
        int(slots.free.any() if model.parameter(name).interval_days else slots.free.sum())
        for name, slots in layout.slots.items()
        if not slots.prior
    )
    if reports <= max(open_, 1):
        raise TooFewDays(f"{reports} report(s) are too few to estimate {len(layout.x)} parameters.")
    if len(layout.x) > _MOST_AT_ONCE:
        raise TooFewDays(
            f"{len(layout.x)} parameters are over the {_MOST_AT_ONCE} that a likelihood can be fitted with."
        )
