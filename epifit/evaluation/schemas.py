"""These say what a backtest asks for, and what it reports."""

from datetime import date
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, Field, WithJsonSchema

from epifit.data.fields import Count, Day, Name, Population, Regions, Strict
from epifit.forecasters.requests import Template
from epifit.support.notices import Notice


class Contestant(Template):
    label: Name | None = Field(None, description="Its name in the scores; by default the model's")


class BacktestRequest(Strict):
    dataset: Name = "dpc"
    data_version: Name | None = None
    regions: Regions | None = Field(None, description='Names or "all". Not needed if the dataset has one region')
    population: Population | None = Field(None, description="By default the dataset's; for one region only")
    models: list[
        Annotated[
            Contestant,
            BeforeValidator(
                lambda m: {"model": m} if isinstance(m, str) else m, json_schema_input_type=Contestant | Name
            ),
        ]
    ] = Field([Contestant()], min_length=1, max_length=30, description="Names, or templates. baseline is always added")
    start: Day | None = Field(None, description="The first origin; by default there are 26 up to `end`")
    end: Day | None = Field(None, description="No origin is later; by default the last whose horizon has data")
    step_days: Count = 7
    horizon_days: Annotated[int, Field(ge=7, le=10**9)] = Field(28, description="Whole weeks of it are scored")
    series: list[Annotated[Name, WithJsonSchema({"type": "string"})]] = Field(
        [], description="By default the counts and rates, or every series if there is none"
    )


class Score(BaseModel):
    """It holds means over weekly forecasts. A null region or horizon is all of them together."""

    model: str
    region: str | None
    series: str
    horizon: int | None = Field(description="In weeks, or in months for monthly data")
    forecasts: int
    wis: float
    log_wis: float
    mae: float
    bias: float = Field(description="The median less the truth")
    coverage_50: float
    coverage_90: float
    skill: float | None = Field(description="1 - WIS over baseline's on the same targets; above 0 is better")
    log_skill: float | None


class PeakScore(Score):
    """It holds the scores of the highest period's size, and of which period that is."""

    date_rps: float = Field(description="The ranked probability score of the period. Lower is better")
    date_skill: float | None = Field(description="1 - that score over baseline's")


class OriginScore(Score):
    """It holds the scores of the forecasts from one day, over all regions and horizons."""

    origin: date


class Refusal(BaseModel):
    """It counts the origins at which a model made no forecast, and so has no score."""

    model: str
    region: str
    origins: int
    first_origin: date
    cause: str


class BacktestResult(BaseModel):
    scores: list[Score]
    totals: list[Score] = Field([], description="Of the sum up to the horizon, for a series that adds up")
    peaks: list[PeakScore] = Field([], description="Of the highest period up to the horizon")
    origins: list[OriginScore] = Field([], description="Over time")
    refusals: list[Refusal]
    warnings: list[Notice]
