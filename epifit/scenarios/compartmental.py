"""What-ifs are run from a fitted model, each beside the unchanged one."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np

from epifit.data.alignment import Trajectory, aligned
from epifit.forecasters.mechanistic.bands import bands_of_a_fit
from epifit.forecasters.mechanistic.bias_correction import padded
from epifit.forecasters.mechanistic.ensemble import Ensemble, RandomState, drawn
from epifit.forecasters.mechanistic.footprint import check_ensemble
from epifit.forecasters.mechanistic.matching import flows_of, in_data_names, inputs_of
from epifit.forecasters.mechanistic.plan import FitPlan
from epifit.forecasters.mechanistic.state import FittedState
from epifit.forecasts.forecast import Forecast
from epifit.forecasts.quantiles import MEDIAN_AND_BAND
from epifit.mechanistic.dynamics.indicators import indicators
from epifit.mechanistic.dynamics.stochastic import Work
from epifit.mechanistic.dynamics.system import System
from epifit.mechanistic.dynamics.trajectory import Columns
from epifit.mechanistic.models.declaration import SCALE, Model
from epifit.mechanistic.models.driving import ends_early
from epifit.scenarios.ahead import burden_of, counted_series, figures_of_run
from epifit.scenarios.changes import Change, Course, ScaleTransmission, SetInput, SetParameter
from epifit.scenarios.requests import (
    UNCHANGED,
    Horizon,
    Scenario,
    ScenarioRequest,
    ScenarioRun,
)
from epifit.scenarios.simulation import bounded_trajectory
from epifit.scenarios.summary import RunFigures, comparison_of, summary_of
from epifit.support.arrays import Array
from epifit.support.limits import Limits

_NO_TRANSMISSION = 1e-4  # a β per day
_SAME_SHARE, _SAME_PEOPLE = 1e-4, 0.01  # by which two runs can differ and still be the same


def run_scenarios(
    plan: FitPlan, state: FittedState, draws: Mapping[str, Array], request: ScenarioRequest, horizon: Horizon,
    limits: Limits,
) -> list[ScenarioRun]:  # fmt: skip
    """Give the unchanged run, then each scenario. With draws, each is run from the same ones."""
    runner = _Runner.of(plan, state, draws, horizon, limits)
    per_column = len(MEDIAN_AND_BAND) if draws else 1
    values = (len(request.scenarios) + 1) * (runner.last + 1) * runner.best.system.model.width * per_column
    limits.check("max_run_values", values, "scenarios", "values in all scenarios, days and columns")
    fields = [f"scenarios.{number}" for number in range(len(request.scenarios))]
    counted_after = [
        _changed(runner.best, scenario.changes, field).counted_after
        for scenario, field in zip(request.scenarios, fields, strict=True)
    ]
    unchanged = runner.run([], "scenarios", {runner.best.today, *counted_after})
    standing = _standing(plan, state, runner.best, unchanged, runner.last)
    runs = [runner.reported(UNCHANGED, [], [standing], unchanged, unchanged, runner.best.today)]
    for scenario, field, after in zip(request.scenarios, fields, counted_after, strict=True):
        changed = runner.run(scenario.changes, field, {after})
        assumptions = [*(change.describe() for change in scenario.changes), standing]
        if _same_course(runner.best.system.model, changed.course, unchanged.course):
            assumptions.append(f"This scenario changes nothing, because {_why_not(scenario, runner)}.")
        runs.append(runner.reported(scenario.name, scenario.changes, assumptions, changed, unchanged, after))
    return runs


@dataclass(frozen=True)
class _Run:
    figures: RunFigures
    course: Columns  # of the best fit, or with chance the mean of the runs
    shown: Columns  # with draws, their medians and bands
    forecast: Forecast | None = None  # with draws alone


@dataclass(frozen=True)
class _Runner:
    plan: FitPlan
    state: FittedState
    limits: Limits
    horizon: Horizon
    best: Course
    posterior: Course | None

    @classmethod
    def of(
        cls, plan: FitPlan, state: FittedState, draws: Mapping[str, Array], horizon: Horizon, limits: Limits
    ) -> Self:
        system, today = state.system(plan), plan.fitted.days - 1
        values = {name: np.array(each)[:, None] for name, each in state.values.items()}
        best = Course(system, values, plan.fitted.start, today, today + horizon.asked, bool(state.filtered))
        if not draws:
            return cls(plan, state, limits, horizon, best, None)
        days = today + padded(horizon.asked) + 1
        check_ensemble(system.model, days, horizon.asked, limits)
        layout, seed = state.variant(plan).layout, plan.request.seed
        system, drawn_values = drawn(system, layout, draws, today, days, seed, state.filtered)
        return cls(plan, state, limits, horizon, best, replace(best, system=system, values=drawn_values))

    @property
    def last(self) -> int:
        """Give the day to which every total runs."""
        return self.best.today + self.horizon.counted

    def run(self, changes: Sequence[Change], field: str, counted_after: Collection[int]) -> _Run:
        """Run the best fit, and then any draws. The burden is counted after each of those days."""
        course = replace(_changed(self.best, changes, field), last=self.last)
        counting = _counting_groups(course.system)
        with_groups = bounded_trajectory(counting, course.values, self.last + 1, self.limits, "scenarios")
        columns, final_size = _own_columns(course.system, counting, with_groups), None
        if self.state.plausible and not self.state.filtered:  # the curve without chance is not a small outbreak's
            final_size = indicators(course.system, course.values, columns, course.start, course.today).final_cases
        if self.posterior:
            run = self._of_draws(_changed(self.posterior, changes, field), columns, counted_after)
        else:
            run = _Run(self._figures(counting.model, with_groups, counted_after), columns, columns)
        return replace(run, figures=replace(run.figures, final_size=final_size))

    def _figures(self, model: Model, columns: Columns, counted_after: Collection[int]) -> RunFigures:
        fitted = self.plan.fitted
        burdens = {fitted.date(after): burden_of(model, columns, after, self.last) for after in counted_after}
        return figures_of_run(model, columns, fitted, self.last, self.state.plausible, burdens)

    def _of_draws(self, course: Course, best: Columns, counted_after: Collection[int]) -> _Run:
        days, shown = course.today + padded(self.horizon.asked) + 1, slice(self.last + 1)
        work = Work(self.limits, "max_run_operations", "horizon_days", "Use a shorter horizon")
        random_state = RandomState(self.state.filtered, self.plan.request.seed, work) if self.state.filtered else None
        counting = _counting_groups(course.system)
        ensemble = Ensemble.run(counting, course.values, days, "scenarios", random_state)
        figures = self._figures(counting.model, ensemble.columns, counted_after)
        columns = _own_columns(course.system, counting, ensemble.columns)
        ensemble = replace(ensemble, system=course.system, columns=columns)
        forecast = self.state.forecast(self.plan, ensemble, self.horizon.asked)
        if forecast.over is not None:
            figures = replace(figures, probability_over=float(forecast.over[self.horizon.counted]))
        means = {name: values[shown].mean(axis=1) for name, values in columns.items()} if random_state else best
        bands = {name: values[shown] for name, values in bands_of_a_fit(self.plan, ensemble).items()}
        return _Run(figures, means, bands, forecast.without_paths())

    def reported(
        self, name: str, changes: list[Change], assumptions: list[str], run: _Run, unchanged: _Run, after: int
    ) -> ScenarioRun:
        comparison = comparison_of(run.figures, unchanged.figures, self.plan.fitted.date(after))
        table = _table(self.plan, run.shown)
        return ScenarioRun(name, changes, assumptions, summary_of(run.figures), comparison, table, run.forecast)


def _counting_groups(system: System) -> System:
    """Observe each group's part of the cases and deaths too, whether or not the data have it."""
    model = system.model
    parts = {part: model.by_group[part] for each in counted_series(model).values() for part in model.groups_of(each)}
    return replace(system, model=replace(model, observes={**model.observes, **parts})) if parts else system


def _own_columns(system: System, counting: System, columns: Columns) -> Columns:
    added = counting.model.observes.keys() - system.model.observes.keys()
    return {name: values for name, values in columns.items() if name not in added}


def _standing(plan: FitPlan, state: FittedState, best: Course, unchanged: _Run, last_day: int) -> str:
    """Give what every run assumes."""
    model, fitted = best.system.model, plan.fitted
    sentences = [
        f"All else is as {model.name} was fitted to {fitted.region} from {fitted.start} to {fitted.end}, "
        "with its last rates carried on."
    ]
    last = fitted.date(last_day)
    for name, reports in inputs_of(model, plan.windows.history, plan.request.series).items():
        if reports.days[-1] < last.toordinal():
            sentences.append(ends_early(name, date.fromordinal(reports.days[-1]), reports.values[-1], last).message)
    if state.filtered:
        sentences.append("Its intervals are those of the posterior, and of people moving by chance.")
    elif unchanged.forecast:
        sentences.append("Its intervals are those of the posterior.")
    else:
        sentences.append("This is one curve, with no measure of its uncertainty.")
    if not state.plausible:
        sentences.append("The data do not set this fit's Rt, so it has no peak or final size to give: use seirs.")
    if not model.document and unchanged.course["beta"][best.today] < _NO_TRANSMISSION:
        sentences.append("The fitted β has fallen to about 0, so scaling it changes nothing: set beta instead.")
    return " ".join(sentences)


def _same_course(model: Model, one: Columns, other: Columns) -> bool:
    names = (*model.compartments, *model.series)
    return all(np.allclose(one[name], other[name], _SAME_SHARE, _SAME_PEOPLE, equal_nan=True) for name in names)


def _changed(course: Course, changes: Sequence[Change], field: str) -> Course:
    for index, change in enumerate(changes):
        course = change.apply(course, f"{field}.changes.{index}")
    return course


def _why_not(scenario: Scenario, runner: _Runner) -> str:
    course = runner.best
    model, first = course.system.model, scenario.changes[0]
    if (
        isinstance(first, ScaleTransmission | SetParameter | SetInput)
        and course.day(first.start, "start") >= runner.last
    ):
        return "it starts on the horizon's last day, or after its last whole period"
    if isinstance(first, ScaleTransmission):
        if model.formulas and SCALE not in model.acting:
            return "no flow of this model is driven by another compartment, as an infection is"
        return "its factor is 1" if first.factor == 1 else "almost nobody is being infected in the fit by then"
    return "the model has those values already, or they act on compartments that are empty by then"


def _table(plan: FitPlan, columns: Columns) -> Trajectory:
    """Give the table in the data's own periods and names."""
    first, columns = plan.fitted.start.toordinal(), in_data_names(columns, plan.names)
    table = aligned(plan.fitted, columns, first, first + len(columns["rt"]) - 1, flows_of(plan.model, plan.names))
    return replace(table, columns={name: table.columns[name] for name in columns})
