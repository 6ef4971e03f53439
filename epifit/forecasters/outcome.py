"""An outcome is a forecaster's answer for one region. All but its paths is worked out only when it is read."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple

import numpy as np
from pydantic import BaseModel

from epifit.data.alignment import Trajectory, aligned
from epifit.data.kinds import adds_up
from epifit.data.series import TimeSeries
from epifit.forecasters.plan import Plan
from epifit.forecasters.results import Result
from epifit.forecasts.forecast import Forecast
from epifit.forecasts.outlook import BRIEF_HORIZONS, leading_series, trend
from epifit.forecasts.quantiles import MEDIAN
from epifit.mechanistic.inference.quality import holdout_scores
from epifit.preprocessing.cleaned import Cleaned
from epifit.support.arrays import Array
from epifit.support.notices import Notice

_SHOWN_DAYS = {"day": 730, "week": 730, "month": 3653}  # of the past, in the trajectory


@dataclass(frozen=True)
class Tables:
    """These are stored beside a calibration's result."""

    trajectory: Trajectory  # in the data's own periods, from the start to the horizon
    by_day: Trajectory  # where reports cover more than a day, without them
    forecast: Forecast
    state: BaseModel | None  # what scenarios start from
    draws: dict[str, Array] = field(default_factory=dict)  # a column for each estimated or derived value


class Curves(NamedTuple):
    """A forecaster's smooth course has a value for each day of the past and of the future."""

    first: int  # the ordinal of their first day
    columns: dict[str, Array]


class Outcome(ABC):
    """Each kind of forecaster has a subclass, which says how it fitted the past."""

    cleaned: Mapping[str, Cleaned] = {}  # the series as they were forecast, where the forecaster tells

    def __init__(self, plan: Plan, forecast: Forecast) -> None:
        """`forecast` runs to the plan's reach, which takes in any days that are held out."""
        self.plan, self.request, self.to_reach = plan, plan.request, forecast
        self.forecast = cut_to_plan(forecast, plan)

    @abstractmethod
    def own_warnings(self) -> Iterable[Notice]:
        """Give the forecaster's warnings."""

    @abstractmethod
    def own_result(self) -> Result:
        """Give the result, but for its warnings, its trend and its scores on held-out days."""

    @abstractmethod
    def curves(self) -> Curves:
        """Give each series' course, with any other columns of the trajectory."""

    def state(self) -> BaseModel | None:
        """Give what scenarios start from, if the forecast has a transmission that can be changed."""
        return None

    def draws(self) -> dict[str, Array]:
        """Give the posterior, if there is one."""
        return {}

    @cached_property
    def warnings(self) -> list[Notice]:
        """Give the source's warnings, the data's and the forecaster's, each once."""
        return list(dict.fromkeys([*self.plan.source.warnings, *self.plan.windows.notes, *self.own_warnings()]))

    @cached_property
    def result(self) -> Result:
        return results_of([self])[0]

    @cached_property
    def tables(self) -> Tables:
        curves = self.curves()
        by_day = trajectory = self.beside_reports(curves)
        if trajectory.step != "day":
            days = np.arange(self.first_shown().toordinal(), self.forecast.origin.toordinal() + self.plan.reach + 1)
            by_day = Trajectory(days, {name: values[days - curves.first] for name, values in curves.columns.items()})
        return Tables(trajectory, by_day, self.forecast, self.state(), self.draws())

    @property
    def columns(self) -> dict[str, Array]:
        return self.tables.trajectory.columns

    def first_shown(self) -> date:
        """Give the first day of the trajectory."""
        fitted = self.plan.fitted
        return max(fitted.start, fitted.end - timedelta(days=_SHOWN_DAYS[fitted.step] - 1))

    def flows(self) -> Collection[str]:
        """Name the curves that add up over a period."""
        return [name for name, reports in self.plan.fitted.reports.items() if adds_up(reports.kind)]

    def scored(self) -> Curves:
        """Give what the held-out days are compared with: the forecast's medians, weekday pattern and all."""
        first = self.first_shown().toordinal()
        unknown = np.full(self.forecast.origin.toordinal() + 1 - first, np.nan)
        return Curves(first, {name: np.append(unknown, rows[:, MEDIAN]) for name, rows in self.to_reach.daily.items()})

    def beside_reports(self, curves: Curves) -> Trajectory:
        """Lay curves out in the periods of the reports, beside what was observed."""
        shown = self.plan.windows.shown.between(self.first_shown(), self.plan.windows.shown.end)
        last = self.forecast.origin.toordinal() + self.plan.reach
        return aligned(shown, curves.columns, curves.first, last, self.flows())


def results_of(outcomes: Sequence[Outcome]) -> list[Result]:
    """Take each step for all the outcomes in turn, so that its code stays in the processor's cache."""
    results = [each.own_result() for each in outcomes]
    for outcome, result in zip(outcomes, results, strict=True):
        forecast = outcome.forecast
        result.warnings = outcome.warnings
        if outcome.request.holdout_days:
            result.holdout = holdout_scores(outcome.beside_reports(outcome.scored()), forecast.origin.toordinal())
        if name := leading_series(forecast):
            result.trend = trend(forecast, name, BRIEF_HORIZONS) or None
    return results


def cut_to_plan(forecast: Forecast, plan: Plan) -> Forecast:
    """Cut a forecast to the horizon, and to no more people in a period than there are."""
    population, reports = plan.request.population or np.inf, plan.windows.history.reports
    ends_at_the_horizon = all(each.horizon == plan.request.horizon_days for each in forecast.paths.values())
    if ends_at_the_horizon and not plan.request.population:
        return forecast
    paths = {
        name: replace(each, horizon=plan.request.horizon_days, ceiling=_ceiling(reports[name], population))
        for name, each in forecast.paths.items()
    }
    nowcast = {name: np.minimum(rows, paths[name].ceiling) for name, rows in forecast.nowcast.items()}
    return replace(Forecast.of(forecast.origin, forecast.step, paths, nowcast), over=forecast.over)


def _ceiling(reports: TimeSeries, population: float) -> float:
    are_people = reports.whole and reports.kind != "total" and reports.values.max() < population
    return min(reports.ceiling, population) if are_people else reports.ceiling
