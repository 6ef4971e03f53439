"""What-ifs are run from `auto`'s forecast by the renewal equation."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta

import numpy as np

from epifit.data.alignment import Trajectory, sums
from epifit.data.kinds import CEILINGS, Step, adds_up
from epifit.data.periods import HALF_WEEK, WEEK, forecast_step, period_ends
from epifit.data.series import TimeSeries
from epifit.forecasters.auto.global_model import global_model
from epifit.forecasters.outcome import Tables
from epifit.forecasters.plan import Plan
from epifit.forecasters.requests import CalibrationRequest
from epifit.forecasts.forecast import Forecast
from epifit.forecasts.paths.paths import Paths
from epifit.forecasts.quantiles import LOWER, MEDIAN, UPPER, quantiles
from epifit.forecasts.stored import with_quantiles
from epifit.reproduction.generation_interval import moments
from epifit.reproduction.indicators import peak_of
from epifit.reproduction.renewal import Renewal
from epifit.scenarios.changes import Change, ScaleTransmission, check_day
from epifit.scenarios.courses import Courses
from epifit.scenarios.requests import Horizon
from epifit.scenarios.summary import Burden, RunFigures, WhatIfRun
from epifit.scenarios.susceptible import HISTORY_MULTIPLE, Susceptible, susceptible
from epifit.support.arrays import TINY, Array, Integers, significant
from epifit.support.errors import InputError

_LEAST_DAY_SHARE = 1e-3  # of the mean day, for a weekday with no reports in a forecast of under a week
_STEPS: tuple[Step, ...] = ("day", "week", "month")


class RenewalRuns:
    """It runs the paths of one calibration again. Its `tables` reach the scenarios' horizon."""

    def __init__(self, plan: Plan, tables: Tables, renewal: Renewal, horizon: Horizon) -> None:
        name, served_days = renewal.series, plan.request.horizon_days
        self._name, self._tables, self._horizon = name, tables, horizon
        self._reports, self._paths = plan.fitted.reports[name], tables.forecast.paths[name]
        self._served = {step: self._as_served(step) for step in _STEPS}
        self._smooth = _without_weekdays(self._served["day"])
        region = global_model(plan.snapshot, plan.country).preprocessor.apply(plan.fitted)
        cleaned, weights = region.cleaned[plan.fitted.origin_of(name)], np.array(renewal.weights)
        people = susceptible(cleaned, weights, self._smooth[:served_days], plan.request.population)
        self._courses = Courses(renewal, self._smooth, served_days, people)
        self.unchanged = self._run(np.ones(horizon.counted), _standing(plan.request, renewal, people, horizon.counted))

    def changed(self, changes: Sequence[Change], field: str) -> WhatIfRun:
        factors = _factors(changes, self._tables.forecast.origin, self._horizon.asked, field)
        is_zero = not self._tables.forecast.daily[self._name][:, MEDIAN].any() and not np.median(
            self._smooth.sum(axis=0)
        )
        idle = ["The forecast is 0, so scaling transmission changes nothing."] if is_zero else []
        return self._run(factors[: self._horizon.counted], [*self.unchanged.assumptions, *idle])

    def _as_served(self, step: Step) -> Array:
        """Give the paths that were served, as [period within the horizon, path]."""
        periods = len(period_ends(self._paths.origin, self._horizon.counted, step))
        return with_quantiles(self._paths, step, self._tables.forecast.by(step)[self._name][:periods])

    def _run(self, factors: Array, assumptions: list[str]) -> WhatIfRun:
        name, stored, ratios = self._name, self._tables.forecast, self._courses.under(factors)
        paths = {
            step: _changed(self._paths, step, self._served[step], self._smooth, ratios.incidence) for step in _STEPS
        }
        daily, weekly, monthly = ({name: significant(quantiles(paths[step]))} for step in _STEPS)
        forecast = Forecast(stored.origin, stored.step, daily, weekly, monthly)
        trajectory = _trajectory(self._tables.trajectory, forecast, name, np.median(ratios.reproduction, axis=1))
        return WhatIfRun(
            _figures(self._reports, name, forecast, paths), trajectory, forecast, stored.origin, assumptions
        )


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


def _standing(request: CalibrationRequest, state: Renewal, people: Susceptible, horizon: int) -> list[str]:
    """Give what every run assumes."""
    name, weights = state.series, np.array(state.weights)
    mean, sd = moments(weights / weights.sum())
    renewal = (
        f"{name} follows the renewal equation, with a generation interval of {mean:.1f} days (sd {sd:.1f}). Its R is "
        "otherwise as the forecast implies, and a change shows in reports with no delay."
    )
    if people.of_population:
        lowest, highest = people.allowed / (request.population or 1)
        bound = (
            f"Infection uses up the susceptible among {request.population:,} people, who stay immune for about a year. "
            f"The share that is reported is unknown, and the curve allows {lowest:.2g} to {highest:.2g}."
        )
    else:
        reason = (
            f"{name} cannot be set against the population, being a rate, a level, or more reports than there are people"
            if request.population
            else "There is no population"
        )
        bound = (
            f"{reason}, so the run is bounded by its own history: the susceptible can give at most "
            f"{HISTORY_MULTIPLE} times the reports of its worst year, forecast included."
        )
    later = f"Past the calibration's {request.horizon_days} days, that holds for the unchanged run too."
    return [renewal, f"{bound} {later}" if horizon > request.horizon_days else bound]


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
            remedy = "Use scale_transmission, or fit a model such as seirs."
            raise InputError(f"{where}.type", "auto has no parameters to set.", remedy)
        check_day(change.start or origin, origin, last, f"{where}.start")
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
