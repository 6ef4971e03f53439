"""The posterior predictive forecast: each draw's expected reports, with the likelihood's own noise."""

from dataclasses import dataclass, replace

import numpy as np

from epifit.calibration.ensemble import Ensemble
from epifit.data.kinds import adds_up
from epifit.data.periods import SHORTEST_DAYS, WEEK, month_end
from epifit.data.series import RECENT_REPORTS, Series
from epifit.fitting.likelihood.laws import OVERDISPERSION, noisy
from epifit.fitting.likelihood.targets import Target, target_of
from epifit.forecasting.forecast import Forecast
from epifit.forecasting.paths.copula import PATHS
from epifit.forecasting.paths.days import in_whole_events
from epifit.forecasting.paths.paths import Paths
from epifit.forecasting.paths.recent import paths_from
from epifit.forecasting.paths.source import Drawn
from epifit.forecasting.reports.calendar import weekdays
from epifit.forecasting.reports.clean import cleaned_series
from epifit.planning.matching import renamed
from epifit.planning.plan import Plan
from epifit.support.arrays import TINY, Array, Integers
from epifit.support.streams import Stream, generator

_DEALING_STEP = 619  # near the golden section of `PATHS`, and with no factor in common with it
_LEAST_DUE = 0.05  # events on a day, in its counting noise
_LEAST_VARIANCE = 1e-9  # of a day's share of its week


@dataclass(frozen=True)
class _Noise:
    """What lies between an expected value and a report of one series."""

    target: Target
    rng: np.random.Generator
    sigma: float | None  # of a normal error
    overdispersion: Array | None  # by path. With neither, the noise is Poisson's
    is_rounded: bool  # each day of a path has whole events

    def added_to(self, expected: Array) -> Array:
        if self.sigma is not None:
            return np.maximum(expected + self.sigma * self.rng.standard_normal(expected.shape), 0)
        events = self.target.events
        return noisy(expected * events, self.overdispersion, self.rng) / events


def predictive(plan: Plan, ensemble: Ensemble, sigma: float, horizon: int, *, dealt: bool = True) -> Forecast:
    """Of each fitted series, and of its running total or its rises where the data have those too.

    Draws that are not `dealt` out to the paths give one each, which repeats a forecast that was stored without paths.
    """
    request, model, history = plan.request, ensemble.system.model, plan.windows.history
    assert request.likelihood
    rng, today = generator(request.seed, Stream.REPORTS), plan.fitted.days - 1
    in_model_names = renamed(history, plan.names)
    by_path = _dealt_out if dealt else np.asarray
    is_overdispersed = request.likelihood == "negative_binomial"
    overdispersion = by_path(ensemble.values[OVERDISPERSION.name][0]) if is_overdispersed else None
    paths: dict[str, Paths] = {}
    for own_name in model.fits:
        name = plan.names[own_name]
        target = target_of(model, plan.fitted, in_model_names, own_name, request.likelihood)
        own_sigma = sigma / (request.weights[own_name] or 1) if request.likelihood == "normal" else None
        noise = _Noise(target, rng, own_sigma, overdispersion, is_rounded=dealt and history.reports[name].whole)
        expected = by_path(ensemble.columns[own_name][today:])
        if target.rises:
            paths |= _of_events(history, name, np.maximum(np.diff(expected, axis=0), 0), noise, horizon)
        elif own_name in model.flowing:
            paths |= _of_events(history, name, expected[1:], noise, horizon)
        else:
            paths[name] = _of_values(history, name, expected[1:], noise, horizon)
    return Forecast.of(history.end, history.step, paths)


def _dealt_out(by_draw: Array) -> Array:
    """Over the last axis. The draws are dealt out evenly, and so that even the first few paths come from all chains."""
    shuffled = np.arange(PATHS) * _DEALING_STEP % PATHS
    return by_draw[..., shuffled * by_draw.shape[-1] // PATHS]


def _of_events(history: Series, name: str, expected: Array, noise: _Noise, horizon: int) -> dict[str, Paths]:
    """`expected` are the new events, as [day, path]. They give both a count and its running total."""
    daily = _reported_days(expected, history.end.toordinal(), noise)
    was_fitted_by_week = history.reports[name].step == "day" and (noise.target.spans[-1:] > 1).any()
    if was_fitted_by_week:
        daily = _with_weekdays(daily, history, name, noise.rng)
    source = Drawn(history.end.toordinal(), True, in_whole_events(daily) if noise.is_rounded else daily)
    alike = (each for each in history.reports if history.origin_of(each) == history.origin_of(name))
    return {each: paths_from(source, history, each, horizon) for each in alike}


def _of_values(history: Series, name: str, expected: Array, noise: _Noise, horizon: int) -> Paths:
    """A running total that was fitted by its values has each report's own error, and so its path can fall."""
    reports, daily = history.reports[name], noise.added_to(expected)
    source = Drawn(history.end.toordinal(), adds_up(reports.kind), np.round(daily) if noise.is_rounded else daily)
    paths = paths_from(source, history, name, horizon)
    return replace(paths, kind="stock") if reports.kind == "total" else paths


def _reported_days(expected: Array, origin: int, noise: _Noise) -> Array:
    """The noise is that of a whole report, whose days then share it."""
    spans = noise.target.spans
    span = int(np.median(spans[-RECENT_REPORTS:])) if len(spans) else 1
    if span == 1:
        return noise.added_to(expected)
    days = np.arange(len(expected))
    report_of_day: Integers = days // span
    if span >= SHORTEST_DAYS["month"]:
        _, report_of_day = np.unique(month_end(origin + 1 + days), return_inverse=True)
    first_days = np.flatnonzero(np.diff(report_of_day, prepend=-1))
    totals = np.add.reduceat(expected, first_days)
    ratios = noise.added_to(totals) / np.maximum(totals, TINY)
    return expected * ratios[report_of_day]


def _with_weekdays(daily: Array, history: Series, name: str, rng: np.random.Generator) -> Array:
    """Each week's sum is shared among its days as the last weeks' were, with a gamma law's noise on each share."""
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
