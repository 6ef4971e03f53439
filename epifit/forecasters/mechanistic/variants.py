"""This module shapes a model for one choice of options, and checks that the days at hand can support it."""

from dataclasses import replace

import numpy as np

from epifit.data.series import RegionData
from epifit.forecasters.mechanistic.matching import inputs_of
from epifit.forecasters.mechanistic.observing import observing
from epifit.forecasters.requests import CalibrationRequest
from epifit.mechanistic.inference.fit import Variant
from epifit.mechanistic.inference.layout import Layout, lay_out
from epifit.mechanistic.inference.likelihood.targets import target_of
from epifit.mechanistic.models.adapting import adapted, lacks
from epifit.mechanistic.models.catalogue.adaptive_seird import AdaptiveOptions
from epifit.mechanistic.models.declaration import Model, Setting
from epifit.mechanistic.models.driving import with_reports, with_switches
from epifit.mechanistic.models.options import Options
from epifit.mechanistic.models.specialising import NOMINAL_POPULATION
from epifit.support.errors import InputError
from epifit.support.limits import Limits

_MOST_AT_ONCE = 250  # parameters
_ENOUGH_DAYS = 4  # after the first, however many parameters there are
_DAYS_AN_INTERVAL = 2  # at least


class TooFewDays(Exception):
    pass


def shaped(model: Model, options: Options, fitted: RegionData, population: int, request: CalibrationRequest) -> Model:
    """Give the model as it is fitted by its likelihood, to what the data have."""
    if isinstance(options, AdaptiveOptions):
        cause = f"{model.name} restarts from active, recovered and deaths, and is fitted by plain least squares alone."
        raise InputError("model", cause, "Use seirs or seird_piecewise.")
    if model.adapts:
        model = adapted(model, fitted, population, request.parameters)
    if not model.document:
        return model
    model = model.observing_groups(fitted.reports)
    fits = [name for name in model.fits if name in fitted.reports]
    return replace(model, fits=tuple(name for name in fits if not model.is_sum_of(name, fits)))


def _needs(model: Model, options: Options) -> frozenset[str]:
    """Give the series that the first fitted day must have."""
    needed = model.starts_from
    if not model.general:
        needed |= set(model.fits)
    if isinstance(options, AdaptiveOptions) and "swabs" in options.exposed:
        needed |= {"cases", "tests"}
    return needed


def from_first_complete_day(model: Model, options: Options, fitted: RegionData, history: RegionData) -> RegionData:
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
    entry: Model,
    options: Options,
    request: CalibrationRequest,
    fitted: RegionData,
    history: RegionData,
    by_likelihood: bool,
    as_published: RegionData,
    limits: Limits,
) -> Variant:
    """`as_published` is the history in the data's names. Raises TooFewDays if the fitted days cannot support it."""
    population = request.population or NOMINAL_POPULATION
    own_series = None if lacks(entry, fitted) else fitted
    setting = Setting(fitted.start, fitted.days, population, own_series, frozenset(request.parameters), history)
    model = entry.specialised(options, setting)
    if by_likelihood:
        model = with_switches(shaped(model, options, fitted, population, request), fitted.start)
        for name, reports in inputs_of(model, as_published, request.series).items():
            model = with_reports(model, name, reports, fitted.start)
        model = observing(model, request, fitted, as_published.with_covariates)
    _check_length(model, options, fitted.days)
    layout = lay_out(model, request.parameters)
    limits.check("max_parameters", len(layout.x), "options", "parameters")
    if by_likelihood:
        _check_reports(model, layout, request, fitted, history)
    else:
        _check_days_with_data(model, layout, request, fitted)
    return Variant(options, model, layout)


def _check_length(model: Model, options: Options, days: int) -> None:
    if not model.interval_starts:
        raise TooFewDays(f"{days} fitted days do not hold one whole interval of options.interval_days.")
    if model.phase_one_days:
        after = options.short_days if isinstance(options, AdaptiveOptions) else 1
        if days < model.phase_one_days + after:
            raise TooFewDays(f"{model.name} needs at least {model.phase_one_days + after} fitted days, and has {days}.")


def _check_days_with_data(model: Model, layout: Layout, request: CalibrationRequest, fitted: RegionData) -> None:
    """One series cannot make up for another's days: two days of three series do not show four rates."""
    observed = [np.isfinite(fitted.columns[name][1:]) for name in model.fits if request.weights[name]]
    days, parameters = int(np.any(observed, axis=0).sum()), len(layout.x)
    least_days = max(min(parameters, _ENOUGH_DAYS), _DAYS_AN_INTERVAL * len(model.interval_starts))
    if np.sum(observed) <= parameters or days < least_days:
        raise TooFewDays(f"{days + 1} days with data are too few to estimate {parameters} parameters.")


def _check_reports(
    model: Model, layout: Layout, request: CalibrationRequest, fitted: RegionData, history: RegionData
) -> None:
    """A prior, or a random walk, stands in for a report."""
    targets = (target_of(model, fitted, history, name) for name in model.fits if request.weights[name])
    reports = sum(len(target.values) for target in targets)
    without_prior = sum(
        int(slots.free.any() if model.parameter(name).interval_days else slots.free.sum())
        for name, slots in layout.slots.items()
        if not slots.prior
    )
    if reports <= max(without_prior, 1):
        raise TooFewDays(f"{reports} report(s) are too few to estimate {len(layout.x)} parameters.")
    if len(layout.x) > _MOST_AT_ONCE:
        raise TooFewDays(
            f"{len(layout.x)} parameters are over the {_MOST_AT_ONCE} that a likelihood can be fitted with."
        )
