"""Jobs as the API shows them."""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, Field

from epifit.evaluation.schemas import BacktestRequest, BacktestResult
from epifit.forecasters.requests import CalibrationRequest, ForecastRequest
from epifit.forecasters.results import DataUsed, Result
from epifit.forecasters.tally import ForecastResult
from service.jobs.queue import Kind, Status
from service.problems import Problem


class JobProgress(BaseModel):
    fraction: float
    stage: str


class WholeRun(BaseModel):
    status: Status | Literal["partial"] = Field(description="Of the whole run; partial if only some fits succeeded")
    finished_at: datetime | None
    counts: dict[str, int] = Field({}, description="Its calibrations, by status")


class JobSummary(BaseModel):
    id: str
    kind: Kind
    status: Status
    progress: JobProgress
    attempts: int
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    program_version: str | None = Field(description="Of the worker that ran it")
    error: Problem | None
    request: Any = Field(description="With every default filled in, once the data are there to fill them from")
    data: Any
    run: WholeRun | None = Field(
        None, description="Present for a schedule's run, whose own job succeeds once it has queued its calibrations"
    )


class Job(JobSummary):
    result: Any


class CalibrationSummary(JobSummary):
    request: CalibrationRequest
    data: DataUsed | None


class CalibrationJob(CalibrationSummary):
    result: Result | None


class BacktestData(BaseModel):
    """These are the data of a backtest or of a forecast."""

    dataset: str
    version: str
    synthetic: bool


class BacktestSummary(JobSummary):
    request: BacktestRequest
    data: BacktestData | None


class BacktestJob(BacktestSummary):
    result: BacktestResult | None


class ForecastSummary(JobSummary):
    request: ForecastRequest
    data: BacktestData | None


class ForecastJob(ForecastSummary):
    result: ForecastResult | None


class RefreshResult(BaseModel):
    version: str
    changed: bool


class RefreshJob(JobSummary):
    result: RefreshResult | None
