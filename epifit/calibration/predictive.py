"""The posterior predictive forecast: each draw's expected reports, with the likelihood's own noise."""

from collections.abc import Callable

import numpy as np

from epifit.calibration.ensemble import Ensemble, quantiles
from epifit.data.alignment import sums
from epifit.data.kinds import adds_up
from epifit.data.periods import month_end
from epifit.data.series import Series
from epifit.fitting.likelihood.laws import OVERDISPERSION, noisy
from epifit.fitting.likelihood.targets import Target, target_of
from epifit.forecasting.outlook import period_ends, weekdays
from epifit.forecasting.projection import signals
from epifit.forecasting.quantiles import LEVELS, Forecast, Tables
from epifit.planning.matching import renamed
from epifit.planning.plan import Plan
from epifit.support.arrays import Array, Integers, significant


def predictive(plan: Plan, ensemble: Ensemble, sigma: float, horizon: int) -> Forecast:
    """Of each fitted series, and of its running total or its rises where the data have those too."""
    request, model, history = plan.request, ensemble.system.model, plan.windows.history
    assert request.likelihood
    rng, own, today = np.random.default_rng([request.seed, 7]), renamed(history, plan.names), plan.fitted.days - 1
    phi, tables = ensemble.values[OVERDISPERSION.name][0] if request.likelihood == "negative_binomial" else None, {}
    for name in model.fits:
        target, shown = target_of(model, plan.fitted, own, name, request.likelihood), plan.names[name]

        def reported(expected: Array, target: Target = target) -> Array:
            if request.likelihood != "normal":
                return noisy(expected * target.events, phi, rng) / target.events
            return np.maximum(
                expected + sigma / (request.weights[target.series] or 1) * rng.standard_normal(expected.shape), 0
            )

        expected = ensemble.columns[name][today:]
        if not (target.rises or name in model.flowing):
            tables[shown] = _tables(history, shown, reported(expected[1:]), horizon)
            continue
        daily = _reported_days(
            np.maximum(np.diff(expected, axis=0), 0) if target.rises else expected[1:], history, target, reported
        )
        if history.reports[shown].step == "day" and target.spans[-1:] > 1:
            daily = _with_weekdays(daily, history, shown, rng)
        for other in (other for other in history.reports if history.origin_of(other) == history.origin_of(shown)):
            total = history.reports[other].kind == "total"
            tables[other] = _tables(
                history, other, history.latest(other) + daily.cumsum(axis=0) if total else daily, horizon
            )
    return Forecast.of(history.end, history.step, tables)


def _reported_days(expected: Array, history: Series, target: Target, reported: Callable[[Array], Array]) -> Array:
    """The noise is that of a whole report, whose days then share it."""
    span, origin = int(np.median(target.spans[-9:])) if len(target.spans) else 1, history.end.toordinal()
    if span == 1:
        return reported(expected)
    days = np.arange(len(expected))
    report: Integers = np.unique(month_end(origin + 1 + days), return_inverse=True)[1] if span >= 28 else days // span
    totals = np.add.reduceat(expected, np.flatnonzero(np.diff(report, prepend=-1)))
    return expected * (reported(totals) / np.maximum(totals, 1e-300))[report]


def _with_weekdays(daily: Array, history: Series, name: str, rng: np.random.Generator) -> Array:
    """Each week's sum is shared among its days as the last weeks' were."""
    cleaned = signals(history, 2).get(history.origin_of(name))
    pattern, noise = weekdays(cleaned, history.end) if cleaned else (np.ones(7), 0.0)
    weeks = daily[: len(daily) // 7 * 7].reshape(-1, 7, daily.shape[1])
    due = weeks * pattern[:, None]
    shares = rng.standard_gamma(1 / (noise + 1 / np.maximum(due, 0.05) * history.reports[name].whole + 1e-9))
    shares *= due * (noise + 1 / np.maximum(due, 0.05) * history.reports[name].whole + 1e-9)
    return (shares * (weeks.sum(axis=1) / np.maximum(shares.sum(axis=1), 1e-300))[:, None]).reshape(-1, daily.shape[1])


def _tables(history: Series, name: str, daily: Array, horizon: int) -> Tables:
    weeks, months = period_ends(history.end, horizon)
    reports, origin = history.reports[name], history.end.toordinal()
    if adds_up(reports.kind):
        lengths = np.diff(months, prepend=0)
        past = reports.values[reports.days > month_end(np.array(origin + 1), -1)].sum()
        parts = daily[:horizon], sums(daily, weeks - 1, np.full(len(weeks), 7)), sums(daily, months - 1, lengths)
        parts[2][:1] += past
    else:
        parts = daily[:horizon], daily[weeks - 1], daily[months - 1]
    return Tables(*(significant(quantiles(part, LEVELS)) for part in parts))
