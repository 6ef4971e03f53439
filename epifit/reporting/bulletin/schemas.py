"""These say what is asked of a bulletin, and what it answers."""

import datetime as dt
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from epifit.data.fields import Day, Name
from epifit.data.kinds import Kind, Step
from epifit.forecasts.schemas import Heading, Level, PeakState
from epifit.support.notices import Notice

Column = Literal["name", "observed", "rate", "level", "signal", "trend", "next", "peak"]
Theme = Literal["level", "trend", "rate"]


class BulletinQuestion(BaseModel):
    model_config = ConfigDict(frozen=True)

    series: Name | None = Field(None, description="By default the leading count or rate")
    end: Day | None = Field(None, description="The bulletin of an earlier day. Nothing dated after it is used")
    as_of: Day | None = Field(None, description="The values as they stood on this day")


class Sketch(BaseModel):
    """A small chart is drawn from these: the last periods, and the next ones' median and 90% interval."""

    dates: list[dt.date] = []
    values: list[float | None] = []
    dates_ahead: list[dt.date] = []
    lower: list[float] = []
    median: list[float] = []
    upper: list[float] = []


class Figures(BaseModel):
    """It holds one region's figures. They depend on the data alone, and not on the day on which they are read."""

    region: str
    name: str = Field(description="What a reader calls it")
    period: Step = Field(description="Of every figure here. Days are taken by week")
    date: dt.date | None = Field(None, description="Of the last report")
    observed: float | None = Field(None, description="In the period up to that day")
    days_missing: int = Field(0, description="Of that period, which `observed` fills in from the reports beside them")
    nowcast: float | None = Field(None, description="What that is likely to become, if it is clearly incomplete")
    rate: float | None = Field(None, description="Per 100,000 people. Null for what is a rate or a share already")
    level: Level | Literal["baseline"] | None = None
    level_reason: str | None = Field(None, description="Why there is no level")
    highest: bool = Field(False, description="No earlier period was as high, in a year or more of reports")
    unusual: bool | None = Field(None, description="Whether a report of that period is unusually high")
    signal_date: dt.date | None = Field(None, description="Of its most unusual report")
    threshold: float | None = Field(None, description="The most that this report could be and still be usual")
    p_value: float | None = None
    reports_judged: int = 0
    trend: Heading | None = Field(None, description="Where the underlying level is likely to be heading")
    rising: float | None = Field(None, description="The chance that the next report is over 10% above the last")
    steady: float | None = None
    falling: float | None = None
    next_date: dt.date | None = Field(None, description="The last day of the next period")
    next_lower: float | None = Field(None, description="With next_upper, its 90% interval")
    next_median: float | None = None
    next_upper: float | None = None
    peak: PeakState | None = Field(None, description="Of the season, or else of the present wave")
    peak_date: dt.date | None = None
    peak_earliest: dt.date | None = None
    peak_latest: dt.date | None = None
    peak_passed: float | None = Field(None, description="The chance that the highest period has been reported")
    reason: str | None = Field(None, description="Why there is no forecast")
    sketch: Sketch = Sketch()
    warnings: list[Notice] = []
    unusual_since: dt.date | None = Field(None, description="The first unusual report of the episode")
    trend_chance: float | None = Field(None, description="The chance of `trend`, unless it is unclear")
    peak_ahead: float | None = Field(None, description="The chance that it is still to come. Null with no wave")


class Cell(BaseModel):
    """It is a figure in words, as the dashboard and the report show it."""

    text: str
    note: str | None = None
    tone: str | None = Field(None, description="The key of its class in a map's legend, or `unusual`")
    caution: str | None = Field(None, description="What a reader must know before acting on it")


class BulletinRow(Figures):
    age_days: int | None
    stale: bool = Field(description="Its data are old, or stop a period or more before the other regions'")
    cells: dict[Column, Cell]


class Header(BaseModel):
    """It holds all of a bulletin but its rows."""

    dataset: str
    version: str
    series: str
    kind: Kind
    title: str
    unit: str
    period: Step
    date: dt.date = Field(description="The day that most regions' reports reach")
    today: dt.date = Field(description="From which the data's age is counted")
    stale: bool
    summary: list[str]
    columns: dict[Column, str] = Field(description="The table's, with their headers")
    key: list[str] = Field(description="What the columns mean")
    credit: str
    regions: int
    pending: int = Field(description="Regions that are not worked out yet, and so are in no row or sentence")
    warnings: list[Notice]
    cautions: list[str] = Field(description="Those warnings as a reader is told them")


class MapClass(BaseModel):
    key: str
    label: str
    colour: str
    ink: str = Field(description="A colour that can be read on it")
    mark: str = Field(description="What stands for it beside its colour")
    hatch: str = Field(description="The same where shapes are too many for marks, as Matplotlib names patterns")
