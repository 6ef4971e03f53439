"""The days set a document's intervals, and the reports some bounds and priors, so that it serves any count or rate."""

from dataclasses import replace

import numpy as np

from epifit.data.series import TimeSeries
from epifit.mechanistic.models.declaration import Depletion, Model, Parameter, Setting
from epifit.mechanistic.models.options import Options
from epifit.mechanistic.models.priors import Prior
from epifit.support.errors import InputError

_MONTH_DAYS = 30
NOMINAL_POPULATION = 10_000_000  # where the data have none. Only its product with the reported share matters
USUAL_BOUNDS = {"reported_share": (1e-7, 1.0), "first_reports": (1e-4, 1e7)}  # until data are seen

_WAVE_DAYS = 91
_WAVE_SHARE = 0.06  # of the population, infected in the data's largest wave: the median before its shape is seen
_SHARE_SIGMA = 2.2  # of that share's logarithm
_MOST_SEEN = 0.25  # a wave with more reports than this for each person counts visits or episodes, and not people
_WIDEST = 300  # times its median, where nothing else bounds the reported share
_LEAST_WAVE = 20  # times the least report
_LEAST_REPORT = 1e-3  # of the largest wave, where the reports are no counts
_FIRST_DAYS = 14
# The first reports' bounds, and their prior's mean and deviation, as factors on those days' mean.
_FIRST_UNDER, _FIRST_OVER, _FIRST_MEAN, _FIRST_SD = 1000, 100, 1.5, 2


def specialised(model: Model, _: Options, setting: Setting) -> Model:
    is_monthly = model.by_week and setting.history is not None and setting.history.step == "month"
    for parameter in model.parameters:
        if parameter.interval_days:
            days = max(parameter.interval_days, _MONTH_DAYS) if is_monthly else parameter.interval_days
            model = _with_intervals(model, replace(parameter, interval_days=days), setting.days)
    return sized_by_data(model, setting)


def _with_intervals(model: Model, parameter: Parameter, days: int) -> Model:
    """Give a parameter a value for each interval from the first day.

    A last one of under half the length joins the one before.
    """
    length = parameter.interval_days
    assert length
    starts = range(0, max(days - 1 - length // 2, 1), length)
    dated = dict.fromkeys(starts, float(parameter.guess) if parameter.fixed else None)
    return model.changing(parameter.name, interval_days=length, dated=dated)


def sized_parameter(model: Model, role: str) -> str | None:
    """Give the name of the one whose `from_data` is that."""
    declared = model.document.parameters if model.document else {}
    return next((name for name, each in declared.items() if each.from_data == role), None)


def sized_by_data(model: Model, setting: Setting) -> Model:
    """Size them from the reports of the first flow that is fitted."""
    share, first = sized_parameter(model, "reported_share"), sized_parameter(model, "first_reports")
    history = setting.history
    flows = [name for name in model.fits if name in model.flowing and history and name in history.reports]
    if not (history and flows and (share or first)):
        return model
    events = history.events(flows[0])
    shown = events.rows(events.days >= setting.start.toordinal())
    if not len(shown.days):
        return model
    totals = np.append(0, np.cumsum(np.maximum(events.values, 0)))
    largest = float((totals[1:] - totals[np.searchsorted(events.days, events.days - _WAVE_DAYS, "right")]).max())
    least = 1.0 if events.whole else _LEAST_REPORT * largest or 1.0
    if first:
        model = _with_first_reports(model, first, shown, least)
    if share:
        wave = max(largest, _LEAST_WAVE * least) / setting.population
        model = _with_reported_share(model, share, wave, events.whole)
        model = replace(model, depletion=_depletion(model, share, shown, setting))
    return model


def _with_first_reports(model: Model, name: str, shown: TimeSeries, least: float) -> Model:
    are_first = np.cumsum(shown.spans) <= max(_FIRST_DAYS, shown.spans[0])
    daily = max(float(np.mean(shown.values[are_first]) / shown.spans[0]), least / _FIRST_DAYS)
    prior = Prior(distribution="lognormal", mean=_FIRST_MEAN * daily, sd=_FIRST_SD * daily)
    return _sized(model, name, (daily / _FIRST_UNDER, daily * _FIRST_OVER), daily, prior)


def _with_reported_share(model: Model, name: str, wave: float, counts_people: bool) -> Model:
    """`wave` is the largest wave's reports for each person.

    It may have infected most people, of whom few were seen, and be ending for that reason. Or it may have infected few.
    The prior is wide enough for both, and the shape of the curve then weighs them.
    """
    median = wave / _WAVE_SHARE
    most = 1 if counts_people and wave < _MOST_SEEN else _WIDEST * median
    mean = median * np.exp(_SHARE_SIGMA**2 / 2)
    prior = Prior(distribution="lognormal", mean=mean, sd=mean * np.sqrt(np.expm1(_SHARE_SIGMA**2)))
    return _sized(model, name, (wave, most), min(median, most / 2), prior)


def _sized(model: Model, name: str, bounds: tuple[float, float], guess: float, prior: Prior) -> Model:
    """What the document itself says of the parameter stands."""
    assert model.document
    given = model.document.parameters[name]
    if given.value is not None:
        return model
    lower = bounds[0] if given.min is None else given.min
    upper = bounds[1] if given.max is None else given.max
    if lower >= upper:
        cause = f"The reports put {name} from {bounds[0]:g} to {bounds[1]:g}, which its own bound leaves out."
        raise InputError(f"parameters.{name}", cause, "Give the model both its min and its max, or neither.")
    guess = given.prior.mean if given.prior else guess
    for part in model.parts_of(name):
        model = model.changing(part, bounds=(lower, upper), guess=guess, prior=given.prior or prior)
    return model


def _depletion(model: Model, share: str, shown: TimeSeries, setting: Setting) -> Depletion | None:
    """Reports stand in for the infections so far, at the middle of each interval of the transmission rate.

    It only helps the sampler along, so the stays need not be right, and are left out where they have other names.
    """
    transmitting = frozenset().union(*(flow.rate.names for flow in model.formulas if flow.infectious))
    rate = next((each for each in model.parameters if each.interval_days and each.name in transmitting), None)
    if rate is None:
        return None
    assert rate.dated and rate.interval_days
    stays = {each.name: float(each.guess) for each in model.parameters if each.name.endswith("_days")}
    infectious_from = setting.start.toordinal() + np.array(list(rate.dated)) + rate.interval_days / 2
    since = infectious_from[:, None] + stays.get("latent_days", 0) - shown.days
    come_in = np.clip(since / shown.spans + 1, 0, 1)
    still_immune = np.exp(-np.maximum(since, 0) / (stays.get("immunity_days") or np.inf))
    immune = (come_in * still_immune) @ np.maximum(shown.values, 0)
    return Depletion(rate.name, share, immune / setting.population)
