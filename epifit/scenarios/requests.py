"""What a scenario asks for, and what it answers."""

import datetime as dt
from dataclasses import dataclass
from typing import Self

from pydantic import BaseModel, Field, model_validator

from epifit.data.alignment import Trajectory
from epifit.forecasting.quantiles import Forecast
from epifit.request import Count, Name, Strict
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


class Range(BaseModel):
    """A 90% interval."""

    lower: float
    upper: float


class Summary(BaseModel):
    peak: float | None = Field(
        description="Of active cases, or of the series that is modelled; null while it still rises"
    )
    peak_date: dt.date | None
    deaths: float | None = Field(description="In total at the horizon")
    cases: float | None = Field(description="In total at the horizon")
    final_size: float | None = Field(description="The limit of cases; null unless the epidemic ends within the horizon")
    intervals: dict[str, Range] = Field({}, description="Of those figures, for auto and for a fit with draws")


class Comparison(BaseModel):
    """The scenario less the unchanged run; null where either is."""

    peak: float | None
    peak_days: int | None
    deaths: float | None
    cases: float | None
    final_size: float | None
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


def compare(changed: Summary, unchanged: Summary, intervals: dict[str, Range] | None = None) -> Comparison:
    gaps = {
        name: None if value is None or getattr(unchanged, name) is None else value - getattr(unchanged, name)
        for name, value in changed
        if name != "intervals"
    }
    later = gaps.pop("peak_date")
    return Comparison(**gaps, peak_days=None if later is None else later.days, intervals=intervals or {})
