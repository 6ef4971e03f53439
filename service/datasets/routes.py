from collections.abc import Iterator
from typing import Annotated, Literal

from fastapi import APIRouter, Path, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from epifit.data.fields import Day, Name, check_order
from epifit.data.kinds import in_order
from epifit.data.series import TimeSeries
from epifit.reporting.tables import Row, observation_rows, observed_between
from service.datasets import removal, store
from service.datasets.describing import describe, summaries
from service.datasets.saving import add_sources, amend, check_own
from service.datasets.schemas import Amendment, DatasetDetail, DatasetSummary
from service.datasets.uploading import Upload
from service.jobs.queue import NewJob
from service.jobs.schemas import RefreshJob
from service.jobs.submission import Submission
from service.problems import ServiceError
from service.store.paging import Page
from service.store.tables import datasets
from service.support.addresses import NAME_PATTERN
from service.web.context import HEAVY, Context
from service.web.errors import problems
from service.web.etags import etag
from service.web.paging import Limit
from service.web.preconditions import Precondition
from service.web.tables import CSV_TOO, Format, SeriesFilter, Table, Tables, chosen_series

router = APIRouter(prefix="/datasets", tags=["Datasets"])

DatasetName = Annotated[str, Path(pattern=NAME_PATTERN, examples=["demo"])]
Pinned = Annotated[Name | None, Query(description="By default the current version")]
_FILE = {"schema": {"type": "string", "format": "binary"}}
# Its open schema lets a typed client send a Blob.
_WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_EXAMPLE = {"schema": {"type": "string"}, "example": "date,new_cases\n2024-01-01,12\n2024-01-02,15\n"}


@router.get("")
def list_datasets(
    context: Context,
    kind: Literal["source", "synthetic", "upload"] | None = None,
    cursor: Name | None = None,
    limit: Limit = 100,
) -> Page[DatasetSummary]:
    where = [*([datasets.c.kind == kind] if kind else []), *([datasets.c.name > cursor] if cursor else [])]
    with context.engine.connect() as db:
        found = summaries(db, *where, limit=limit + 1)
    return Page(items=found[:limit], next_cursor=found[limit - 1].name if len(found) > limit else None)


@router.get("/{name}", responses=problems(404))
def read_dataset_details(
    context: Context, response: Response, name: DatasetName, version: Pinned = None
) -> DatasetDetail:
    """Regions, versions and quality notes."""
    return _tagged(describe(context.engine, name, version), response)


def _tagged(detail: DatasetDetail, response: Response) -> DatasetDetail:
    response.headers["ETag"] = etag(detail.model_dump_json().encode(), f"{detail.version}-")
    return detail


@router.put(
    "/{name}",
    responses={201: {"model": DatasetDetail, "description": "The dataset is new"}} | problems(409, 412, 413, 415),
    dependencies=HEAVY,
    openapi_extra={
        "requestBody": {
            "required": True,
            "content": {"text/csv": _EXAMPLE, "application/octet-stream": _FILE, _WORKBOOK: {"schema": {}}},
        }
    },
)
async def upload_dataset(
    context: Context,
    request: Request,
    response: Response,
    condition: Precondition,
    name: DatasetName,
    upload: Upload,
) -> DatasetDetail:
    """Send CSV, TSV, JSON or xlsx as the body. Other observations than the current ones make a new version."""
    check_own(name)
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise ServiceError(415, "multipart", "The body is a form.", "Send the file itself, as curl --data-binary does.")
    content = await request.body()
    created, detail = await run_in_threadpool(upload.apply, context.engine, context.settings, name, content, condition)
    response.status_code = 201 if created else 200
    return _tagged(detail, response)


@router.patch("/{name}", responses=problems(404, 409))
def amend_dataset(context: Context, response: Response, name: DatasetName, about: Amendment) -> DatasetDetail:
    """Name an upload's disease or who made its data, or any dataset's odd seasons. Calibrations stay as they are."""
    amend(context.engine, name, about)
    return _tagged(describe(context.engine, name), response)


@router.delete("/{name}", status_code=204, responses=problems(404, 409, 412))
def delete_dataset(
    context: Context,
    condition: Precondition,
    name: DatasetName,
    version: Annotated[Name | None, Query(description="Only this version, which must not be the current one")] = None,
    with_record: Annotated[bool, Query(description="Erase its record of past forecasts too")] = False,
) -> None:
    """Refused while a job or a schedule depends on it, or if it has a record and `with_record` is not set."""
    if version is None:
        removal.delete_dataset(context.engine, name, condition, with_record)
        add_sources(context.engine, context.settings)  # a source comes back, as one that has not been pulled
    else:
        removal.delete_version(context.engine, name, version, condition)


@router.post("/{name}/refresh", status_code=202, response_model=RefreshJob, responses=problems(404, 409))
async def refresh_dataset(
    context: Context,
    submission: Submission,
    name: DatasetName,
    accept_shorter: Annotated[bool, Query(description="Take the files even if they hold fewer days than ours")] = False,
) -> Response:
    """Pull from the source, as a job."""

    def prepare() -> NewJob:
        if describe(context.engine, name).kind != "source":
            raise ServiceError(409, "no_source", f"{name} has no source to pull.", "Upload a new version with PUT.")
        return NewJob("refresh", name, {"dataset": name, "accept_shorter": accept_shorter})

    return await submission.accept("refresh", f"{name} {accept_shorter}", prepare)


@router.get("/{name}/observations", response_model=Table, responses=CSV_TOO | problems(404, 409))
def read_observations(
    context: Context,
    tables: Tables,
    name: DatasetName,
    region: Annotated[
        Name | None, Query(description="By default every region, named in a column if there are several")
    ] = None,
    series: SeriesFilter = None,
    start: Day | None = None,
    end: Day | None = None,
    version: Pinned = None,
    as_of: Annotated[Day | None, Query(description="The values as they stood on this day")] = None,
    format: Format = "json",
) -> Response:
    """A row for each report, dated by its last day. What is missing is null, never 0."""
    found = store.held_version(context.engine, name, version)
    check_order(start, end)
    data = found.data
    places = [data.find(region)] if region else list(data.regions)
    names = chosen_series(series, in_order({each for place in places for each in data.regions[place].with_covariates}))

    def windows() -> Iterator[tuple[str, dict[str, TimeSeries]]]:
        for seen in filter(None, (data.seen(place, None, as_of) for place in places)):
            yield seen.region, observed_between(seen, start, end)

    count = sum(max((len(each.days) for each in window.values()), default=0) for _, window in windows())
    context.settings.check("max_response_rows", count, "region", "rows")

    def rows() -> Iterator[Row]:
        for place, window in windows():
            own = observation_rows(window, names)
            yield from ({"region": place} | row for row in own) if len(places) > 1 else own

    header = [*(["region"] if len(places) > 1 else []), "date", *names]
    return tables.respond(rows(), header, format, "observations", found.synthetic, source=found.version)
