"""What a forecast's paths say of a span of time."""

import datetime as dt

from pydantic import BaseModel, ConfigDict, Field

from epifit.data.kinds import Step
from epifit.schemas.requests import Day, Name
from epifit.support.notices import Notice

Quantiles = dict[str, float]  # by level


class OutlookQuestion(BaseModel):
    model_config = ConfigDict(frozen=True)

    series: Name | None = Field(None, description="By default the leading count or rate")
    start: Day | None = Field(None, description="Periods that end from this day on. By default the first forecast")
    end: Day | None = Field(None, description="And up to this day. By default the last forecast")
    above: float | None = Field(None, allow_inf_nan=False, description="A threshold, for one period")


class Direction(BaseModel):
    """The chances that a period is more than 10% above the last report, within 10% of it, or further below."""

    rising: float
    steady: float
    falling: float


Trend = dict[str, Direction]  # by horizon


class SpanPeak(BaseModel):
    dates: dict[dt.date, float] = Field(description="Each period's chance of being the highest, by its last day")
    size: Quantiles
    probability_passed: float = Field(description="That the highest period has already been reported")


class Above(BaseModel):
    threshold: float
    probability: float = Field(description="That any period of the span is above the threshold")
    dates: dict[dt.date, float] = Field(description="Each period's own chance")


class Outlook(BaseModel):
    series: str
    period: Step
    start: dt.date = Field(description="The last day of the span's first period")
    end: dt.date
    peak: SpanPeak
    total: Quantiles | None = Field(description="Null for a series that does not add up")
    above: Above | None
    trend: Trend = Field(description="By horizon, against the last report as it will be once complete")
    warnings: list[Notice]
    synthetic: bool = False
