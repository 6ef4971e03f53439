"""A calibration's paths, and the questions that they answer."""

from collections.abc import Iterator
from functools import cache
from typing import Annotated

from fastapi import APIRouter, Query, Response

from epifit.data.kinds import Step
from epifit.forecasts.outlook import outlook
from epifit.forecasts.paths.copula import PATHS
from epifit.forecasts.schemas import Outlook, OutlookQuestion
from epifit.reporting.tables import PATH_COLUMNS, USUAL_PATHS, Row, path_rows
from service.calibrations.restoring import forecast_with_paths, plan_of
from service.calibrations.schemas import PathTable, PeriodChoice
from service.jobs import reading
from service.jobs.routes import Id
from service.store.database import Record
from service.web.context import AppContext, Context
from service.web.errors import problems
from service.web.tables import CSV_TOO, Format, Json, SeriesFilter, Tables, chosen_series

router = APIRouter()

PathCount = Annotated[int, Query(ge=1, le=PATHS, description="The first so many paths")]


@router.get("/{id}/paths", response_model=PathTable, responses=CSV_TOO | problems(404, 409))
def read_paths(
    context: Context,
    tables: Tables,
    id: Id,
    series: SeriesFilter = None,
    period: PeriodChoice = None,
    count: PathCount = USUAL_PATHS,
    format: Format = "json",
) -> Response:
    """Whole futures, each as likely as any other. The forecast's quantiles are those of all 1,000."""
    job = reading.succeeded(context.engine, id, "calibration")
    rows = rows_of_paths(context, job, series, period, count)
    return tables.respond(rows, PATH_COLUMNS, format, "paths", job.data["synthetic"])


@router.get("/{id}/outlook", response_model=Outlook, responses=problems(404, 409))
def read_outlook(context: Context, id: Id, question: Annotated[OutlookQuestion, Query()]) -> Response:
    """The peak, the total and the chance of passing a limit within a span, and the trend. Days are taken by week."""
    job = reading.succeeded(context.engine, id, "calibration")
    return outlook_of(context, job, question, job.data["synthetic"])


def rows_of_paths(
    context: AppContext, job: Record, series: list[str] | None, period: Step | None, count: int
) -> Iterator[Row]:
    forecast = forecast_with_paths(context.engine, context.settings, job)
    return path_rows(forecast, period, chosen_series(series, list(forecast.paths)), count)


def outlook_of(context: AppContext, job: Record, question: OutlookQuestion, synthetic: bool) -> Response:
    forecast = forecast_with_paths(context.engine, context.settings, job)
    planned = cache(lambda: plan_of(context.engine, context.settings, job))
    found = outlook(forecast, lambda: planned().windows.history, question, lambda: planned().watch)
    found.synthetic = synthetic
    return Json(found.model_dump(mode="json"))
