"""Bulletins and maps as the API shows them."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field

from epifit.data.fields import Name
from epifit.forecasters.requests import CalibrationRequest
from epifit.reporting.bulletin.schemas import BulletinQuestion, BulletinRow, Column, Header, MapClass, Theme
from service.web.tables import Format


class EditionQuery(BulletinQuestion):
    version: Name | None = Field(None, description="By default the current version")


class PartialQuery(EditionQuery):
    partial: bool = Field(False, description="Answer within about a second, with the regions that are done by then")


class TableQuery(PartialQuery):
    sort: Column = "observed"
    order: Literal["ascending", "descending"] = "descending"
    search: Name | None = Field(None, description="Part of a region's name, or its whole code")
    offset: Annotated[int, Field(ge=0, le=10**9)] = 0
    limit: Annotated[int, Field(ge=1, le=10**9)] | None = Field(None, description="By default every row")
    format: Format = "json"


class RegionQuery(EditionQuery):
    region: Name | None = Field(None, description="A name or a code. Not needed if the dataset has one region")


class Bulletin(Header):
    other_series: dict[str, str] = Field(description="The title of each series that can have a bulletin")
    tones: dict[str, MapClass] = Field(description="How to show each `tone` of a cell")
    matching: int = Field(description="The rows that there are before `offset` and `limit`")
    synthetic: bool = Field(False, description="Present, and true, where the data are simulated")
    rows: list[BulletinRow]


class Grounds(BaseModel):
    """The calibration that a region's figures come from."""

    request: CalibrationRequest
    id: str | None = Field(description="Of a job with that request. With none, post it to /calibrations")


class MapShape(BaseModel):
    region: str | None = Field(description="Null for the outlines that no region has")
    name: str | None
    path: str = Field(description="As SVG's d attribute, to be filled by the even-odd rule")
    centre: tuple[int, int]
    cramped: bool = Field(description="It is too small to hold its mark")


class MapLegend(BaseModel):
    title: str
    classes: list[MapClass]
    by_region: dict[str, str] = Field(description="The key of each one's class")


class Map(BaseModel):
    width: int = 0
    height: int = 0
    shapes: list[MapShape] = Field([], description="Empty if the dataset has no outlines")
    marked: bool = Field(False, description="The shapes are few enough for marks. Otherwise use the classes' hatches")
    legends: dict[Theme, MapLegend] = {}
    notes: list[str] = Field([], description="Who made the outlines, and which regions have none")


class OutlinesRead(BaseModel):
    property: str = Field(description="Of the features, which holds the regions' names or codes")
    matched: int = Field(description="Regions that have an outline")
    without_outline: list[str]
    with_several: list[str] = Field(description="Regions that several features name, all of which are drawn")
    unused_features: int
