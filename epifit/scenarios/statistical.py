"""What-ifs are run from `auto`'s forecast by the renewal equation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from epifit.data.alignment import Trajectory, sums
from epifit.data.kinds import CEILINGS, Step, adds_up
from epifit.data.periods import HALF_WEEK, WEEK, forecast_step, period_ends
from epifit.data.series import RegionData, TimeSeries
from epifit.forecasts.forecast import Forecast
from epifit.forecasts.paths.paths import Paths
from epifit.forecasts.quantiles import LOWER, MEDIAN, UPPER, quantiles
from epifit.forecasts.stored import with_quantiles
from epifit.preprocessing.cleaned import Cleaned
from epifit.reproduction.generation_interval import moments
from epifit.reproduction.indicators import peak_of
from epifit.reproduction.renewal import Renewal
from epifit.scenarios.changes import Change, ScaleTransmission
from epifit.scenarios.courses import Courses, Ratios
from epifit.scenarios.requests import UNCHANGED, Horizon, ScenarioRequest, ScenarioRun
from epifit.scenarios.summary import Burden, RunFigures, comparison_of, summary_of
from epifit.scenarios.susceptible import HISTORY_MULTIPLE, Susceptible, susceptible
from epifit.support.arrays import TINY, Array, Integers, significant
from epifit.support.errors import InputError

_LEAST_DAY_SHARE = 1e-3  # of the mean day, for a weekday with no reports in a forecast of under a week
_STEPS: tuple[Step, ...] = ("day", "week", "month")


@dataclass(frozen=True)
class StartingPoint:
    """It holds what the scenarios of one calibration start from."""

    series: RegionData
    cleaned: Cleaned  # the series whose transmission is changed
    population: int | None
    renewal: Renewal
    trajectory: Trajectory
    forecast: Forecast  # up to the scenarios' horizon
    paths: Paths  # of the changed series. Where they were joined afresh, they give only their order
    served_days: int  # of it, which the calibration itself gave


@dataclass(frozen=True)
class _Run:
    forecast: Forecast
    figures: RunFigures
    trajectory: Trajectory


def run_on_forecast(base: StartingPoint, request: ScenarioRequest, days: Horizon) -> list[ScenarioRun]:
    """Give the unchanged run, then each scenario."""
    name, horizon = base.renewal.series, days.counted
    served = {step: _served(base, step, horizon) for step in _STEPS}
    smooth = _without_weekdays(served["day"])
    people = susceptible(base.cleaned, np.array(base.renewal.weights), smooth[: base.served_days], base.population)
    courses, standing = Courses(base.renewal, smooth, base.served_days, people), _standing(base, people, horizon)
    unchanged = _run(base, served, smooth, courses.under(np.ones(horizon)))
    runs = [_reported(UNCHANGED, [], standing, unchanged, unchanged)]
    for number, scenario in enumerate(request.scenarios):
        factors = _factors(scenario.changes, base.forecast.origin, days.asked, f"scenarios.{number}")[:horizon]
        assumptions = [*(change.describe() for change in scenario.changes), *standing]
        if not base.forecast.daily[name][:, MEDIAN].any() and not np.median(smooth.sum(axis=0)):
            assumptions.append("The forecast is 0, so scaling transmission changes nothing.")
        changed = _run(base, served, smooth, courses.under(factors))
        runs.append(_reported(scenario.name, scenario.changes, assumptions, changed, unchanged))
    return runs


def _served(base: StartingPoint, step: Step, horizon: int) -> Array:
    """Give the paths that were served, as [period within the horizon, path]."""
    periods = len(period_ends(base.paths.origin, horizon, step))
    return with_quantiles(base.paths, step, base.forecast.by(step)[base.renewal.series][:periods])


def _run(base: StartingPoint, served: Mapping[Step, Array], smooth: Array, course: Ratios) -> _Run:
    name, step = base.renewal.series, base.forecast.step
    changed = {each: _changed(base.paths, each, served[each], smooth, course.incidence) for each in _STEPS}
    daily, weekly, monthly = ({name: significant(quantiles(changed[each]))} for each in _STEPS)
    forecast = Forecast(base.forecast.origin, step, daily, weekly, monthly)
    figures = _figures(base.series.reports[name], name, forecast, changed)
    return _Run(forecast, figures, _trajectory(base.trajectory, forecast, name, np.median(course.reproduction, axis=1)))


def _figures(reports: TimeSeries, name: str, forecast: Forecast, paths: Mapping[Step, Array]) -> RunFigures:
    """Read them by path. A peak is in the period whose median is highest, since a path's own is partly noise."""

    def highest(step: Step) -> tuple[int, dict[str, Array | float]]:
        if not len(paths[step]):
            return 0, {}
        row = int(forecast.by(step)[name][:, MEDIAN].argmax())
        return row, {"peak": significant(paths[step][row]), "peak_day": int(forecast.days(step, np.array(row + 1)))}

    medians = forecast.by(forecast_step(forecast.step))[name][:, MEDIAN]
    (row, overall), (own_row, ahead) = highest(forecast_step(forecast.step)), highest(forecast.step)
    if not (row and peak_of(medians, date.min)):  # it only falls, and so has its peak behind it, or it still rises
        overall = {}
    burdens = {}
    if adds_up(reports.kind):
        ahead["cases"] = totals = _totals(paths, forecast.step)
        overall["cases"] = reports.values.sum() + totals
        burdens[forecast.origin] = Burden({"cases": totals})
    last_rows = WEEK if forecast.step == "day" else 1  # weekdays can put a daily peak anywhere in the last week
    still_rising = 0 < len(paths[forecast.step]) - last_rows <= own_row
    end = forecast.origin + timedelta(days=len(paths["day"]))
    return RunFigures(overall, ahead, burdens, end, forecast.step, still_rising, estimator=quantiles)


def _reported(name: str, changes: list[Change], assumptions: list[str], run: _Run, unchanged: _Run) -> ScenarioRun:
    comparison = comparison_of(run.figures, unchanged.figures, run.forecast.origin)
    return ScenarioRun(name, changes, assumptions, summary_of(run.figures), comparison, run.trajectory, run.forecast)


def _standing(base: StartingPoint, people: Susceptible, horizon: int) -> list[str]:
    name, weights = base.renewal.series, np.array(base.renewal.weights)
    mean, sd = moments(weights / weights.sum())
    renewal = (
        f"{name} follows the renewal equation, with a generation interval of {mean:.1f} days (sd {sd:.1f}). Its R is "
        "otherwise as the forecast implies, and a change shows in reports with no delay."
    )
    if people.of_population:
        lowest, highest = people.allowed / (base.population or 1)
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


def _changed(paths: Paths, step: Step, served: Array, smooth: Array, ratios: Array) -> Array:
    """Give each path's periods, times the ratio of its new incidence to its old."""
    ends: Integers = period_ends(paths.origin, len(ratios), step)[: len(served)]
    last, spans, shares = ends - 1, np.diff(ends, prepend=0), smooth + TINY
    within = sums(shares * ratios, last, spans) / sums(shares, last, spans) if adds_up(paths.kind) else ratios[last]
    return np.minimum(served * within, CEILINGS.get(paths.kind, np.inf))


def _totals(by_step: Mapping[Step, Array], step: Step) -> Array:
    """Give the totals up to the horizon: the whole weeks, and then the days that are left."""
    if step == "month":
        return by_step["day"].sum(axis=0)
    return by_step["week"].sum(axis=0) + by_step["day"][WEEK * len(by_step["week"]) :].sum(axis=0)


def _without_weekdays(daily: Array) -> Array:
    """Give the mean of the week around each day."""
    if len(daily) < WEEK:
        return daily + daily.mean(axis=0) * _LEAST_DAY_SHARE
    week_ends = np.arange(WEEK - 1, len(daily))
    means = sums(daily, week_ends, np.full(len(week_ends), WEEK)) / WEEK
    return np.pad(means, ((HALF_WEEK, HALF_WEEK), (0, 0)), "edge")


def _factors(changes: Sequence[Change], origin: date, horizon: int, field: str) -> Array:
    """Give the factor on transmission, for each day after the origin."""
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


def _trajectory(past: Trajectory, forecast: Forecast, name: str, factors: Array) -> Trajectory:
    """Give the past as it was, and then the median with its 90% interval. `factors` multiply R on each day."""
    origin, rows = forecast.origin.toordinal(), forecast.by(forecast.step)[name]
    days, before = forecast.days(forecast.step, np.arange(1, len(rows) + 1)), past.days <= origin
    rt = np.interp(days, past.days, past.columns["rt"]) * factors[days - origin - 1]
    ahead = {name: rows[:, MEDIAN], f"{name}_lower": rows[:, LOWER], f"{name}_upper": rows[:, UPPER], "rt": rt}
    columns = {
        column: np.append(past.columns.get(column, np.full(len(before), np.nan))[before], values)
        for column, values in ahead.items()
    }
    return Trajectory(np.append(past.days[before], days), columns, forecast.step)
