from typing import Annotated

import sqlalchemy as sa
from fastapi import APIRouter, Body, Query, Response
from pydantic import ValidationError

from epifit.data.fields import Name
from epifit.support.errors import first_error
from service.jobs.queue import NewJob
from service.jobs.routes import Id
from service.jobs.schemas import Job
from service.jobs.submission import Submission
from service.schedules import store
from service.schedules.runs import runs_page
from service.schedules.schemas import Amendment, Definition, Run, Schedule
from service.store.paging import Page, newest_first
from service.store.tables import schedules
from service.web.context import Context
from service.web.errors import problems
from service.web.idempotency import Idempotent
from service.web.paging import Cursor, Limit

router = APIRouter(prefix="/schedules", tags=["Schedules"])

Brief = Annotated[bool, Query(description="List only a run's first 20 failures, beside its counts")]
_EXAMPLES = [
    {"cron": "30 19 * * *"},
    {"cron": "0 6 * * 1", "dataset": "demo", "calibrations": [{"model": "auto"}, {"model": "sird"}], "keep_runs": 8},
]


@router.post("", status_code=201, responses=problems(409, 413))
def create_schedule(
    context: Context, once: Idempotent, response: Response, definition: Annotated[Definition, Body(examples=_EXAMPLES)]
) -> Schedule:
    """At each slot, refresh the data once, and fit whatever has no result from them."""
    asked = "schedule", definition.model_dump_json(exclude_defaults=True)
    while not (schedule_id := once.earlier(context.engine, schedules, *asked)):
        columns = store.checked(context.engine, context.settings, definition) | once.columns(*asked)
        with context.engine.begin() as db:
            if schedule_id := store.create(db, columns):
                break
    response.headers["Location"] = f"/schedules/{schedule_id}"
    return read_schedule(context, schedule_id)


@router.get("")
def list_schedules(
    context: Context, dataset: Name | None = None, cursor: Cursor = None, limit: Limit = 50, brief: Brief = False
) -> Page[Schedule]:
    query = sa.select(schedules).where(*([schedules.c.dataset == dataset] if dataset else []))
    with context.engine.connect() as db:
        rows, next_cursor = newest_first(db, query, schedules.c.seq, cursor, limit)
        return Page(items=[store.view(db, row, brief) for row in rows], next_cursor=next_cursor)


@router.get("/{id}", responses=problems(404))
def read_schedule(context: Context, id: Id) -> Schedule:
    with context.engine.connect() as db:
        return store.view(db, store.find(db, id))


@router.patch("/{id}", responses=problems(404, 409, 413))
def change_schedule(
    context: Context, id: Id, amendment: Annotated[Amendment, Body(examples=[{"enabled": False}])]
) -> Schedule:
    with context.engine.connect() as db:
        old = store.find(db, id).definition
    try:
        definition = Definition(**old | amendment.model_dump(mode="json", exclude_unset=True))
    except ValidationError as error:
        raise first_error(error) from None
    columns = store.checked(context.engine, context.settings, definition, Definition(**old))
    with context.engine.begin() as db:
        db.execute(sa.update(schedules).where(schedules.c.id == id).values(columns))
        return store.view(db, store.find(db, id))


@router.delete("/{id}", status_code=204, responses=problems(404))
def delete_schedule(context: Context, id: Id) -> None:
    """The record of its runs goes with it. Their calibrations stay."""
    with context.engine.begin() as db:
        store.find(db, id)
        db.execute(sa.delete(schedules).where(schedules.c.id == id))


@router.post("/{id}/run", status_code=202, response_model=Job, responses=problems(404, 409))
async def run_schedule_now(
    context: Context,
    submission: Submission,
    id: Id,
    force: Annotated[bool, Query(description="Refit even if the data have not changed")] = False,
) -> Response:
    """The job ends once the calibrations are queued. Its `run`, like `Prefer: wait`, follows those and any alerts."""

    def prepare() -> NewJob:
        with context.engine.connect() as db:
            return store.run_job(store.find(db, id), None, force)

    return await submission.accept("run", f"{id} {force}", prepare)


@router.get("/{id}/runs", responses=problems(404))
def list_runs(context: Context, id: Id, cursor: Cursor = None, limit: Limit = 20, brief: Brief = False) -> Page[Run]:
    """Newest first, each with the state of its calibrations."""
    with context.engine.connect() as db:
        return runs_page(db, store.find(db, id).id, cursor, limit, brief)
