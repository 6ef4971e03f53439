from functools import partial
from typing import Annotated, Literal

from fastapi import APIRouter, Body, Query, Response
from pydantic import BaseModel

from epifit.data.fields import Name
from epifit.evaluation.schemas import BacktestRequest, OriginScore, PeakScore, Score
from service.backtests.intake import backtest_job
from service.jobs import reading
from service.jobs.queue import Status
from service.jobs.routes import Id, add_job_routes
from service.jobs.schemas import BacktestJob, BacktestSummary
from service.jobs.submission import Submission
from service.legacy.documents import FORMER_SERIES
from service.problems import ServiceError
from service.store.paging import Page
from service.web.context import Context
from service.web.errors import problems
from service.web.paging import Cursor, Limit
from service.web.tables import CSV_TOO, Format, Json, Tables

router = APIRouter(prefix="/backtests", tags=["Backtests"])

_ROWS: dict[str, type[Score]] = {"peaks": PeakScore, "origins": OriginScore}
_EXAMPLES = [
    {"regions": ["Lazio", "Veneto"], "models": ["auto", "seird_piecewise"], "start": "2021-03-06", "end": "2021-12-25"},
    {"dataset": "demo"},
]


class ScoreTable(BaseModel):
    rows: list[Score | PeakScore | OriginScore]
    synthetic: bool = False


@router.post("", status_code=202, response_model=BacktestJob, responses=problems(409, 413))
async def create_backtest(
    context: Context, submission: Submission, request: Annotated[BacktestRequest, Body(examples=_EXAMPLES)]
) -> Response:
    """Score weekly forecasts from rolling origins, as a job."""
    former = request.model_copy(update={"series": request.series or FORMER_SERIES})
    prepare = partial(backtest_job, context.engine, context.settings, request)
    return await submission.accept("backtest", request.model_dump_json(), prepare, former.model_dump_json())


@router.get("", response_model=Page[BacktestSummary])
def list_backtests(
    context: Context,
    status: Status | None = None,
    dataset: Name | None = None,
    cursor: Cursor = None,
    limit: Limit = 50,
) -> Response:
    """Newest first, without their results."""
    return Json(reading.page(context.engine, cursor, limit, kind="backtest", status=status, dataset=dataset))


add_job_routes(router, "backtest", BacktestJob)


@router.get("/{id}/scores", response_model=ScoreTable, responses=CSV_TOO | problems(404, 409))
def read_scores(
    context: Context,
    tables: Tables,
    id: Id,
    of: Annotated[
        Literal["values", "totals", "peaks", "origins"],
        Query(description="Each period's, the sum or the highest of all, or the values by origin"),
    ] = "values",
    format: Format = "json",
) -> Response:
    """A row per model, region, series and horizon, and rows for all regions and all horizons together."""
    job = reading.succeeded(context.engine, id, "backtest")
    part = "scores" if of == "values" else of
    if part not in job.summary:
        cause = f"Release {job.program_version} ran this backtest, and scored no {of}."
        raise ServiceError(409, "new_fit_needed", cause, "Post the same backtest again.")
    columns = list(_ROWS.get(of, Score).model_fields)
    return tables.respond(job.summary[part], columns, format, "scores", job.data["synthetic"])
