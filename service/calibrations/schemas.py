"""Forecasts and scenarios as the API shows them."""

import datetime as dt
from typing import Annotated, Literal

from fastapi import Query
from pydantic import BaseModel, Field

from epifit.data.kinds import Step
from epifit.forecasts.forecast import Forecast
from epifit.forecasts.quantiles import QUANTILE_LEVELS
from epifit.forecasts.schemas import Trend
from epifit.reproduction.indicators import Indicators
from epifit.scenarios.changes import Change
from epifit.scenarios.requests import Comparison, Summary
from epifit.support.errors import InputError
from epifit.support.notices import Notice
from service.problems import Problem
from service.web.tables import Table

ForecastFormat = Annotated[
    Literal["json", "csv", "hubverse"], Query(description="hubverse is CSV in the hubs' columns")
]
PeriodChoice = Annotated[
    Step | None, Query(description="By default the data's own, or week for daily data as hubverse")
]
Nowcast = Annotated[bool, Query(description="Add what the last reports will become, at horizons of 0 and below")]
QuantileFilter = Annotated[list[float] | None, Query(description="Repeat it for several. By default all 23")]


def chosen_levels(given: list[float] | None) -> list[float]:
    for level in given or ():
        if level not in QUANTILE_LEVELS:
            raise InputError(
                "quantile", f"{level:g} is not stored.", f"Choose from {', '.join(map(str, QUANTILE_LEVELS))}."
            )
    return sorted(set(given or QUANTILE_LEVELS))


def chosen_period(given: Step | None, format: str, forecast: Forecast) -> Step:
    return given or ("week" if format == "hubverse" and forecast.step == "day" else forecast.step)


class TrajectoryTable(Table):
    warnings: list[Notice] = Field([], description="Present where a later release has worked out a large run's past")


class ForecastRow(BaseModel):
    date: dt.date = Field(description="The last day of the period")
    series: str
    horizon: int = Field(description="Periods after the last fitted day")
    quantile: float
    value: float


class ForecastTable(BaseModel):
    warnings: list[Notice] = Field([], description="Present where these rows were not stored, but worked out")
    rows: list[ForecastRow]
    synthetic: bool = False


class PathRow(BaseModel):
    path: int = Field(description="From 0. It joins the periods of one series")
    date: dt.date = Field(description="The last day of the period")
    series: str
    value: float


class PathTable(BaseModel):
    rows: list[PathRow]
    synthetic: bool = False


class LatestRow(ForecastRow):
    region: str
    model: str
    origin_date: dt.date
    data_age_days: int


class LatestForecast(BaseModel):
    region: str
    model: str
    calibration_id: str
    data_version: str
    origin_date: dt.date = Field(description="The last fitted day")
    data_age_days: int = Field(description="From that day to today, in UTC")
    period: Step = Field("day", description="Of its data, and of its rows unless another was asked for")
    finished_at: dt.datetime
    indicators: Indicators
    trend: Trend | None = Field(None, description="As in its result. Null where an earlier release stored it")
    warnings: list[Notice]


class LatestTable(BaseModel):
    forecasts: list[LatestForecast]
    refresh_error: Problem | None = Field(None, description="Why the source's last pull failed, while it is failing")
    next_cursor: str | None = None
    rows: list[LatestRow]
    synthetic: bool = False


class ScenarioResult(BaseModel):
    name: str
    changes: list[Change]
    assumptions: list[str]
    summary: Summary
    comparison: Comparison
    rows: list[dict[str, str | float | None]] = Field(
        description="The trajectory, from the start of the fit to the horizon"
    )
    forecast: list[ForecastRow] = Field([], description="Its quantiles, for auto and for a fit with draws")


class Scenarios(BaseModel):
    unchanged: ScenarioResult
    scenarios: list[ScenarioResult]
    warnings: list[Notice] = Field(description="Those of the fit, and of anything that was worked out again")
    synthetic: bool
