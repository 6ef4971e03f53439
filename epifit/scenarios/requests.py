"""These say what a scenario asks for, and what it answers."""

import datetime as dt
from dataclasses import dataclass
from typing import NamedTuple, Self

from pydantic import BaseModel, Field, model_validator

from epifit.data.alignment import Trajectory
from epifit.data.fields import Count, Name, Strict
from epifit.data.kinds import Step
from epifit.forecasts.forecast import Forecast
from epifit.scenarios.changes import Change

UNCHANGED = "unchanged"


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


class Horizon(NamedTuple):
    """It says how far scenarios run, in days after the last fitted one."""

    asked: int  # a change can start on any day up to this
    counted: int  # to the end of the last whole period within that, where the rows and every total stop


class Range(BaseModel):
    """It is a 90% interval."""

    lower: float
    upper: float


class Ahead(BaseModel):
    """It holds the figures of the days after the last fitted one alone."""

    end: dt.date = Field(description="Of the data's last whole period within the horizon. Every total runs to it")
    cases: float | None = Field(description="Up to that day")
    deaths: float | None
    peak: float | None = Field(description="The most new cases in one period up to then, or the highest level")
    peak_date: dt.date | None = Field(description="The last day of that period")
    period: Step = Field(description="Of the data")
    still_rising: bool = Field(False, description="The peak is the last period's, so the wave's own may come later")
    intervals: dict[str, Range] = Field({}, description="Of those figures, for auto and for a fit with draws")


class Summary(BaseModel):
    peak: float | None = Field(
        description="Of active cases, or of the series that is modelled; null while it still rises"
    )
    peak_date: dt.date | None
    deaths: float | None = Field(description="In total, up to ahead.end")
    cases: float | None = Field(description="In total, up to ahead.end")
    final_size: float | None = Field(description="The limit of cases; null unless the epidemic ends within the horizon")
    ahead: Ahead
    probability_over: float | None = Field(
        None, description="Of a stochastic fit: that nobody is infected at the horizon"
    )
    intervals: dict[str, Range] = Field({}, description="Of those figures, for auto and for a fit with draws")


class Averted(BaseModel):
    """It says what the changes prevent. Each figure is negative if they add to it."""

    cases: float | None
    deaths: float | None
    share: float | None = Field(description="Of the unchanged run's cases")
    intervals: dict[str, Range] = Field({}, description="Of those figures, which are then medians of the same draws")


class AvertedInAll(Averted):
    after: dt.date = Field(description="The last fitted day, or the day on which a change starts if that is earlier")
    end: dt.date
    groups: dict[str, Averted] = Field({}, description="For each group of a model that has groups")


class Comparison(BaseModel):
    """It is the scenario less the unchanged run; null where either is."""

    peak: float | None
    peak_days: int | None
    deaths: float | None
    cases: float | None
    final_size: float | None
    averted_share: float | None = Field(None, description="The same as averted.share")
    averted: AvertedInAll | None = None
    intervals: dict[str, Range] = Field({}, description="Of those differences, each taken within one draw or quantile")


@dataclass(frozen=True)
class ScenarioRun:
    name: str
    changes: list[Change]
    assumptions: list[str]
    summary: Summary
    comparison: Comparison
    trajectory: Trajectory
    forecast: Forecast | None = None
