"""A dataset's own outlines."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from epifit.data.fields import Name
from service.bulletins import outlines
from service.bulletins.schemas import OutlinesRead
from service.datasets.routes import DatasetName
from service.datasets.store import held_version
from service.problems import ServiceError
from service.web.context import HEAVY, Context
from service.web.errors import problems

router = APIRouter()

_MEDIA = "application/geo+json"
_GEOJSON: dict[str, Any] = {"content": {_MEDIA: {"schema": {"type": "object"}}}}


@router.put(
    "/{name}/outlines",
    responses=problems(413),
    dependencies=HEAVY,
    openapi_extra={"requestBody": {"required": True} | _GEOJSON},
)
async def upload_outlines(
    context: Context,
    request: Request,
    name: DatasetName,
    property: Annotated[
        Name | None, Query(description="Of the features, with the regions' names or codes. By default the best")
    ] = None,
    credit: Annotated[Name | None, Query(description="Who made them, for the map")] = None,
) -> OutlinesRead:
    """Send GeoJSON as the body. It replaces any earlier outlines, and serves every version of the dataset."""
    content = await request.body()

    def saved() -> OutlinesRead:
        version = held_version(context.engine, name, None)
        found = outlines.save(version, content, property, credit)
        matched = found.matched()
        return OutlinesRead(
            property=found.property,
            matched=len(matched),
            without_outline=[region for region in version.regions if region not in matched],
            with_several=found.with_several(),
            unused_features=len(found.features) - matched.total(),
        )

    return await run_in_threadpool(saved)


@router.get("/{name}/outlines", response_class=Response, responses={200: _GEOJSON})
def read_outlines(context: Context, name: DatasetName) -> Response:
    """The file as it was sent."""
    if (content := outlines.as_sent(context.engine, name)) is None:
        raise _none(name)
    return Response(content, media_type=_MEDIA)


@router.delete("/{name}/outlines", status_code=204)
def delete_outlines(context: Context, name: DatasetName) -> None:
    if not outlines.remove(context.engine, name):
        raise _none(name)


def _none(name: str) -> ServiceError:
    return ServiceError(404, "not_found", f"{name} has no outlines of its own.", f"PUT /datasets/{name}/outlines.")
