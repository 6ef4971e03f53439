from typing import Annotated, Any

import sqlalchemy as sa
from fastapi import APIRouter, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from epifit.data.regions import fold
from epifit.reporting.bulletin.header import header_of
from epifit.reporting.bulletin.legends import TONES
from epifit.reporting.bulletin.rows import ROW_COLUMNS, flat, in_order, row_of
from epifit.reporting.bulletin.schemas import BulletinQuestion
from epifit.reporting.report.files import ReportFormat
from epifit.reporting.words import series_title
from epifit.version import __version__
from service.bulletins import outline_routes
from service.bulletins.drafts import Draft
from service.bulletins.maps import map_of
from service.bulletins.outlines import layout_of
from service.bulletins.reports import Report, drawn
from service.bulletins.schemas import Bulletin, EditionQuery, Grounds, Map, PartialQuery, RegionQuery, TableQuery
from service.datasets.routes import DatasetName
from service.datasets.store import held_version
from service.problems import ServiceError
from service.store.tables import jobs
from service.web.context import HEAVY, AppContext, Context
from service.web.errors import problems
from service.web.etags import is_held
from service.web.tables import CSV_TOO, Json, Tables

router = APIRouter(prefix="/datasets", tags=["This week"], responses=problems(404, 409))
router.include_router(outline_routes.router)

_TURN_SECONDS = 0.7  # of work, after which other requests have their turn
_PARTIAL_SECONDS = 0.2  # of work before a partial answer, which needs only its first page
_JOBS_COMPARED = 50
_MEDIA: dict[ReportFormat, str] = {"html": "text/html", "pdf": "application/pdf"}


def _draft(context: AppContext, name: str, query: EditionQuery) -> Draft:
    question = BulletinQuestion(series=query.series, end=query.end, as_of=query.as_of)
    version = held_version(context.engine, name, query.version)
    is_latest = query.version is None or query.version == held_version(context.engine, name, None).version
    return Draft.of(version, question, context.settings, is_latest)


async def _worked_out(
    context: AppContext, request: Request, name: str, query: EditionQuery, partial: bool, search: str | None = None
) -> Draft:
    """A turn at a time, so that a large dataset keeps nobody else waiting. Regions that are sought come first."""

    def begun() -> Draft:
        draft = _draft(context, name, query)
        draft.work(_PARTIAL_SECONDS if partial else _TURN_SECONDS, first=_sought(draft, search))
        return draft

    context.heavy.admit()
    draft = await context.heavy.run(begun)
    while not (partial or draft.is_complete):
        if context.stopping.is_set() or await request.is_disconnected():
            cause = "The work on this bulletin was broken off. What is done is kept."
            raise ServiceError(503, "busy", cause, "Ask again.", None, {"Retry-After": "1"})
        await context.heavy.run(lambda: draft.work(_TURN_SECONDS))
    return draft


def _sought(draft: Draft, search: str | None) -> list[str]:
    dataset, wanted = draft.request.dataset, fold(search or "")
    codes = dataset.reading.codes
    return [
        region
        for region in draft.request.regions
        if not wanted or wanted in fold(dataset.label(region)) or wanted in (fold(region), fold(codes.get(region, "")))
    ]


@router.get("/{name}/bulletin", response_model=Bulletin, responses=CSV_TOO)
async def read_bulletin(
    context: Context, request: Request, tables: Tables, name: DatasetName, query: Annotated[TableQuery, Query()]
) -> Response:
    """What is unusual, the season's level, the trend and the likely peak: in sentences, and for each region."""
    draft = await _worked_out(context, request, name, query, query.partial, query.search)

    def answer() -> Response:
        snapshot, sought = draft.snapshot, set(_sought(draft, query.search))
        matching = [each for each in snapshot.figures if each.region in sought]
        page = in_order(snapshot, matching, query.sort, query.order == "descending")[query.offset :][: query.limit]
        rows = (row_of(snapshot, each) for each in page)
        synthetic = draft.version.synthetic
        if query.format == "csv":
            source = draft.digest, snapshot.today, snapshot.pending
            return tables.respond(map(flat, rows), ROW_COLUMNS, "csv", "this-week", synthetic, source=source)
        kinds = snapshot.request.dataset.forecast_kinds
        beside = header_of(snapshot).model_dump(mode="json") | {
            "other_series": {each: series_title(each, kind) for each, kind in kinds.items() if kind != "total"},
            "tones": {key: tone.model_dump() for key, tone in TONES.items()},
            "matching": len(matching),
        }
        documents = (row.model_dump(mode="json") for row in rows)
        return tables.respond(documents, (), "json", "this-week", synthetic, beside, draft.digest)

    return await run_in_threadpool(answer)


@router.get("/{name}/bulletin/calibration", dependencies=HEAVY)
def read_bulletin_calibration(context: Context, name: DatasetName, query: Annotated[RegionQuery, Query()]) -> Grounds:
    """The calibration behind one region's figures, for its chart, its outlook and its scenarios."""
    bulletin = _draft(context, name, query).request
    request = bulletin.plan(bulletin.dataset.find(query.region)).request
    alike = sa.select(jobs.c.id, jobs.c.request).where(
        jobs.c.dataset == name,
        jobs.c.region == request.region,
        jobs.c.model == request.model,
        jobs.c.forecast_from.is_not(None),
        jobs.c.data_version == request.data_version,
        jobs.c.program_version == __version__,
    )
    with context.engine.connect() as db:
        found = db.execute(alike.order_by(jobs.c.seq.desc()).limit(_JOBS_COMPARED)).all()
    wanted = request.model_dump(mode="json")
    return Grounds(request=request, id=next((job.id for job in found if job.request == wanted), None))


@router.get("/{name}/map", response_model=Map)
async def read_map(
    context: Context, request: Request, name: DatasetName, query: Annotated[PartialQuery, Query()]
) -> Response:
    """The regions' outlines, ready to draw, and each one's class of level, trend and rate."""
    context.heavy.admit()
    layout = await context.heavy.run(lambda: layout_of(held_version(context.engine, name, query.version)))
    if layout is None:
        return Json(Map().model_dump(mode="json"))
    draft = await _worked_out(context, request, name, query, query.partial)
    return Json(await run_in_threadpool(lambda: map_of(draft.snapshot, layout).model_dump(mode="json")))


def _add_report_route(kind: ReportFormat) -> None:
    file: dict[int | str, Any] = {200: {"content": {_MEDIA[kind]: {"schema": {"type": "string", "format": "binary"}}}}}

    @router.get(f"/{{name}}/report.{kind}", name=f"read_report_{kind}", response_class=Response, responses=file)
    async def read_report(
        context: Context, request: Request, name: DatasetName, query: Annotated[EditionQuery, Query()]
    ) -> Response:
        """The bulletin as one file: its summary, map, table and charts, with the data's credit and date."""
        context.heavy.admit()
        asked = await context.heavy.run(lambda: Report.of(kind, _draft(context, name, query)))
        headers = {"ETag": asked.etag, "Content-Disposition": f'inline; filename="{asked.file_name}"'}
        if is_held(request.headers, asked.etag):
            return Response(headers=headers, media_type=_MEDIA[kind])  # which becomes a 304
        draft = await _worked_out(context, request, name, query, partial=False)
        content = await context.heavy.run(lambda: drawn(Report.of(kind, draft)))
        return Response(content, headers=headers, media_type=_MEDIA[kind])


_add_report_route("html")
_add_report_route("pdf")
