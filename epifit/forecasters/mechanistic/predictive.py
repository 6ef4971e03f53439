"""The posterior predictive forecast is each draw's expected reports, with the likelihood's own noise."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from epifit.data.alignment import sums
from epifit.data.kinds import adds_up, is_level
from epifit.data.periods import SHORTEST_DAYS, WEEK, month_end
from epifit.data.series import RegionData, usual_span
from epifit.forecasters.mechanistic.ensemble import Ensemble
from epifit.forecasters.mechanistic.matching import renamed
from epifit.forecasters.mechanistic.plan import FitPlan
from epifit.forecasts.forecast import Forecast
from epifit.forecasts.paths.copula import dealt_out
from epifit.forecasts.paths.days import in_whole_events
from epifit.forecasts.paths.paths import Paths
from epifit.forecasts.paths.recent import paths_from
from epifit.forecasts.paths.source import Drawn
from epifit.mechanistic.inference.likelihood.distributions import drawn_reports
from epifit.mechanistic.inference.likelihood.targets import Target, target_of
from epifit.preprocessing.clean import cleaned_series
from epifit.preprocessing.weekdays import weekdays
from epifit.support.arrays import TINY, Array, Integers
from epifit.support.streams import Stream, generator

_LEAST_COVERED = 0.5  # the share of the days that a count's reports must cover
_LEAST_DUE = 0.05  # events on a day, in its counting noise
_LEAST_VARIANCE = 1e-9  # of a day's share of its week


@dataclass(frozen=True)
class _Noise:
    """It holds what lies between an expected value and a report of one series."""

    target: Target
    rng: np.random.Generator
    spread: Array | float | None  # by path, or for all
    is_rounded: bool  # each day of a path has whole events

    def added_to(self, expected: Array) -> Array:
        return drawn_reports(self.target, expected, self.spread, self.rng)


def predictive(plan: FitPlan, ensemble: Ensemble, sigma: float, horizon: int, *, dealt: bool = True) -> Forecast:
    """Give the paths of each fitted series, and of any total, rises or sum over groups that the data have.

    Draws that are not `dealt` out to the paths give one each, which repeats a forecast that was stored without paths.
    """
    request, model, history = plan.request, ensemble.system.model, plan.windows.history
    rng, today = generator(request.seed, Stream.REPORTS), plan.fitted.days - 1
    in_model_names = renamed(history, plan.names)
    by_path = dealt_out if dealt else np.asarray
    paths: dict[str, Paths] = {}
    for own_name in model.fits:
        name, target = plan.names[own_name], target_of(model, plan.fitted, in_model_names, own_name)
        of_least_squares = sigma / (request.weights[own_name] or 1) if target.distribution == "normal" else None
        spread = by_path(ensemble.values[target.spread][0]) if target.spread else of_least_squares
        noise = _Noise(target, rng, spread, is_rounded=dealt and history.reports[name].whole)
        by_day = by_path(ensemble.columns[own_name])
        if target.rises:
            paths |= _of_events(history, name, np.maximum(np.diff(by_day[today:], axis=0), 0), noise, horizon)
        elif own_name not in model.flowing:
            paths[name] = _of_values(history, name, by_day[today + 1 :], noise, horizon)
        elif is_level(history.reports[name].kind):
            ends = np.arange(today + 1, len(by_day))
            sampled = sums(by_day, ends, np.full(len(ends), model.observing[own_name].days))
            paths[name] = _of_values(history, name, sampled, noise, horizon)
        else:
            paths |= _of_events(history, name, by_day[today + 1 :], noise, horizon)
    paths |= _of_all_groups(plan, paths, horizon)
    over = None if ensemble.over is None else ensemble.over[today:]
    return replace(Forecast.of(history.end, history.step, paths), over=over)


def _of_all_groups(plan: FitPlan, paths: Mapping[str, Paths], horizon: int) -> dict[str, Paths]:
    """A flow whose groups were each fitted is their sum, path by path."""
    model, history = plan.model, plan.windows.history
    found: dict[str, Paths] = {}
    for whole in (each for each in model.summed_flows if each in plan.names):
        sources = [paths[plan.names[part]].source for part in model.groups_of(whole)]
        days = np.sum([source.days for source in sources if isinstance(source, Drawn)], axis=0)
        found |= _alike(Drawn(sources[0].last, sources[0].additive, days), history, plan.names[whole], horizon)
    return found


def _alike(source: Drawn, history: RegionData, name: str, horizon: int) -> dict[str, Paths]:
    """New events give both a count and its running total."""
    alike = (each for each in history.reports if history.origin_of(each) == history.origin_of(name))
    return {each: paths_from(source, history, each, horizon) for each in alike}


def _of_events(history: RegionData, name: str, expected: Array, noise: _Noise, horizon: int) -> dict[str, Paths]:
    """`expected` are the new events, as [day, path]."""
    daily = _reported_days(expected, history.end.toordinal(), noise)
    was_fitted_by_week = history.reports[name].step == "day" and (noise.target.spans[-1:] > 1).any()
    if was_fitted_by_week:
        daily = _with_weekdays(daily, history, name, noise.rng)
    source = Drawn(history.end.toordinal(), True, in_whole_events(daily) if noise.is_rounded else daily)
    return _alike(source, history, name, horizon)


def _of_values(history: RegionData, name: str, expected: Array, noise: _Noise, horizon: int) -> Paths:
    """A running total that was fitted by its values has each report's own error, and so its path can fall."""
    reports, origin = history.reports[name], history.end.toordinal()
    if adds_up(reports.kind) and reports.spans.sum() < _LEAST_COVERED * history.days:
        reports = replace(reports, kind="stock")  # an occasional survey does not add up over the days between
        history = replace(history, reports={**history.reports, name: reports})
    daily = noise.added_to(expected)
    daily = np.round(daily) if noise.is_rounded else daily
    if adds_up(reports.kind) and reports.usual_span > 1:
        daily = _shared_by_days(daily, _report_of_each_day(origin, len(daily), reports.usual_span))
        daily = in_whole_events(daily) if noise.is_rounded else daily
    paths = paths_from(Drawn(origin, adds_up(reports.kind), daily), history, name, horizon)
    return replace(paths, kind="stock") if reports.kind == "total" else paths


def _shared_by_days(values: Array, report_of_day: Integers) -> Array:
    """A count that the model gives as a level is that of its report's last day, and the report's days share it."""
    spans = np.bincount(report_of_day)
    return (values[spans.cumsum() - 1] / spans[:, None])[report_of_day]


def _report_of_each_day(origin: int, days: int, span: int) -> Integers:
    if span < SHORTEST_DAYS["month"]:
        return np.arange(days) // span
    return np.unique(month_end(origin + 1 + np.arange(days)), return_inverse=True)[1]


def _reported_days(expected: Array, origin: int, noise: _Noise) -> Array:
    """The noise is that of a whole report, whose days then share it."""
    span = usual_span(noise.target.spans)
    if span == 1:
        return noise.added_to(expected)
    report_of_day = _report_of_each_day(origin, len(expected), span)
    first_days = np.flatnonzero(np.diff(report_of_day, prepend=-1))
    totals = np.add.reduceat(expected, first_days)
    ratios = noise.added_to(totals) / np.maximum(totals, TINY)
    return expected * ratios[report_of_day]


def _with_weekdays(daily: Array, history: RegionData, name: str, rng: np.random.Generator) -> Array:
    """Share each week's sum among its days as the last weeks' were, with gamma noise on each share."""
    cleaned = cleaned_series(history, least_days=2).get(history.origin_of(name))
    pattern, day_noise = weekdays(cleaned, history.end) if cleaned else (np.ones(WEEK), 0.0)
    draws = daily.shape[1]
    weeks = daily[: len(daily) // WEEK * WEEK].reshape(-1, WEEK, draws)
    due = weeks * pattern[:, None]
    counting_noise = history.reports[name].whole / np.maximum(due, _LEAST_DUE)
    variance = day_noise + counting_noise + _LEAST_VARIANCE
    shares = rng.standard_gamma(1 / variance) * (due * variance)
    to_weekly_sum = weeks.sum(axis=1) / np.maximum(shares.sum(axis=1), TINY)
    return (shares * to_weekly_sum[:, None]).reshape(-1, draws)
