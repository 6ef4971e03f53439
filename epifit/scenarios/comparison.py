"""What-if runs from a fitted model, each beside the unchanged one."""

import datetime as dt
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from pydantic import BaseModel, Field, model_validator

from epifit.data.alignment import Trajectory, aligned
from epifit.dynamics.indicators import indicators
from epifit.dynamics.system import System
from epifit.dynamics.trajectory import Columns
from epifit.errors import InputError
from epifit.fitting.fit import Fit
from epifit.limits import Limits
from epifit.models.declaration import Model
from epifit.models.options import Options
from epifit.planning import Plan
from epifit.request import Count, Name, Strict
from epifit.scenarios.changes import Change, Course
from epifit.simulation import bounded_trajectory

UNCHANGED = "unchanged"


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


class Scenario(Strict):
    name: Name
    changes: list[Change] = Field(min_length=1, max_length=50, description="Applied in order")


class ScenarioRequest(Strict):
    scenarios: list[Scenario] = Field(min_length=1)
    horizon_days: Count | None = Field(None, description="By default the calibration's")

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        if len({UNCHANGED, *(scenario.name for scenario in self.scenarios)}) <= len(self.scenarios):
            raise ValueError(f"Give each scenario its own name, other than '{UNCHANGED}'")
        return self


class Summary(BaseModel):
    peak: float | None = Field(description="Of active cases; null while they still rise at the horizon")
    peak_date: dt.date | None
    deaths: float | None = Field(description="In total at the horizon")
    cases: float | None = Field(description="In total at the horizon")
    final_size: float | None = Field(description="The limit of cases; null unless the epidemic ends within the horizon")


class Comparison(BaseModel):
    """The scenario less the unchanged run; null where either is."""

    peak: float | None
    peak_days: int | None
    deaths: float | None
    cases: float | None
    final_size: float | None


@dataclass(frozen=True)
class ScenarioRun:
    name: str
    changes: list[Change]
    assumptions: list[str]
    summary: Summary
    comparison: Comparison
    columns: Columns

    def table(self, plan: Plan) -> Trajectory:
        """In the data's own periods."""
        assert isinstance(plan.entry, Model)
        first, days = plan.fitted.start.toordinal(), len(self.columns["rt"])
        table = aligned(plan.fitted, self.columns, first, first + days - 1, plan.entry.flowing)
        return replace(table, columns={name: table.columns[name] for name in self.columns})


def run_scenarios(plan: Plan, state: FittedState, request: ScenarioRequest, limits: Limits) -> list[ScenarioRun]:
    """The unchanged run, then each scenario."""
    horizon = request.horizon_days or plan.request.horizon_days
    limits.check("max_scenarios", len(request.scenarios), "scenarios", "scenarios")
    limits.check("max_horizon_days", horizon, "horizon_days", "days")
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
    runs = [ScenarioRun(UNCHANGED, [], [standing], unchanged, _compare(unchanged, unchanged), columns)]
    for number, scenario in enumerate(request.scenarios):
        course = base
        for index, change in enumerate(scenario.changes):
            course = change.apply(course, f"scenarios.{number}.changes.{index}")
        summary, columns = _run(course, limits)
        assumptions = [*(change.describe() for change in scenario.changes), standing]
        runs.append(
            ScenarioRun(scenario.name, scenario.changes, assumptions, summary, _compare(summary, unchanged), columns)
        )
    return runs


def needs_compartments(model: str) -> InputError:
    cause = f"{model} has no compartments, so it has no transmission to change."
    return InputError("model", cause, "Calibrate a compartmental model, such as seird_piecewise, and start from that.")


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


def _compare(changed: Summary, unchanged: Summary) -> Comparison:
    gaps = {
        name: None if value is None or getattr(unchanged, name) is None else value - getattr(unchanged, name)
        for name, value in changed
    }
    later = gaps.pop("peak_date")
    return Comparison(**gaps, peak_days=None if later is None else later.days)
