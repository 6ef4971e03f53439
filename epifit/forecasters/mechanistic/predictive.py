"""The posterior predictive forecast is each draw's expected reports, with the likelihood's own noise."""

from dataclasses import replace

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
from epifit.forecasts.paths.paths import Paths, paths_from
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


class Predictive:
    """It draws the reports of one forecast. The draws are dealt out to the paths."""

    def __init__(self, plan: FitPlan, ensemble: Ensemble, sigma: float, horizon: int) -> None:
        """`sigma` is that of a normal error under least squares."""
        self._plan, self._ensemble, self._sigma, self._horizon = plan, ensemble, sigma, horizon
        self._history, self._today = plan.windows.history, plan.fitted.days - 1
        self._origin, self._rng = self._history.end.toordinal(), generator(plan.request.seed, Stream.REPORTS)

    def forecast(self) -> Forecast:
        """Give the paths of each fitted series, and of any total, rises or sum over groups that the data have."""
        plan, model, over = self._plan, self._ensemble.system.model, self._ensemble.over
        in_model_names = renamed(self._history, plan.names)
        paths: dict[str, Paths] = {}
        for series in model.fits:
            paths |= self._of_series(target_of(model, plan.fitted, in_model_names, series))
        for whole in (each for each in plan.model.summed_flows if each in plan.names):
            sources = [paths[plan.names[part]].source for part in plan.model.groups_of(whole)]
            days = np.sum([source.days for source in sources if isinstance(source, Drawn)], axis=0)
            paths |= self._alike(Drawn(self._origin, sources[0].additive, days), plan.names[whole])
        forecast = Forecast.of(self._history.end, self._history.step, paths)
        return replace(forecast, over=None if over is None else over[self._today :])

    def by_path(self, by_draw: Array) -> Array:
        return dealt_out(by_draw)

    def is_rounded(self, name: str) -> bool:
        """Say whether each day of that series' paths has whole events."""
        return self._history.reports[name].whole

    def _of_series(self, target: Target) -> dict[str, Paths]:
        model, name, today = self._ensemble.system.model, self._plan.names[target.series], self._today
        by_day = self.by_path(self._ensemble.columns[target.series])
        if target.rises:
            return self._of_events(target, name, np.maximum(np.diff(by_day[today:], axis=0), 0))
        if target.series not in model.flowing:
            return self._of_values(target, name, by_day[today + 1 :])
        if not is_level(self._history.reports[name].kind):
            return self._of_events(target, name, by_day[today + 1 :])
        ends, sampled_days = np.arange(today + 1, len(by_day)), model.observing[target.series].days
        return self._of_values(target, name, sums(by_day, ends, np.full(len(ends), sampled_days)))

    def _reported(self, target: Target, expected: Array) -> Array:
        spread: Array | float | None = None
        if target.spread:
            spread = self.by_path(self._ensemble.values[target.spread][0])
        elif target.distribution == "normal":
            spread = self._sigma / (self._plan.request.weights[target.series] or 1)
        return drawn_reports(target, expected, spread, self._rng)

    def _of_events(self, target: Target, name: str, expected: Array) -> dict[str, Paths]:
        """`expected` are the new events, as [day, path]. The noise is that of a whole report, whose days share it."""
        if (span := usual_span(target.spans)) == 1:
            daily = self._reported(target, expected)
        else:
            report_of_day = _report_of_each_day(self._origin, len(expected), span)
            totals = np.add.reduceat(expected, np.flatnonzero(np.diff(report_of_day, prepend=-1)))
            daily = expected * (self._reported(target, totals) / np.maximum(totals, TINY))[report_of_day]
        was_fitted_by_week = self._history.reports[name].step == "day" and (target.spans[-1:] > 1).any()
        if was_fitted_by_week:
            daily = _with_weekdays(daily, self._history, name, self._rng)
        return self._alike(Drawn(self._origin, True, in_whole_events(daily) if self.is_rounded(name) else daily), name)

    def _of_values(self, target: Target, name: str, expected: Array) -> dict[str, Paths]:
        """A running total that was fitted by its values has each report's own error, and so its path can fall."""
        history, reports, is_rounded = self._history, self._history.reports[name], self.is_rounded(name)
        if adds_up(reports.kind) and reports.spans.sum() < _LEAST_COVERED * history.days:
            reports = replace(reports, kind="stock")  # an occasional survey does not add up over the days between
            history = replace(history, reports={**history.reports, name: reports})
        daily = self._reported(target, expected)
        daily = np.round(daily) if is_rounded else daily
        if adds_up(reports.kind) and reports.usual_span > 1:
            daily = _shared_by_days(daily, _report_of_each_day(self._origin, len(daily), reports.usual_span))
            daily = in_whole_events(daily) if is_rounded else daily
        paths = paths_from(Drawn(self._origin, adds_up(reports.kind), daily), history, name, self._horizon)
        return {name: replace(paths, kind="stock") if reports.kind == "total" else paths}

    def _alike(self, source: Drawn, name: str) -> dict[str, Paths]:
        """New events give both a count and its running total."""
        history = self._history
        alike = (each for each in history.reports if history.origin_of(each) == history.origin_of(name))
        return {each: paths_from(source, history, each, self._horizon) for each in alike}


def _shared_by_days(values: Array, report_of_day: Integers) -> Array:
    """A count that the model gives as a level is that of its report's last day, and the report's days share it."""
    spans = np.bincount(report_of_day)
    return (values[spans.cumsum() - 1] / spans[:, None])[report_of_day]


def _report_of_each_day(origin: int, days: int, span: int) -> Integers:
    if span < SHORTEST_DAYS["month"]:
        return np.arange(days) // span
    return np.unique(month_end(origin + 1 + np.arange(days)), return_inverse=True)[1]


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
