"""These say what is asked about a dataset's signals and levels, and the rows that answer."""

import datetime as dt
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from epifit.data.fields import NUMBER, Day, Name
from epifit.data.kinds import Step
from epifit.forecasts.schemas import Level
from epifit.support.countries import Country
from epifit.support.lists import split_at_commas

# What a reader calls each, from the lowest up. Above the epidemic threshold is low, as the method's authors have it.
LEVEL_LABELS = {"baseline": "Baseline", "epidemic": "Low", "medium": "Medium", "high": "High", "very_high": "Very high"}
USUAL_ALPHA = 0.01

Alpha = Annotated[float, Field(ge=1e-9, le=0.5), NUMBER]


def _listed(given: Any) -> Any:
    """Make a list from one value, from several, or from text with commas."""
    if given is None:
        return []
    return split_at_commas(given if isinstance(given, list | tuple) else [given])


Seasons = Annotated[list[Day], BeforeValidator(_listed), Field(max_length=100)]  # each by one of its days


class _Question(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    region: Name | None = Field(None, description="A name or a code. By default all")
    end: Day | None = Field(None, description="Nothing dated after this day is used")
    as_of: Day | None = Field(None, description="The values as they stood on this day")


class SignalQuestion(_Question):
    series: Annotated[list[Name], BeforeValidator(_listed)] = Field([], description="By default every count and rate")
    start: Day | None = Field(None, description="The first day to judge. The history before it is still used")
    alpha: Alpha = Field(USUAL_ALPHA, description="The share of reports that may raise an alarm with no outbreak")
    holidays: Country | None = Field(None, description="A country's code, such as DE or DE-BY")


class LevelQuestion(_Question):
    series: Annotated[list[Name], BeforeValidator(_listed)] = Field([], description="By default the leading one")
    exclude: Seasons = Field([], description="A day in each season to leave out, besides the dataset's own")


class SignalRow(BaseModel):
    region: str
    date: dt.date
    series: str
    observed: float
    expected: float | None = Field(description="With no outbreak, of what is usually in by now")
    threshold: float | None = Field(description="The highest value that raises no alarm")
    p_value: float | None = Field(description="The chance of evidence as strong as this with no outbreak")
    alarm: bool | None = Field(description="Whether `p_value` is under `alpha`")
    completeness: float = Field(description="The share of this report that is usually in by now")
    reason: str | None = Field(description="Why it could not be judged")
    episode_start: dt.date | None = Field(description="Of an alarm: the first of its run. It is `date` for a new one")


class LevelRow(BaseModel):
    region: str
    series: str
    period: Step = Field(description="Of the levels and of `observed`. Days are taken by week")
    epidemic: float | None
    medium: float | None
    high: float | None
    very_high: float | None
    seasons: int = Field(description="How many the levels come from")
    date: dt.date | None = Field(description="Of the last report")
    observed: float | None
    level: Level | Literal["baseline"] | None = Field(description="The highest that it, or its nowcast, is above")
    reason: str | None = Field(description="Why the levels are null")
    warning: str | None
    nowcast: float | None = Field(description="What the last report is likely to become, if it is clearly incomplete")
    left_out: str | None = Field(description="The past seasons that the levels do not come from, as in `2020/21`")
