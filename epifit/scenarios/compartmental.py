"""What-ifs are run from a fitted model, each beside the unchanged one."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from epifit.data.alignment import Trajectory, aligned
from epifit.forecasters.mechanistic.bands import bands_of_a_fit
from epifit.forecasters.mechanistic.bias_correction import padded
from epifit.forecasters.mechanistic.ensemble import Ensemble, RandomState, drawn
from epifit.forecasters.mechanistic.footprint import check_ensemble
from epifit.forecasters.mechanistic.matching import flows_of, in_data_names, inputs_of
from epifit.forecasters.mechanistic.plan import FitPlan
from epifit.forecasters.mechanistic.state import FittedState
from epifit.forecasts.quantiles import MEDIAN_AND_BAND
from epifit.mechanistic.dynamics.indicators import indicators
from epifit.mechanistic.dynamics.stochastic import Work
from epifit.mechanistic.dynamics.system import System
from epifit.mechanistic.dynamics.trajectory import Columns
from epifit.mechanistic.models.declaration import SCALE, Model
from epifit.mechanistic.models.driving import ends_early
from epifit.scenarios.ahead import burden_of, counted_series, figures_of_run
from epifit.scenarios.changes import Change, Course, Lasting, ScaleTransmission
from epifit.scenarios.requests import (
    Horizon,
)
from epifit.scenarios.simulation import bounded_trajectory
from epifit.scenarios.summary import WhatIfRun
from epifit.support.arrays import Array
from epifit.support.limits import Limits

_NO_TRANSMISSION = 1e-4  # a β per day
_SAME_SHARE, _SAME_PEOPLE = 1e-4, 0.01  # by which two runs can differ and still be the same


class ModelRuns:
    """It runs one fitted model with and without changes. With draws, every run has the same ones."""

    def __init__(
        self, plan: FitPlan, state: FittedState, draws: Mapping[str, Array], horizon: Horizon, limits: Limits,
        scenarios: Mapping[str, Sequence[Change]],
    ) -> None:  # fmt: skip
        """`scenarios` has the changes of all that will be run, by their field in the request."""
        self._plan, self._state, self._horizon, self._limits = plan, state, horizon, limits
        system, today = state.system(plan), plan.fitted.days - 1
        values = {name: np.array(each)[:, None] for name, each in state.values.items()}
        self._best = Course(system, values, plan.fitted.start, today, today + horizon.asked, bool(state.filtered))
        self._last, self._days_drawn = today + horizon.counted, today + padded(horizon.asked) + 1
        self._posterior = None
        if draws:
            check_ensemble(system.model, self._days_drawn, horizon.asked, limits)
            layout, seed = state.variant(plan).layout, plan.request.seed
            lanes, drawn_values = drawn(system, layout, draws, today, self._days_drawn, seed, state.filtered)
            self._posterior = replace(self._best, system=lanes, values=drawn_values)
        per_column = len(MEDIAN_AND_BAND) if draws else 1
        size = (len(scenarios) + 1) * (self._last + 1) * system.model.width * per_column
        limits.check("max_run_values", size, "scenarios", "values in all scenarios, days and columns")
        counted_after = {_changed(self._best, changes, field).counted_after for field, changes in scenarios.items()}
        unchanged, self._usual_course = self._run([], "scenarios", counted_after)
        self.unchanged = unchanged._replace(assumptions=[self._standing()])

    def changed(self, changes: Sequence[Change], field: str) -> WhatIfRun:
        run, course = self._run(changes, field, set())
        assumptions = list(self.unchanged.assumptions)
        if _same_course(self._best.system.model, course, self._usual_course):
            assumptions.append(f"This scenario changes nothing, because {self._why_not(changes[0])}.")
        return run._replace(assumptions=assumptions)

    def _run(self, changes: Sequence[Change], field: str, others: set[int]) -> tuple[WhatIfRun, Columns]:
        """Run the best fit and any draws, and give the former's course too, or with chance the runs' mean.

        The burden is also counted after each of the `others`, which are the days of runs to be compared with it.
        """
        plan, state, best = self._plan, self._state, _changed(self._best, changes, field)
        counting = _counting_groups(best.system)
        counted = bounded_trajectory(counting, best.values, self._last + 1, self._limits, "scenarios")
        shown = course = _own_columns(best.system, counting, counted)
        final_size = forecast = over = None
        if state.plausible and not state.filtered:  # the curve without chance is not a small outbreak's
            final_size = indicators(best.system, best.values, course, best.start, best.today).final_cases
        if self._posterior:
            counted, ensemble = self._ensemble(_changed(self._posterior, changes, field))
            forecast = state.forecast(plan, ensemble, self._horizon.asked).without_paths()
            over = None if forecast.over is None else float(forecast.over[self._horizon.counted])
            shown = {name: values[: self._last + 1] for name, values in bands_of_a_fit(plan, ensemble).items()}
            if state.filtered:
                course = {name: values[: self._last + 1].mean(axis=1) for name, values in ensemble.columns.items()}
        after = {best.counted_after, *others}
        burdens = {plan.fitted.date(day): burden_of(counting.model, counted, day, self._last) for day in after}
        figures = figures_of_run(counting.model, counted, plan.fitted, self._last, state.plausible, burdens)
        figures = replace(figures, final_size=final_size, probability_over=over)
        return WhatIfRun(figures, self._table(shown), forecast, plan.fitted.date(best.counted_after), []), course

    def _ensemble(self, course: Course) -> tuple[Columns, Ensemble]:
        """Give the draws' columns with each group's cases and deaths, and their ensemble without those."""
        work = Work(self._limits, "max_run_operations", "horizon_days", "Use a shorter horizon")
        filtered, counting = self._state.filtered, _counting_groups(course.system)
        random_state = RandomState(filtered, self._plan.request.seed, work) if filtered else None
        ensemble = Ensemble.run(counting, course.values, self._days_drawn, "scenarios", random_state)
        own = _own_columns(course.system, counting, ensemble.columns)
        return ensemble.columns, replace(ensemble, system=course.system, columns=own)

    def _table(self, columns: Columns) -> Trajectory:
        """Give the table in the data's own periods and names."""
        plan = self._plan
        first, columns = plan.fitted.start.toordinal(), in_data_names(columns, plan.names)
        table = aligned(plan.fitted, columns, first, first + self._last, flows_of(plan.model, plan.names))
        return replace(table, columns={name: table.columns[name] for name in columns})

    def _standing(self) -> str:
        """Give what every run assumes."""
        plan, model, fitted = self._plan, self._best.system.model, self._plan.fitted
        sentences = [
            f"All else is as {model.name} was fitted to {fitted.region} from {fitted.start} to {fitted.end}, "
            "with its last rates carried on."
        ]
        last = fitted.date(self._last)
        for name, reports in inputs_of(model, plan.windows.history, plan.request.series).items():
            if reports.days[-1] < last.toordinal():
                sentences.append(ends_early(name, date.fromordinal(reports.days[-1]), reports.values[-1], last).message)
        if self._state.filtered:
            sentences.append("Its intervals are those of the posterior, and of people moving by chance.")
        elif self._posterior:
            sentences.append("Its intervals are those of the posterior.")
        else:
            sentences.append("This is one curve, with no measure of its uncertainty.")
        if not self._state.plausible:
            sentences.append("The data do not set this fit's Rt, so it has no peak or final size to give: use seirs.")
        if not model.document and self._usual_course["beta"][self._best.today] < _NO_TRANSMISSION:
            sentences.append("The fitted β has fallen to about 0, so scaling it changes nothing: set beta instead.")
        return " ".join(sentences)

    def _why_not(self, first: Change) -> str:
        """Say why a scenario that begins with that change makes no difference."""
        model = self._best.system.model
        if isinstance(first, Lasting) and self._best.day(first.start, "start") >= self._last:
            return "it starts on the horizon's last day, or after its last whole period"
        if isinstance(first, ScaleTransmission):
            if model.formulas and SCALE not in model.acting:
                return "no flow of this model is driven by another compartment, as an infection is"
            return "its factor is 1" if first.factor == 1 else "almost nobody is being infected in the fit by then"
        return "the model has those values already, or they act on compartments that are empty by then"


def _counting_groups(system: System) -> System:
    """Observe each group's part of the cases and deaths too, whether or not the data have it."""
    model = system.model
    parts = {part: model.by_group[part] for each in counted_series(model).values() for part in model.groups_of(each)}
    return replace(system, model=replace(model, observes={**model.observes, **parts})) if parts else system


def _own_columns(system: System, counting: System, columns: Columns) -> Columns:
    added = counting.model.observes.keys() - system.model.observes.keys()
    return {name: values for name, values in columns.items() if name not in added}


def _same_course(model: Model, one: Columns, other: Columns) -> bool:
    names = (*model.compartments, *model.series)
    return all(np.allclose(one[name], other[name], _SAME_SHARE, _SAME_PEOPLE, equal_nan=True) for name in names)


def _changed(course: Course, changes: Sequence[Change], field: str) -> Course:
    for index, change in enumerate(changes):
        course = change.apply(course, f"{field}.changes.{index}")
    return course
