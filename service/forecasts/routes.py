"""These routes post a forecast of many regions, and read it."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Body, Query, Response
from pydantic import BaseModel, Field

from epifit.data.fields import Name
from epifit.forecasters.requests import ForecastRequest
from epifit.forecasts.schemas import Outlook, OutlookQuestion
from epifit.reporting.tables import PATH_COLUMNS, QUANTILE_COLUMNS, USUAL_PATHS, forecast_rows
from service.calibrations.path_routes import PathCount, outlook_of, rows_of_paths
from service.calibrations.schemas import ForecastRow, Nowcast, PathTable, PeriodChoice, QuantileFilter, chosen_levels
from service.calibrations.stored import unpack
from service.forecasts.intake import forecast_job
from service.forecasts.stored import names_asked, one_region, stored_regions
from service.jobs import reading
from service.jobs.queue import Status
from service.jobs.routes import Id, add_job_routes
from service.jobs.schemas import ForecastJob, ForecastSummary
from service.jobs.submission import Submission
from service.store.paging import Page
from service.web.context import Context
from service.web.errors import problems
from service.web.paging import Cursor, Limit
from service.web.tables import CSV_TOO, Format, Json, SeriesFilter, Tables, chosen_series

router = APIRouter(prefix="/forecasts", tags=["Forecasts"])

Region = Annotated[Name | None, Query(description="A name or a code. Not needed if the forecast has one region")]


class QuantileRow(ForecastRow):
    region: str


class QuantileTable(BaseModel):
    rows: list[QuantileRow]
    synthetic: bool = False


class RegionQuestion(OutlookQuestion):
    region: Name | None = Field(None, description="A name or a code. Not needed if the forecast has one region")


@router.post("", status_code=202, response_model=ForecastJob, responses=problems(409, 413))
async def create_forecast(
    context: Context, submission: Submission, request: Annotated[ForecastRequest, Body(examples=[{"dataset": "demo"}])]
) -> Response:
    """Forecast every region, as one job. A region's numbers are those of its own calibration."""
    prepare = partial(forecast_job, context.engine, context.settings, request)
    return await submission.accept("forecast", request.model_dump_json(), prepare)


@router.get("", response_model=Page[ForecastSummary])
def list_forecasts(
    context: Context, status: Status | None = None, dataset: Name | None = None, model: Name | None = None,
    cursor: Cursor = None, limit: Limit = 50,
) -> Response:  # fmt: skip
    """List them newest first, without their results."""
    return Json(
        reading.page(context.engine, cursor, limit, kind="forecast", status=status, dataset=dataset, model=model)
    )


add_job_routes(router, "forecast", ForecastJob, "forecast_job")


@router.get("/{id}/quantiles", response_model=QuantileTable, responses=CSV_TOO | problems(404, 409))
def read_quantiles(
    context: Context,
    tables: Tables,
    id: Id,
    region: Annotated[list[Name] | None, Query(description="Repeat it for several. By default all")] = None,
    series: SeriesFilter = None,
    period: PeriodChoice = None,
    quantile: QuantileFilter = None,
    nowcast: Nowcast = False,
    format: Format = "json",
) -> Response:
    """Give the quantiles of what each region will report."""
    job = reading.succeeded(context.engine, id, "forecast")
    regions, levels = names_asked(context.engine, job, region), chosen_levels(quantile)
    names = chosen_series(series, job.summary["series"])
    rows = (
        {"region": stored.region} | row
        for stored in stored_regions(context.engine, job, regions)
        for row in forecast_rows(unpack(stored.tables).forecast, period, names, levels, nowcast)
    )
    return tables.respond(rows, QUANTILE_COLUMNS, format, "quantiles", job.data["synthetic"], source=regions)


@router.get("/{id}/paths", response_model=PathTable, responses=CSV_TOO | problems(404, 409))
def read_region_paths(
    context: Context, tables: Tables, id: Id, region: Region = None, series: SeriesFilter = None,
    period: PeriodChoice = None, count: PathCount = USUAL_PATHS, format: Format = "json",
) -> Response:  # fmt: skip
    """Give one region's whole futures, each as likely as any other."""
    job = reading.succeeded(context.engine, id, "forecast")
    rows = rows_of_paths(context, one_region(context.engine, job, region), series, period, count)
    return tables.respond(rows, PATH_COLUMNS, format, "paths", job.data["synthetic"])


@router.get("/{id}/outlook", response_model=Outlook, responses=problems(404, 409))
def read_region_outlook(context: Context, id: Id, question: Annotated[RegionQuestion, Query()]) -> Response:
    """Give one region's peak, total and chance of passing a limit within a span, and its trend."""
    job = reading.succeeded(context.engine, id, "forecast")
    return outlook_of(context, one_region(context.engine, job, question.region), question, job.data["synthetic"])
