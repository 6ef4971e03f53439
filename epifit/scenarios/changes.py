"""A scenario can make these dated changes to a fitted model."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import reduce
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from epifit.data.fields import Day, Name, Share, Strict
from epifit.mechanistic.dynamics.system import System
from epifit.mechanistic.engine.forcing import Spline, Values, in_effect
from epifit.mechanistic.engine.parser import names_in
from epifit.mechanistic.inference.layout import check_limits
from epifit.mechanistic.models.declaration import SCALE
from epifit.mechanistic.models.document import Number
from epifit.support.arrays import Array, Integers
from epifit.support.errors import InputError, unknown


@dataclass(frozen=True)
class Course:
    """It is a system with its values, on a calendar."""

    system: System
    values: Values
    start: date
    today: int  # the last fitted day
    last: int
    is_filtered: bool = False  # its past is what happened, by chance, and cannot be run another way
    days_rewritten: int = 0  # of the fitted ones, by a change that starts in the past

    @property
    def counted_after(self) -> int:
        """Give the day after which averted cases are counted. All changes that are still to come share the same one."""
        return self.today - self.days_rewritten

    def changed_on(self, day: int) -> "Course":
        return replace(self, days_rewritten=max(self.days_rewritten, self.today - max(day, 0)))

    def day(self, when: date | None, field: str) -> int:
        """Give the change's day.

        By default it is the last fitted day, so that the first row to differ is the first forecast.
        """
        day = self.today if when is None else (when - self.start).days
        # A restart from the data would wipe out anything earlier.
        first = self.today if self.is_filtered else max(self.system.restarts)
        starts, earliest, latest = (self.start + timedelta(days=each) for each in (day, first, self.last))
        check_day(starts, earliest, latest, field)
        return day

    def setting(self, name: str, starts: Integers, values: Array) -> "Course":
        system = replace(self.system, starts={**self.system.starts, name: starts.astype(np.int64)})
        return replace(self, system=system, values={**self.values, name: values.reshape(len(starts), -1)})

    def changing(self, name: str, first: int, end: int | None, change: Callable[[Array], Array]) -> "Course":
        """Change a parameter's values from day `first` up to day `end`, and leave them as they were after."""
        starts = self.system.starts.get(name, np.zeros(1, np.int64))
        days = np.union1d(starts, [first] if end is None else [first, end])
        old = self.values.get(name, np.ones((1, 1)))[in_effect(starts, days)]
        inside = (days >= first) & (days < (np.inf if end is None else end))
        return self.setting(name, days, np.where(inside[:, None], change(old), old)).changed_on(first)


def check_day(day: date, earliest: date, latest: date, field: str) -> None:
    if not earliest <= day <= latest:
        raise InputError(field, f"{day} is outside the days that can change.", f"Choose {earliest} to {latest}.")


class Lasting(Strict):
    """It is a change that holds from one day, and perhaps up to another."""

    start: Day | None = Field(None, description="By default the last fitted day")
    end: Day | None = Field(None, description="The last day that it holds; by default it stays")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError("start must not be after end")
        return self

    def days(self, course: Course, field: str) -> tuple[int, int | None]:
        first = course.day(self.start, f"{field}.start")
        end = None if self.end is None else (self.end - course.start).days + 1
        if end is not None and end <= first:
            raise InputError(f"{field}.end", f"{self.end} is before the change starts.", "Give a start before it.")
        return first, end

    def during(self) -> str:
        return f"from {self.start or 'the last fitted day'}" + (f" to {self.end}" if self.end else " on")


class ScaleTransmission(Lasting):
    type: Literal["scale_transmission"]
    factor: float = Field(ge=0, le=20)

    def apply(self, course: Course, field: str) -> Course:
        return course.changing(SCALE, *self.days(course, field), lambda old: old * self.factor)

    def describe(self) -> str:
        return f"Transmission is multiplied by {self.factor:g} {self.during()}."


class SetParameter(Lasting):
    type: Literal["set_parameter"]
    name: Name
    value: float

    def apply(self, course: Course, field: str) -> Course:
        model = course.system.model
        acting = (
            model.acting | names_in(*model.observes.values()) | (set() if model.document else {"rho", "seasonality"})
        )
        names = [each.name for each in model.parameters if each.name in acting and not each.is_driver]
        if self.name in model.inputs:
            raise InputError(f"{field}.type", f"{self.name} is an input.", "Use set_input.")
        delays = [delay for series in model.observes for delay in model.delays_in(series)]
        if any(self.name in names_in(*delay.parts[1:]) for delay in delays):
            cause = f"{self.name} sets a delay, which cannot change in time."
            raise InputError(f"{field}.name", cause, "Calibrate again with that value.")
        if parts := [name for name in names if name.startswith(f"{self.name}.")]:  # in every group
            return reduce(lambda own, name: self.model_copy(update={"name": name}).apply(own, field), parts, course)
        if self.name not in names:
            raise unknown(f"{field}.name", f"rate of {model.name} called", self.name, names)
        check_limits(model.parameter(self.name), self.value, f"{field}.value")
        first, end = self.days(course, field)
        changed = course.changing(self.name, first, end, lambda old: np.full_like(old, self.value))
        if self.name == "beta" and end is not None and "rho" in course.values and not model.document:
            # A new β restarts its fall, so the one that comes back must be the one that it had fallen to.
            unscaled = {name: values for name, values in course.values.items() if name != SCALE}
            fallen = course.system.transmission(unscaled, np.array([end]))
            changed = changed.changing("beta", end, end + 1, lambda _: fallen)
            kept = changed.system.starts["beta"] != end + 1
            changed = changed.setting("beta", changed.system.starts["beta"][kept], changed.values["beta"][kept])
        return changed

    def describe(self) -> str:
        return f"{self.name} is {self.value:g} {self.during()}."


class SetInput(Lasting):
    type: Literal["set_input"]
    name: Name
    value: Number

    def apply(self, course: Course, field: str) -> Course:
        model = course.system.model
        if self.name not in model.inputs:
            if not model.inputs:
                raise InputError(f"{field}.type", f"{model.name} has no inputs.", "Use set_parameter.")
            raise unknown(f"{field}.name", f"input of {model.name} called", self.name, model.inputs)
        return course.changing(self.name, *self.days(course, field), lambda old: np.full_like(old, self.value))

    def describe(self) -> str:
        return f"The input {self.name} is {self.value:g} {self.during()}."


class SetDistancing(Strict):
    type: Literal["set_distancing"]
    curve: dict[Day, Share] = Field(
        min_length=1, max_length=200, description="One that begins after the fitted days is joined to their last value"
    )

    def apply(self, course: Course, field: str) -> Course:
        system, forcing = course.system, course.system.model.forcing
        if not isinstance(forcing, Spline):
            raise InputError(f"{field}.type", "Only seir_sd has a distancing curve.", "Use scale_transmission.")
        knots = {(when - course.start).days: value for when, value in sorted(self.curve.items())}
        if min(knots) > course.today:
            today = np.array([course.today])
            knots = {
                course.today: system.shape.at(course.values, in_effect(system.segments, today), today).mean()
            } | knots
        name = f"distancing_{len(forcing.curves)}"
        system = replace(system, model=replace(system.model, forcing=Spline((*forcing.curves, name))))
        changed = replace(course, system=system).changed_on(min(knots))
        return changed.setting(name, np.array(list(knots)), np.array(list(knots.values())))

    def describe(self) -> str:
        points = ", ".join(f"{value:g} on {when}" for when, value in sorted(self.curve.items()))
        return f"Distancing passes through {points}, and then stays."


class SetSwabRho(Strict):
    type: Literal["set_swab_rho"]
    value: Share = Field(description="From 0, a lockdown, to 1, no restrictions")

    def apply(self, course: Course, field: str) -> Course:
        system = course.system
        if "tests" not in system.model.starts_from:
            remedy = 'Fit adaptive_seird with options {"exposed": "swabs"}.'
            raise InputError(f"{field}.type", "This fit does not use the swab rule.", remedy)
        last = max(system.restarts)
        restarts = {**system.restarts, last: {**system.restarts[last], "rho": self.value}}
        return replace(course, system=replace(system, restarts=restarts)).changed_on(last)

    def describe(self) -> str:
        return f"The forecast starts with the exposed given by the swab rule at ρ = {self.value:g}."


Change = Annotated[
    ScaleTransmission | SetParameter | SetInput | SetDistancing | SetSwabRho, Field(discriminator="type")
]
