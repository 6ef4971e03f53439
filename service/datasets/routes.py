from collections.abc import Iterator
from datetime import date
from typing import Annotated, Any, Literal

import numpy as np
from fastapi import APIRouter, Path, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from epifit.data.readers.options import MAX_COUNT, ReadOptions, parse_column_map
from epifit.data.readers.reader import read_dataset
from epifit.data.series import SERIES
from epifit.errors import InputError
from epifit.outputs.tables import Row, each_day
from epifit.request import Day, Name
from service.conditions import Precondition
from service.datasets import removal, store
from service.datasets.schemas import DatasetDetail, DatasetSummary
from service.jobs.queue import NewJob
from service.jobs.schemas import RefreshJob
from service.jobs.submission import Submission
from service.problems import ServiceError, not_found
from service.store.paging import Page
from service.store.tables import datasets
from service.web.context import HEAVY, Context
from service.web.errors import problems
from service.web.etags import etag
from service.web.paging import Limit
from service.web.tables import CSV_TOO, Format, SeriesFilter, Table, Tables, chosen_series

router = APIRouter(prefix="/datasets", tags=["Datasets"])

DatasetName = Annotated[str, Path(pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$", examples=["demo"])]
Pinned = Annotated[Name | None, Query(description="By default the current version")]
_FILE = {"schema": {"type": "string", "format": "binary"}}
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
        found = store.summaries(db, *where, limit=limit + 1)
    return Page(items=found[:limit], next_cursor=found[limit - 1].name if len(found) > limit else None)


@router.get("/{name}", responses=problems(404))
def read_dataset_details(
    context: Context, response: Response, name: DatasetName, version: Pinned = None
) -> DatasetDetail:
    """Regions, versions and quality notes."""
    detail = store.describe(context.engine, name, version)
    response.headers["ETag"] = etag(detail.model_dump_json().encode(), f"{detail.version}-")
    return detail


@router.put(
    "/{name}",
    responses={201: {"model": DatasetDetail, "description": "The dataset is new"}} | problems(409, 412, 413, 415),
    dependencies=HEAVY,
    openapi_extra={
        "requestBody": {"required": True, "content": {"text/csv": _EXAMPLE, "application/octet-stream": _FILE}}
    },
)
async def upload_dataset(
    context: Context,
    request: Request,
    response: Response,
    condition: Precondition,
    name: DatasetName,
    population: Annotated[int | None, Query(gt=0, le=MAX_COUNT, description="For a file of one region")] = None,
    region: Annotated[Name | None, Query(description="For a file with no region column")] = None,
    columns: Annotated[
        list[Name] | None, Query(description="Our name and your header, as in new_cases:Positivi")
    ] = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    encoding: Annotated[str | None, Query(pattern=r"^[\w. -]{1,40}$", description="Such as cp1250")] = None,
    sheet: Annotated[Name | None, Query(description="The worksheet of an xlsx file")] = None,
) -> DatasetDetail:
    """Send CSV, TSV, JSON or xlsx as the body. Other observations than the current ones make a new version."""
    store.check_own(name)
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise ServiceError(415, "multipart", "The body is a form.", "Send the file itself, as curl --data-binary does.")
    options = ReadOptions(
        population=population, region=region, columns=parse_column_map(columns or []),
        date_order=date_order, decimal=decimal, encoding=encoding, sheet=sheet,
    )  # fmt: skip
    content = await request.body()

    def read_and_store() -> DatasetDetail:
        dataset = read_dataset(content, options, context.settings)
        with context.engine.begin() as db:
            response.status_code = 201 if store.upload(db, name, dataset, condition) else 200
        return read_dataset_details(context, response, name, dataset.version)

    return await run_in_threadpool(read_and_store)


@router.delete("/{name}", status_code=204, responses=problems(404, 409, 412))
def delete_dataset(
    context: Context,
    condition: Precondition,
    name: DatasetName,
    version: Annotated[Name | None, Query(description="Only this version, which must not be the current one")] = None,
) -> None:
    """Refused while a job or a schedule depends on it."""
    if version is None:
        removal.delete_dataset(context.engine, name, condition)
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
        if store.describe(context.engine, name).kind != "source":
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
    format: Format = "json",
) -> Response:
    """A row for each day with a report. What is missing is null, never 0."""
    try:
        found = store.find_version(context.engine, name, version)
    except InputError as error:
        raise (not_found("dataset", name, "/datasets") if error.field == "dataset" else error) from None
    if found is None:
        raise ServiceError(409, "not_pulled", f"{name} has not been pulled yet.", f"POST /datasets/{name}/refresh.")
    if start and end and start > end:
        raise InputError("start", f"It is after end, {end}.", "Swap the two dates.")
    infos = [found.regions[found.series(region).region]] if region else list(found.regions.values())
    names = chosen_series(series, [each for each in SERIES if any(each in info.series for info in infos)])
    spans = {info.name: (max(start or date.min, info.start), min(end or date.max, info.end)) for info in infos}
    days = sum(max((last - first).days + 1, 0) for first, last in spans.values())
    context.settings.check("max_response_rows", days, "region", "rows")

    def rows() -> Iterator[Row]:
        for place, (first, last) in spans.items():
            if first <= last:
                window = found.series(place).between(first, last)
                label: dict[str, Any] = {"region": place} if len(infos) > 1 else {}
                columns = {each: window.columns.get(each, np.full(window.days, np.nan)) for each in names}
                reported = np.isfinite(np.array(list(columns.values()))).sum(axis=0)
                yield from (label | row for row, kept in zip(each_day(first, columns), reported, strict=True) if kept)

    header = [*(["region"] if len(infos) > 1 else []), "date", *names]
    return tables.respond(rows(), header, format, "observations", found.synthetic, source=found.version)
