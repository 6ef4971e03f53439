"""What-if runs from `auto`'s forecast, by the renewal equation."""

from datetime import date, timedelta

import numpy as np

from epifit.arrays import Array, significant
from epifit.data.alignment import Trajectory, sums
from epifit.data.kinds import Step, adds_up
from epifit.data.series import Series
from epifit.dynamics.indicators import peak_of
from epifit.errors import InputError
from epifit.forecasting.generation import moments
from epifit.forecasting.quantiles import LEVELS, MEDIAN, Forecast, Tables
from epifit.forecasting.renewal import Renewal
from epifit.scenarios.changes import ScaleTransmission
from epifit.scenarios.requests import UNCHANGED, Range, Scenario, ScenarioRequest, ScenarioRun, Summary, compare

_EDGES = [LEVELS.index(0.05), LEVELS.index(0.95)]


def run_on_forecast(
    series: Series, forecast: Forecast, trajectory: Trajectory, renewal: Renewal, request: ScenarioRequest, horizon: int
) -> list[ScenarioRun]:
    """The unchanged run, then each scenario. The forecast must reach the horizon."""
    name, flow = renewal.series, adds_up(series.reports[renewal.series].kind)
    daily = forecast.daily[name][:horizon]
    ends = {
        step: forecast.days(step, np.arange(1, len(forecast.by(step).get(name, ())) + 1)) - forecast.origin.toordinal()
        for step in ("week", "month")
    }
    ends = {step: days[days <= horizon] for step, days in ends.items()}
    smooth = _without_weekdays(daily)
    mean, sd = moments(np.array(renewal.weights) / sum(renewal.weights))
    standing = (
        f"{name} follows the renewal equation, with a generation interval of {mean:.1f} days (sd {sd:.1f}). Its R is "
        "otherwise as the forecast implies: a change leaves immunity as it was, and shows in reports with no delay."
    )
    runs: list[ScenarioRun] = []
    for number, scenario in enumerate([None, *request.scenarios], -1):
        factors = _factors(scenario, forecast.origin, horizon, f"scenarios.{number}")
        ratios = renewal.ratios(smooth, factors)

        def over(step: str, rows: Array, ratios: Array = ratios) -> Array:
            last, spans = ends[step] - 1, np.diff(ends[step], prepend=0)
            weights = smooth + 1e-300
            return rows[: len(last)] * (
                sums(weights * ratios, last, spans) / sums(weights, last, spans) if flow else ratios[last]
            )

        tables = Tables(
            daily * ratios, over("week", forecast.weekly[name]), over("month", forecast.monthly.get(name, daily[:0]))
        )
        tables = tables.each(lambda rows: significant(np.sort(rows, axis=1)))
        own, totals = Forecast.of(forecast.origin, forecast.step, {name: tables}), (smooth * ratios).sum(axis=0)
        summary = _summary(series, name, own, np.sort(totals) if flow else None)
        gained = {"cases": _range(np.sort(totals - smooth.sum(axis=0)))} if flow else {}
        assumptions = [*(change.describe() for change in (scenario.changes if scenario else ())), standing]
        if scenario and not smooth[:, MEDIAN].any():
            assumptions.append("The forecast is 0, so scaling transmission changes nothing.")
        comparison = compare(summary, runs[0].summary if runs else summary, gained)
        rows = _trajectory(trajectory, own, name, factors)
        runs.append(
            ScenarioRun(
                scenario.name if scenario else UNCHANGED,
                scenario.changes if scenario else [],
                assumptions,
                summary,
                comparison,
                rows,
                own,
            )
        )
    return runs


def _without_weekdays(daily: Array) -> Array:
    if len(daily) < 7:
        return daily + daily.mean(axis=0) * 1e-3
    weeks = sums(daily, np.arange(6, len(daily)), np.full(len(daily) - 6, 7)) / 7
    return np.pad(weeks, ((3, 3), (0, 0)), "edge")


def _factors(scenario: Scenario | None, origin: date, horizon: int, field: str) -> Array:
    factors, last = np.ones(horizon), origin + timedelta(days=horizon)
    for index, change in enumerate(scenario.changes if scenario else ()):
        where = f"{field}.changes.{index}"
        if not isinstance(change, ScaleTransmission):
            raise InputError(
                f"{where}.type",
                "auto has no parameters to set.",
                "Use scale_transmission, or fit a model such as seirs.",
            )
        if change.start and not origin <= change.start <= last:
            raise InputError(
                f"{where}.start", f"{change.start} is outside the days that can change.", f"Choose {origin} to {last}."
            )
        if change.end and change.end <= origin:
            raise InputError(f"{where}.end", f"{change.end} is before the forecast starts.", "Give a later end.")
        factors[max(((change.start or origin) - origin).days - 1, 0) : ((change.end or last) - origin).days] *= (
            change.factor
        )
    return factors


def _range(quantiles: Array) -> Range:
    return Range(lower=quantiles[_EDGES[0]], upper=quantiles[_EDGES[1]])


def _summary(series: Series, name: str, forecast: Forecast, totals: Array | None) -> Summary:
    """`cases` are the series' events so far and to the horizon."""
    step: Step = "month" if forecast.step == "month" else "week"
    medians = forecast.by(step)[name][:, MEDIAN]
    peak = peak_of(medians, date.min) if len(medians) else None
    row = (peak.date - date.min).days if peak else 0
    peak = peak if row else None  # a forecast that only falls has its peak behind it
    so_far = float(series.reports[name].values.sum())
    intervals = {"cases": _range(so_far + totals)} if totals is not None else {}
    return Summary(
        peak=peak.value if peak else None,
        peak_date=date.fromordinal(int(forecast.days(step, np.array(row + 1)))) if peak else None,
        deaths=None,
        cases=None if totals is None else so_far + totals[MEDIAN],
        final_size=None,
        intervals=intervals | ({"peak": _range(forecast.by(step)[name][row])} if peak else {}),
    )


def _trajectory(past: Trajectory, forecast: Forecast, name: str, factors: Array) -> Trajectory:
    """The past as it was, and then the median with its 90% interval."""
    origin, rows = forecast.origin.toordinal(), forecast.by(forecast.step)[name]
    days, before = forecast.days(forecast.step, np.arange(1, len(rows) + 1)), past.days <= origin
    rt = np.interp(days, past.days, past.columns["rt"]) * factors[days - origin - 1]
    ahead = {name: rows[:, MEDIAN], f"{name}_lower": rows[:, _EDGES[0]], f"{name}_upper": rows[:, _EDGES[1]], "rt": rt}
    columns = {
        column: np.append(past.columns.get(column, np.full(len(before), np.nan))[before], values)
        for column, values in ahead.items()
    }
    return Trajectory(np.append(past.days[before], days), columns, forecast.step)
