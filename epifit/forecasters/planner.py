"""Making a plan: the steps that every model shares."""

from dataclasses import replace

import numpy as np

from epifit.data.dataset import Dataset
from epifit.data.kinds import BUILT_IN
from epifit.data.named import NamedData
from epifit.data.periods import month_end
from epifit.data.series import RegionData
from epifit.forecasters.auto.forecaster import HISTORY_DAYS
from epifit.forecasters.auto.options import AUTO
from epifit.forecasters.mechanistic.footprint import check_footprint
from epifit.forecasters.mechanistic.observing import distribution_of
from epifit.forecasters.mechanistic.planning import with_variants
from epifit.forecasters.plan import Plan
from epifit.forecasters.requests import CalibrationRequest, Template
from epifit.forecasters.template import check_template
from epifit.forecasters.windows import window_field, windows_of
from epifit.mechanistic.models.declaration import Entry, Model
from epifit.mechanistic.models.from_data import sized_parameter
from epifit.preprocessing.clean import LEAST_DAYS, cleaned_series, current
from epifit.support.errors import InputError
from epifit.support.limits import NO_LIMITS, Limits

_USUAL_MONTHS_AHEAD = 3


def plan_on(source: NamedData, request: CalibrationRequest, limits: Limits) -> Plan:
    """With the data's name and version written into the request, so that it can be repeated."""
    pinned = request.model_copy(update={"dataset": source.name, "data_version": source.version})
    planned = plan(_with_disease(pinned, source.disease), source.data, limits)
    return _of_source(planned, source)


def _of_source(planned: Plan, source: NamedData) -> Plan:
    return replace(
        planned,
        source_warnings=source.warnings,
        credit_line=source.credit_line,
        excluded_seasons=source.excluded_seasons,
    )


def stored_plan(source: NamedData, request: CalibrationRequest) -> Plan:
    """Make the plan of a calibration that has succeeded. Neither today's limits nor today's forecaster refuses it."""
    planned = _unjudged(request, source.data, NO_LIMITS)
    return _of_source(planned, source)


def _with_disease(request: CalibrationRequest, disease: str | None) -> CalibrationRequest:
    """The dataset's, unless the request has its own disease or interval."""
    has_its_own = request.options.get("disease") or "generation_interval" in request.options
    if request.model != AUTO.name or has_its_own or not disease:
        return request
    return request.model_copy(update={"options": request.options | {"disease": disease}})


def plan(request: CalibrationRequest, dataset: Dataset, limits: Limits) -> Plan:
    planned = _unjudged(request, dataset, limits)
    if not isinstance(planned.entry, Model):
        _check_forecastable(request, planned.fitted)
    check_footprint(planned)
    return planned


def _unjudged(request: CalibrationRequest, dataset: Dataset, limits: Limits) -> Plan:
    """Make the plan, whether or not a statistical forecaster can use its reports."""
    entry, options = check_template(request, limits)
    if isinstance(entry, Model):
        windows = windows_of(request, dataset, entry.default_days, compartmental=True)
    else:
        windows = windows_of(request, dataset, HISTORY_DAYS, compartmental=False)
    fitted = windows.fitted
    population = request.population or fitted.population
    _check_population(population, windows.history, entry, request)
    defaults = {
        "region": fitted.region,
        "population": population,
        "end": windows.end,
        "start": fitted.start,
        "window_days": None,
        "horizon_days": _horizon(request, fitted, limits),
        "options": options.model_dump(mode="json"),
    }
    outline = Plan(request.model_copy(update=defaults), entry, dataset, windows, limits)
    if isinstance(entry, Model):
        return with_variants(outline, request, entry, options)
    # A statistical forecast learns from all that it is shown, so its history is the fitted days alone.
    cut_short = fitted.start > windows.history.start
    return replace(outline, windows=replace(windows, history=fitted, cut_short=cut_short))


def _horizon(template: Template, fitted: RegionData, limits: Limits) -> int:
    """Give the days to forecast. Monthly data are forecast to a month's end, and by default for three months."""
    if fitted.step != "month" or not template.horizon_days:
        return template.horizon_days
    origin = np.array(fitted.end.toordinal())
    if template.has_horizon:
        last_day = month_end(origin + template.horizon_days)
    else:
        last_day = month_end(origin, _USUAL_MONTHS_AHEAD)
    return min(int(last_day - origin), limits.max_horizon_days)


def _check_population(population: int | None, history: RegionData, entry: Entry, request: CalibrationRequest) -> None:
    if population is None:
        if isinstance(entry, Model) and not sized_parameter(entry, "reported_share"):
            cause = f"The dataset has no population for {history.region}."
            raise InputError("population", cause, "Give it in the request, or upload the data with one.")
        return
    for name in _bounded_by_population(history, entry, request):
        most = history.reports[name].values.max()
        if population <= most:
            cause = f"{population:,} is not above the {most:,.0f} {name} reported by {history.end}."
            raise InputError("population", cause, "Give the whole population of the region, in people.")


def _bounded_by_population(history: RegionData, entry: Entry, request: CalibrationRequest) -> list[str]:
    """Over several seasons a total counts people more than once, which matters only to a model that starts from it."""
    if isinstance(entry, Model):
        are_people = (name for name, reports in history.reports.items() if name in BUILT_IN or reports.whole)
        return [
            name
            for name in are_people
            if name in entry.observes and distribution_of(name, request, entry) != "lognormal"
        ]
    return [
        name
        for name, reports in history.reports.items()
        if request.population and name in BUILT_IN and reports.whole and reports.kind in ("count", "stock")
    ]


def forecastable(series: RegionData) -> bool:
    return bool(current(cleaned_series(series), series))


def _check_forecastable(request: CalibrationRequest, fitted: RegionData) -> None:
    if not forecastable(fitted):
        cause = (
            f"A forecast needs a series whose reports span {LEAST_DAYS} days and reach into the last "
            f"four weeks, and {fitted.start} to {fitted.end} has none."
        )
        raise InputError(window_field(request), cause, "Use more days, or an earlier end.")
