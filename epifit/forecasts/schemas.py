"""These hold what a forecast's paths say of a span of time."""

import datetime as dt
from collections.abc import Callable
from typing import Annotated, Any, Literal, get_args

from pydantic import BaseModel, ConfigDict, Field, FiniteFloat, ValidationError, WrapValidator

from epifit.data.fields import Day, Name, optional
from epifit.data.kinds import Step
from epifit.support.notices import Notice

Quantiles = dict[str, float]  # by level
Level = Literal["epidemic", "medium", "high", "very_high"]
LEVEL_NAMES: tuple[Level, ...] = get_args(Level)  # from the lowest up
STEADY_SHARE = 0.1  # of a value, within which a later one is steady


def _number_or_level(given: Any, validate: Callable[[Any], Any]) -> Any:
    try:
        return validate(given)
    except ValidationError:
        raise ValueError(f"Give a finite number, or one of the levels {', '.join(LEVEL_NAMES)}") from None


Threshold = Annotated[FiniteFloat | Level, WrapValidator(_number_or_level)]


class OutlookQuestion(BaseModel):
    model_config = ConfigDict(frozen=True)

    series: Name | None = Field(None, description="By default the leading count or rate")
    start: Day | None = Field(None, description="Periods that end from this day on. By default the first forecast")
    end: Day | None = Field(None, description="And up to this day. By default the last forecast")
    above: Threshold | None = Field(
        None, description="A threshold for one period, or the name of one of the region's levels"
    )
    season: bool = Field(False, description="In place of start and end: the season that is under way, or the wave")


class Direction(BaseModel):
    """It holds the chances that a period is more than 10% above the last report, within 10% of it, or further below."""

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
    level: Level | None = optional(description="Present if one was named")
    probability: float = Field(description="That any period of the span is above the threshold")
    dates: dict[dt.date, float] = Field(description="Each period's own chance")


PeakState = Literal["ahead", "now", "passed", "later", "unclear"]


class LikelyPeak(BaseModel):
    state: PeakState = Field(
        description="`now` is the last report, `later` is after the span, and `unclear` is where nothing is likely"
    )
    date: dt.date | None = Field(None, description="The median, the highest report if it has passed, or the span's end")
    earliest: dt.date | None = Field(None, description="With latest, the 90% interval of a peak that is ahead")
    latest: dt.date | None = None
    probability_ahead: float | None = Field(
        None, description="That a period to come passes those of the season and the last quarter. Null with no wave"
    )


Heading = Literal["rising", "steady", "falling", "unclear"]


class LikelyTrend(BaseModel):
    """It says where the underlying level is heading over the next two periods."""

    state: Heading = Field(description="`unclear` is where none has a chance of two in three")
    probability: float | None = None


class Season(BaseModel):
    yearly: bool = Field(description="False if the data show no yearly season, so that the span is the present wave")
    end: dt.date = Field(description="The forecast can stop before it")
    peak: LikelyPeak
    trend: LikelyTrend | None = Field(None, description="Null if the forecast has no whole period")


class Outlook(BaseModel):
    series: str
    period: Step
    start: dt.date = Field(description="The last day of the span's first period")
    end: dt.date
    peak: SpanPeak
    total: Quantiles | None = Field(description="Null for a series that does not add up")
    above: Above | None
    trend: Trend = Field(description="By horizon, against the last report as it will be once complete")
    over: dict[dt.date, float] | None = Field(
        None, description="Of a stochastic fit: the chance that nobody is infected from each date on"
    )
    season: Season | None = optional(description="Present if asked for")
    warnings: list[Notice]
    synthetic: bool = False
