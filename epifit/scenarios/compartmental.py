"""What-if runs from a fitted model, each beside the unchanged one."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any, Self

import numpy as np

from epifit.data.alignment import Trajectory, aligned
from epifit.data.series import RegionData
from epifit.forecasters.mechanistic.bands import bands_of_a_fit
from epifit.forecasters.mechanistic.bias_correction import padded
from epifit.forecasters.mechanistic.ensemble import Ensemble, RandomState, drawn
from epifit.forecasters.mechanistic.footprint import check_ensemble
from epifit.forecasters.mechanistic.matching import flows_of, in_data_names, inputs_of
from epifit.forecasters.mechanistic.predictive import predictive
from epifit.forecasters.mechanistic.state import FittedState
from epifit.forecasters.plan import Plan
from epifit.forecasts.forecast import Forecast
from epifit.forecasts.quantiles import MEDIAN_AND_BAND
from epifit.mechanistic.dynamics.batch import lead_level
from epifit.mechanistic.dynamics.indicators import indicators
from epifit.mechanistic.dynamics.stochastic import Work
from epifit.mechanistic.dynamics.system import System
from epifit.mechanistic.dynamics.trajectory import Columns
from epifit.mechanistic.models.declaration import SCALE, Model
from epifit.mechanistic.models.driving import ends_early
from epifit.reproduction.indicators import LEAST_FALL
from epifit.scenarios.ahead import ahead_of, burden_of, counted_series, totals
from epifit.scenarios.averted import Burden, averted_by
from epifit.scenarios.changes import Change, Course, ScaleTransmission, SetInput, SetParameter
from epifit.scenarios.requests import (
    UNCHANGED,
    Ahead,
    Comparison,
    Horizon,
    Range,
    Scenario,
    ScenarioRequest,
    ScenarioRun,
    Summary,
    compare,
)
from epifit.scenarios.simulation import bounded_trajectory
from epifit.support.arrays import Array
from epifit.support.limits import Limits

_NO_TRANSMISSION = 1e-4  # a β per day
_SAME_SHARE, _SAME_PEOPLE = 1e-4, 0.01  # by which two runs can differ and still be the same
_LEAST_DRAWS_WITH_FIGURE = 0.9  # a figure that more draws lack is null


def run_scenarios(
    plan: Plan, state: FittedState, draws: Mapping[str, Array], request: ScenarioRequest, horizon: Horizon,
    limits: Limits,
) -> list[ScenarioRun]:  # fmt: skip
    """The unchanged run, then each scenario. With draws, each is run from the same ones."""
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
        if _same_course(runner.best.system.model, changed.columns, unchanged.columns):
            assumptions.append(f"This scenario changes nothing, because {_why_not(scenario, runner)}.")
        runs.append(runner.reported(scenario.name, scenario.changes, assumptions, changed, unchanged, after))
    return runs


@dataclass(frozen=True)
class _Drawn:
    """One scenario, run from each of the posterior's draws."""

    figures: dict[str, Array]  # by draw
    burdens: dict[int, Burden]
    ahead: Ahead
    bands: Columns
    means: Columns  # with chance alone
    forecast: Forecast


@dataclass(frozen=True)
class _Run:
    summary: Summary  # of the best fit
    columns: Columns
    burdens: dict[int, Burden]  # by the day after which they are counted. With draws, they are by draw
    drawn: _Drawn | None


@dataclass(frozen=True)
class _Runner:
    plan: Plan
    state: FittedState
    limits: Limits
    horizon: Horizon
    best: Course
    posterior: Course | None

    @classmethod
    def of(cls, plan: Plan, state: FittedState, draws: Mapping[str, Array], horizon: Horizon, limits: Limits) -> Self:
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
        """The day to which every total runs."""
        return self.best.today + self.horizon.counted

    def run(self, changes: Sequence[Change], field: str, counted_after: Collection[int]) -> _Run:
        course = replace(_changed(self.best, changes, field), last=self.last)
        counting = _counting_groups(course.system)
        with_groups = bounded_trajectory(counting, course.values, self.last + 1, self.limits, "scenarios")
        columns = _own_columns(course.system, counting, with_groups)
        summary = _of_best_fit(course, columns, self.plan.fitted, self.state.plausible)
        if not self.posterior:
            return _Run(summary, columns, self._burdens(counting.model, with_groups, counted_after), None)
        drawn_run = self._of_draws(_changed(self.posterior, changes, field), counted_after)
        if self.state.filtered:  # the curve without chance is not this outbreak's
            summary, columns = summary.model_copy(update={"final_size": None}), drawn_run.means
        return _Run(summary, columns, drawn_run.burdens, drawn_run)

    def _burdens(self, model: Model, columns: Columns, counted_after: Collection[int]) -> dict[int, Burden]:
        return {after: burden_of(model, columns, after, self.last) for after in counted_after}

    def _of_draws(self, course: Course, counted_after: Collection[int]) -> _Drawn:
        model, days = course.system.model, course.today + padded(self.horizon.asked) + 1
        work = Work(self.limits, "max_run_operations", "horizon_days", "Use a shorter horizon")
        random_state = RandomState(self.state.filtered, self.plan.request.seed, work) if self.state.filtered else None
        counting = _counting_groups(course.system)
        ensemble = Ensemble.run(counting, course.values, days, "scenarios", random_state)
        burdens = self._burdens(counting.model, ensemble.columns, counted_after)
        columns = _own_columns(course.system, counting, ensemble.columns)
        ensemble, shown = replace(ensemble, system=course.system, columns=columns), slice(self.last + 1)
        forecast = predictive(self.plan, ensemble, self.state.sigma, self.horizon.asked, dealt=self.state.has_paths)
        return _Drawn(
            figures=_figures(model, columns, self.last),
            burdens=burdens,
            ahead=ahead_of(model, columns, self.plan.fitted, self.horizon.counted, self.state.plausible),
            bands={name: values[shown] for name, values in bands_of_a_fit(self.plan, ensemble).items()},
            means={name: values[shown].mean(axis=1) for name, values in columns.items()} if random_state else {},
            forecast=forecast.without_paths(),
        )

    def reported(
        self, name: str, changes: list[Change], assumptions: list[str], run: _Run, unchanged: _Run, after: int
    ) -> ScenarioRun:
        if run.drawn is None or unchanged.drawn is None:
            summary, comparison = run.summary, compare(run.summary, unchanged.summary)
            columns, forecast = run.columns, None
        else:
            figures, columns, forecast = run.drawn.figures, run.drawn.bands, run.drawn.forecast
            summary = _with_figures(run.summary, figures, self.best.start)
            summary.ahead = run.drawn.ahead
            summary.probability_over = None if forecast.over is None else float(forecast.over[self.horizon.counted])
            gaps = {figure: values - unchanged.drawn.figures[figure] for figure, values in figures.items()}
            comparison = Comparison(**_described(gaps), final_size=None)
        averted = averted_by(
            run.burdens[after], unchanged.burdens[after], self.plan.fitted.date(after), summary.ahead.end
        )
        table = _table(self.plan, columns)
        return ScenarioRun(name, changes, assumptions, summary, comparison.with_averted(averted), table, forecast)


def _counting_groups(system: System) -> System:
    """Observe each group's part of the cases and deaths too, whether or not the data have it."""
    model = system.model
    parts = {part: model.by_group[part] for each in counted_series(model).values() for part in model.groups_of(each)}
    return replace(system, model=replace(model, observes={**model.observes, **parts})) if parts else system


def _own_columns(system: System, counting: System, columns: Columns) -> Columns:
    added = counting.model.observes.keys() - system.model.observes.keys()
    return {name: values for name, values in columns.items() if name not in added}


def _standing(plan: Plan, state: FittedState, best: Course, unchanged: _Run, last_day: int) -> str:
    """What every run assumes."""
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
    elif unchanged.drawn:
        sentences.append("Its intervals are those of the posterior.")
    else:
        sentences.append("This is one curve, with no measure of its uncertainty.")
    if not state.plausible:
        sentences.append("The data do not set this fit's Rt, so it has no peak or final size to give: use seirs.")
    if not model.document and unchanged.columns["beta"][best.today] < _NO_TRANSMISSION:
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


def _table(plan: Plan, columns: Columns) -> Trajectory:
    """In the data's own periods and names."""
    first, columns = plan.fitted.start.toordinal(), in_data_names(columns, plan.names)
    table = aligned(plan.fitted, columns, first, first + len(columns["rt"]) - 1, flows_of(plan.model, plan.names))
    return replace(table, columns={name: table.columns[name] for name in columns})


def _of_best_fit(course: Course, columns: Columns, fitted: RegionData, plausible: bool) -> Summary:
    found = indicators(course.system, course.values, columns, course.start, course.today)
    has_passed = found.peak and found.peak.date <= fitted.end
    peak = found.peak if plausible or has_passed else None
    model, horizon = course.system.model, course.last - course.today
    in_all = totals(model, columns, course.last)
    return Summary(
        peak=peak.value if peak else None,
        peak_date=peak.date if peak else None,
        deaths=in_all.get("deaths"),
        cases=in_all.get("cases"),
        final_size=found.final_cases if plausible else None,
        ahead=ahead_of(model, columns, fitted, horizon, plausible),
    )


def _figures(model: Model, columns: Columns, last: int) -> dict[str, Array]:
    """By draw. One that is still rising has no peak."""
    level = np.nan_to_num(columns[lead_level(model)][: last + 1])
    passed = np.where(level[-1] < level.max(axis=0) * (1 - LEAST_FALL), 1, np.nan)
    return totals(model, columns, last) | {
        "peak": level.max(axis=0) * passed,
        "peak_days": level.argmax(axis=0) * passed,
    }


def _described(figures: Mapping[str, Array]) -> dict[str, Any]:
    """The median of each over the draws, and the 90% `intervals`."""
    described: dict[str, Any] = {"peak": None, "peak_days": None, "deaths": None, "cases": None, "intervals": {}}
    for name, values in figures.items():
        if np.isfinite(values).mean() < _LEAST_DRAWS_WITH_FIGURE:
            continue
        lower, median, upper = np.nanquantile(values, MEDIAN_AND_BAND)
        if name == "peak_days":
            described[name] = round(median)
        else:
            described[name], described["intervals"][name] = median, Range(lower=lower, upper=upper)
    return described


def _with_figures(summary: Summary, figures: Mapping[str, Array], start: date) -> Summary:
    described = _described(figures)
    days = described.pop("peak_days")
    return summary.model_copy(update=described | {"peak_date": None if days is None else start + timedelta(days=days)})
