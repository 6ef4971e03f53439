"""What-if runs from `auto`'s forecast, by the renewal equation."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from epifit.data.alignment import Trajectory, sums
from epifit.data.kinds import Step, adds_up
from epifit.data.periods import HALF_WEEK, WEEK, forecast_step
from epifit.data.series import Reports, Series
from epifit.dynamics.indicators import peak_of
from epifit.forecasting.quantiles import CHANCES, LOWER, MEDIAN, UPPER, Forecast, PeriodTables, pooled
from epifit.forecasting.reports.cleaned import Cleaned
from epifit.forecasting.rt.generation import moments
from epifit.forecasting.rt.renewal import Renewal
from epifit.scenarios.changes import Change, ScaleTransmission
from epifit.scenarios.courses import Courses, Ratios
from epifit.scenarios.requests import UNCHANGED, Ahead, Range, ScenarioRequest, ScenarioRun, Summary, compare
from epifit.scenarios.susceptible import HISTORY_MULTIPLE, READINGS, Susceptible, susceptible
from epifit.support.arrays import TINY, Array, Integers, significant
from epifit.support.errors import InputError

_LEAST_DAY_SHARE = 1e-3  # of the mean day, for a weekday with no reports in a forecast of under a week
_LANE_CHANCES = np.repeat(CHANCES, READINGS)


@dataclass(frozen=True)
class StartingPoint:
    """What the scenarios of one calibration start from."""

    series: Series
    cleaned: Cleaned  # the series whose transmission is changed
    population: int | None
    renewal: Renewal
    trajectory: Trajectory
    forecast: Forecast  # up to the scenarios' horizon
    served_days: int  # of it, which the calibration itself gave


@dataclass(frozen=True)
class _Run:
    forecast: Forecast
    totals: Array | None  # by lane, up to the horizon, of a series that adds up
    summary: Summary
    trajectory: Trajectory


def run_on_forecast(base: StartingPoint, request: ScenarioRequest, horizon: int) -> list[ScenarioRun]:
    """The unchanged run, then each scenario."""
    smooth = _without_weekdays(base.forecast.daily[base.renewal.series][:horizon])
    people = susceptible(base.cleaned, np.array(base.renewal.weights), smooth[: base.served_days], base.population)
    courses, standing = Courses(base.renewal, smooth, base.served_days, people), _standing(base, people, horizon)
    unchanged = _run(base, smooth, courses.under(np.ones(horizon)))
    runs = [_reported(UNCHANGED, [], standing, unchanged, unchanged)]
    for number, scenario in enumerate(request.scenarios):
        factors = _factors(scenario.changes, base.forecast.origin, horizon, f"scenarios.{number}")
        assumptions = [*(change.describe() for change in scenario.changes), *standing]
        if not smooth[:, MEDIAN].any():
            assumptions.append("The forecast is 0, so scaling transmission changes nothing.")
        changed = _run(base, smooth, courses.under(factors))
        runs.append(_reported(scenario.name, scenario.changes, assumptions, changed, unchanged))
    return runs


def _run(base: StartingPoint, smooth: Array, course: Ratios) -> _Run:
    name, step = base.renewal.series, base.forecast.step
    reports = base.series.reports[name]
    lanes = _changed_tables(base.forecast, name, reports, smooth, course.incidence)
    forecast = Forecast.of(base.forecast.origin, step, {name: lanes.each(lambda rows: significant(_quantiles(rows)))})
    totals = _totals(lanes, step) if adds_up(reports.kind) else None
    summary = _summary(reports, name, forecast, None if totals is None else _quantiles(totals))
    rt_factors = _quantiles(course.reproduction)[:, MEDIAN]
    return _Run(forecast, totals, summary, _trajectory(base.trajectory, forecast, name, rt_factors))


def _reported(name: str, changes: list[Change], assumptions: list[str], run: _Run, unchanged: _Run) -> ScenarioRun:
    comparison = compare(run.summary, unchanged.summary)
    if run.totals is not None and unchanged.totals is not None:
        gained = _quantiles(run.totals - unchanged.totals)
        comparison.cases, comparison.intervals = gained[MEDIAN], {"cases": _range(gained)}
    return ScenarioRun(name, changes, assumptions, run.summary, comparison, run.trajectory, run.forecast)


def _quantiles(lanes: Array) -> Array:
    return pooled(lanes, _LANE_CHANCES)


def _standing(base: StartingPoint, people: Susceptible, horizon: int) -> list[str]:
    name, weights = base.renewal.series, np.array(base.renewal.weights)
    mean, sd = moments(weights / weights.sum())
    renewal = (
        f"{name} follows the renewal equation, with a generation interval of {mean:.1f} days (sd {sd:.1f}). Its R is "
        "otherwise as the forecast implies, and a change shows in reports with no delay."
    )
    if people.of_population:
        lowest, highest = people.pools[MEDIAN, [0, -1]] / (base.population or 1)
        bound = (
            f"Infection uses up the susceptible among {base.population:,} people, who stay immune for about a year. "
            f"The share that is reported is unknown, and the curve allows {lowest:.2g} to {highest:.2g}."
        )
    else:
        reason = (
            f"{name} cannot be set against the population, being a rate, a level, or more reports than there are people"
            if base.population
            else "There is no population"
        )
        bound = (
            f"{reason}, so the run is bounded by its own history: the susceptible can give at most "
            f"{HISTORY_MULTIPLE} times the reports of its worst year, forecast included."
        )
    later = f"Past the calibration's {base.served_days} days, that holds for the unchanged run too."
    return [renewal, f"{bound} {later}" if horizon > base.served_days else bound]


def _changed_tables(forecast: Forecast, name: str, reports: Reports, smooth: Array, ratios: Array) -> PeriodTables:
    """With a column for each lane in place of each level."""
    shares = np.repeat(smooth + TINY, READINGS, axis=1)

    def changed(step: Step) -> Array:
        rows = forecast.by(step).get(name, smooth[:0])
        ends: Integers = forecast.days(step, np.arange(1, len(rows) + 1)) - forecast.origin.toordinal()
        ends = ends[ends <= len(ratios)]
        last, spans = ends - 1, np.diff(ends, prepend=0)
        if adds_up(reports.kind):
            within: Array = sums(shares * ratios, last, spans) / sums(shares, last, spans)
        else:
            within = ratios[last]
        return np.minimum(np.repeat(rows[: len(ends)], READINGS, axis=1) * within, reports.ceiling)

    return PeriodTables(changed("day"), changed("week"), changed("month"))


def _totals(lanes: PeriodTables, step: Step) -> Array:
    """Up to the horizon. A day of daily data has noise of its own, which cancels within its week."""
    if step != "day":
        return lanes.daily.sum(axis=0)
    return lanes.weekly.sum(axis=0) + lanes.daily[WEEK * len(lanes.weekly) :].sum(axis=0)


def _without_weekdays(daily: Array) -> Array:
    """The mean of the week around each day."""
    if len(daily) < WEEK:
        return daily + daily.mean(axis=0) * _LEAST_DAY_SHARE
    week_ends = np.arange(WEEK - 1, len(daily))
    means = sums(daily, week_ends, np.full(len(week_ends), WEEK)) / WEEK
    return np.pad(means, ((HALF_WEEK, HALF_WEEK), (0, 0)), "edge")


def _factors(changes: Sequence[Change], origin: date, horizon: int, field: str) -> Array:
    """On transmission, for each day after the origin."""
    factors, last = np.ones(horizon), origin + timedelta(days=horizon)
    for index, change in enumerate(changes):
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
        first_day = max(((change.start or origin) - origin).days, 1)
        last_day = ((change.end or last) - origin).days
        factors[first_day - 1 : last_day] *= change.factor
    return factors


def _range(quantiles: Array) -> Range:
    return Range(lower=quantiles[LOWER], upper=quantiles[UPPER])


def _ahead(name: str, forecast: Forecast, totals: Array | None) -> Ahead:
    rows = forecast.by(forecast.step)[name]
    intervals = {} if totals is None else {"cases": _range(totals)}
    cases = None if totals is None else totals[MEDIAN]
    if not len(rows):
        return Ahead(cases=cases, deaths=None, peak=None, peak_date=None, period=forecast.step, intervals=intervals)
    row = int(rows[:, MEDIAN].argmax())
    last_rows = WEEK if forecast.step == "day" else 1  # weekdays can put a daily peak anywhere in the last week
    return Ahead(
        cases=cases,
        deaths=None,
        peak=rows[row, MEDIAN],
        peak_date=date.fromordinal(int(forecast.days(forecast.step, np.array(row + 1)))),
        period=forecast.step,
        still_rising=len(rows) > last_rows and row >= len(rows) - last_rows,
        intervals=intervals | {"peak": _range(rows[row])},
    )


def _summary(reports: Reports, name: str, forecast: Forecast, totals: Array | None) -> Summary:
    """`cases` are the series' events so far and to the horizon. `totals` are the quantiles of those ahead."""
    step = forecast_step(forecast.step)
    medians = forecast.by(step)[name][:, MEDIAN]
    peak = peak_of(medians, date.min) if len(medians) else None
    row = (peak.date - date.min).days if peak else 0
    peak = peak if row else None  # a forecast that only falls has its peak behind it
    so_far = float(reports.values.sum())
    intervals = {"cases": _range(so_far + totals)} if totals is not None else {}
    return Summary(
        peak=peak.value if peak else None,
        peak_date=date.fromordinal(int(forecast.days(step, np.array(row + 1)))) if peak else None,
        deaths=None,
        cases=None if totals is None else so_far + totals[MEDIAN],
        final_size=None,
        ahead=_ahead(name, forecast, totals),
        intervals=intervals | ({"peak": _range(forecast.by(step)[name][row])} if peak else {}),
    )


def _trajectory(past: Trajectory, forecast: Forecast, name: str, factors: Array) -> Trajectory:
    """The past as it was, and then the median with its 90% interval. `factors` multiply R on each day."""
    origin, rows = forecast.origin.toordinal(), forecast.by(forecast.step)[name]
    days, before = forecast.days(forecast.step, np.arange(1, len(rows) + 1)), past.days <= origin
    rt = np.interp(days, past.days, past.columns["rt"]) * factors[days - origin - 1]
    ahead = {name: rows[:, MEDIAN], f"{name}_lower": rows[:, LOWER], f"{name}_upper": rows[:, UPPER], "rt": rt}
    columns = {
        column: np.append(past.columns.get(column, np.full(len(before), np.nan))[before], values)
        for column, values in ahead.items()
    }
    return Trajectory(np.append(past.days[before], days), columns, forecast.step)
