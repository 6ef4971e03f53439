"""What-if runs from a fitted model, each beside the unchanged one."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
from pydantic import BaseModel

from epifit.data.alignment import Trajectory, aligned
from epifit.dynamics.indicators import indicators
from epifit.dynamics.system import System
from epifit.dynamics.trajectory import Columns
from epifit.fitting.fit import Fit
from epifit.limits import Limits
from epifit.models.declaration import Model
from epifit.models.options import Options
from epifit.planning import Plan
from epifit.scenarios.changes import Course
from epifit.scenarios.requests import UNCHANGED, ScenarioRequest, ScenarioRun, Summary, compare
from epifit.simulation import bounded_trajectory


class FittedState(BaseModel):
    """With the request and its data, this is enough to run a fitted model again."""

    options: dict[str, Any]
    starts: dict[str, list[int]]
    values: dict[str, list[float]]
    restarts: dict[int, dict[str, float]]

    @classmethod
    def of(cls, fit: Fit, options: Options) -> Self:
        slots = fit.layout.slots
        return cls(
            options=options.model_dump(mode="json"),
            starts={name: each.starts.tolist() for name, each in slots.items()},
            values={name: each.value.tolist() for name, each in slots.items()},
            restarts={day: dict(given) for day, given in fit.system.restarts.items()},
        )


def run_scenarios(
    plan: Plan, state: FittedState, request: ScenarioRequest, horizon: int, limits: Limits
) -> list[ScenarioRun]:
    """The unchanged run, then each scenario."""
    assert plan.request.population
    model = next(
        variant.model for variant in plan.variants if variant.options == variant.options.model_validate(state.options)
    )
    system = System(
        model, plan.request.population, {name: np.array(days) for name, days in state.starts.items()}, state.restarts
    )
    values = {name: np.array(each)[:, None] for name, each in state.values.items()}
    base = Course(system, values, plan.fitted.start, plan.fitted.days - 1, plan.fitted.days - 1 + horizon)
    standing = (
        f"All else is as {model.name} was fitted to {plan.fitted.region} from {plan.fitted.start} to "
        f"{plan.fitted.end}, with its last rates carried on. This is one curve, with no measure of its uncertainty."
    )
    unchanged, columns = _run(base, limits)
    if columns["beta"][base.today] < 1e-4:
        standing += " The fitted β has fallen to about 0, so scaling it changes nothing: set beta instead."
    runs = [ScenarioRun(UNCHANGED, [], [standing], unchanged, compare(unchanged, unchanged), _table(plan, columns))]
    for number, scenario in enumerate(request.scenarios):
        course = base
        for index, change in enumerate(scenario.changes):
            course = change.apply(course, f"scenarios.{number}.changes.{index}")
        summary, columns = _run(course, limits)
        assumptions = [*(change.describe() for change in scenario.changes), standing]
        runs.append(
            ScenarioRun(
                scenario.name,
                scenario.changes,
                assumptions,
                summary,
                compare(summary, unchanged),
                _table(plan, columns),
            )
        )
    return runs


def _table(plan: Plan, columns: Columns) -> Trajectory:
    """In the data's own periods."""
    assert isinstance(plan.entry, Model)
    first = plan.fitted.start.toordinal()
    table = aligned(plan.fitted, columns, first, first + len(columns["rt"]) - 1, plan.entry.flowing)
    return replace(table, columns={name: table.columns[name] for name in columns})


def _run(course: Course, limits: Limits) -> tuple[Summary, Columns]:
    columns = bounded_trajectory(course.system, course.values, course.last + 1, limits, "scenarios")
    found = indicators(course.system, course.values, columns, course.start, course.today)
    summary = Summary(
        peak=found.peak.value if found.peak else None,
        peak_date=found.peak.date if found.peak else None,
        deaths=columns["deaths"][-1] if "deaths" in columns else None,
        cases=columns["cases"][-1] if "cases" in columns else None,
        final_size=found.final_cases,
    )
    return summary, columns
