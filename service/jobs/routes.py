"""The routes that every kind of job has."""

from typing import Annotated, Any

from fastapi import APIRouter, Path, Response

from epifit.data.fields import Name
from epifit.data.regions import territory, territory_by_code
from service.jobs import reading
from service.jobs.queue import Kind, Status
from service.jobs.schemas import Job, JobSummary
from service.store.paging import Page
from service.web.context import Context
from service.web.errors import problems
from service.web.paging import Cursor, Limit
from service.web.tables import Json

Id = Annotated[Name, Path()]


def add_job_routes(router: APIRouter, kind: Kind | None, model: Any, noun: str | None = None) -> None:
    noun = noun or kind or "job"

    @router.get("/{id}", name=f"read_{noun}", response_model=model, responses=problems(404))
    def read(context: Context, id: Id) -> Response:
        """Its status and progress, and its result once it has succeeded."""
        return Json(reading.view(context.engine, reading.find(context.engine, id, kind)))

    @router.post("/{id}/cancel", name=f"cancel_{noun}", response_model=model, responses=problems(404, 409))
    def cancel(context: Context, id: Id) -> Response:
        """Stop it at once. A schedule's run is stopped with its calibrations, and raises no alerts."""
        return Json(reading.cancel(context.engine, id, kind))

    @router.delete("/{id}", name=f"delete_{noun}", status_code=204, responses=problems(404))
    def delete(context: Context, id: Id) -> None:
        """Remove it with its result, and stop it if it is running."""
        reading.delete(context.engine, id, kind)


def region_names(name: str | None, dataset: str | None) -> list[str] | None:
    """The names under which jobs may hold a region. A number is its code only in the Protezione Civile data."""
    if name is None:
        return None
    place = territory(name) or (territory_by_code(name) if dataset in (None, "dpc") else None)
    return [name, place.name, *place.aliases] if place else [name]


router = APIRouter(prefix="/jobs", tags=["Jobs"])


@router.get("", response_model=Page[JobSummary])
def list_jobs(
    context: Context,
    kind: Kind | None = None,
    status: Status | None = None,
    dataset: Name | None = None,
    cursor: Cursor = None,
    limit: Limit = 50,
) -> Response:
    """Calibrations, forecasts, backtests, refreshes, and schedules' runs and their reviews, newest first."""
    return Json(reading.page(context.engine, cursor, limit, kind=kind, status=status, dataset=dataset))


add_job_routes(router, None, Job)
