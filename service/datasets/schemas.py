"""Datasets as the API shows them."""

from datetime import date, datetime
from typing import Literal

from pydantic import BaseModel, Field

from epifit.data.dataset import ColumnRead, SeriesInfo
from epifit.data.diseases import DiseaseName, KnownDisease
from epifit.data.fields import Name, Strict
from epifit.support.notices import Notice
from epifit.surveillance.schemas import Seasons
from service.problems import Problem


class RegionInfo(BaseModel):
    name: str
    code: str | None = None
    label: str | None = Field(None, description="What to call it, where its name is a code")
    start: date
    end: date
    population: int | None
    series: list[str]


class VersionInfo(BaseModel):
    version: str
    created_at: datetime
    end: date


class DatasetSummary(BaseModel):
    name: str
    kind: Literal["source", "synthetic", "upload"]
    synthetic: bool
    credit: str | None
    disease: DiseaseName | None = Field(None, description="Whose generation interval its Rt assumes")
    exclude: list[date] = Field([], description="A day in each season that its levels leave out")
    version: str | None = Field(description="Null until the source has been pulled")
    end: date | None = Field(description="The last day with data")
    checked_at: datetime | None = Field(description="When it was last pulled or uploaded")
    refresh_error: Problem | None = Field(description="Why the last pull failed, if it did")


class About(Strict):
    """What a dataset's owner says of it. A field that is left out stays as it is, and null clears it."""

    disease: KnownDisease | None = Field(None, description="Whose generation interval its Rt assumes")
    credit: Name | None = Field(None, description="Who made the data, for charts and reports")


class Amendment(About):
    """The same, with the seasons to leave out, which a source can be given too."""

    exclude: Seasons = Field([], description="A day in each season that its levels leave out, such as a pandemic's")


class Preview(BaseModel):
    """The last reports of one region's first series."""

    region: str
    series: str
    dates: list[date]
    values: list[float]


class DatasetDetail(DatasetSummary):
    regions: list[RegionInfo]
    series: list[SeriesInfo] = []
    columns: list[ColumnRead] = Field([], description="How each header of the last file was read")
    unread: list[str] = Field([], description="The headers that were not read")
    revisions: int = Field(0, description="The number of days on which values are known to have been published")
    versions: list[VersionInfo] = Field(description="The newest 100, newest first")
    notes: list[Notice] = Field(description="Gaps, falls, repeats, and whatever the reader assumed")
    preview: Preview | None = Field(None, description="With dry_run")
