from typing import Literal

import sqlalchemy as sa
from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from pydantic import BaseModel
from starlette.concurrency import run_in_threadpool

from epifit.version import __version__
from service.migrate import head, revision_of
from service.operations.presence import Pulse, has_room, pulse
from service.store.database import TROUBLE, is_disk_full
from service.web.context import Context
from service.web.deadline import ask

router = APIRouter(tags=["Operations"])


class Liveness(BaseModel):
    status: Literal["alive"]
    version: str


class Check(BaseModel):
    ok: bool
    detail: str


class Readiness(BaseModel):
    status: Literal["ready", "not_ready"]
    checks: dict[str, Check]


@router.get("/health/live")
async def check_liveness() -> Liveness:
    """The process answers. Nothing else is checked."""
    return Liveness(status="alive", version=__version__)


@router.get("/health/ready", responses={503: {"model": Readiness, "description": "A check fails"}})
async def check_readiness(context: Context, response: Response) -> Readiness:
    """The database, its schema, the broker, the workers, and whether jobs and schedules move."""
    unknown = Pulse(0, [], 0, [])

    def state(db: sa.Connection) -> tuple[str | None, Pulse, bool]:
        revision = revision_of(db)
        return revision, pulse(db, context.settings.lease_seconds) if revision == head() else unknown, True

    try:
        revision, work, answers = await ask(context.engine, state)
        is_full = revision == head() and not work.workers and not await ask(context.engine, has_room)
    except TROUBLE as error:
        revision, work, answers, is_full = None, unknown, False, is_disk_full(error)
    broker = await run_in_threadpool(context.waker.broker_answers)
    schema = (
        f"at {revision}"
        if revision == head()
        else f"at {revision}, and this release needs {head()}: run epifit migrate"
    )
    checks = {
        "database": Check(
            ok=answers and not is_full,
            detail="its disk is full" if is_full else "answers" if answers else "does not answer",
        ),
        "schema": Check(ok=revision == head(), detail=schema if answers else "unknown"),
        "broker": Check(
            ok=broker is not False, detail={None: "not used", True: "answers", False: "does not answer"}[broker]
        ),
        "workers": Check(
            ok=work.workers > 0, detail="unknown while the disk is full" if is_full else f"{work.workers} alive"
        ),
        "queue": Check(ok=not work.stalled, detail=f"{len(work.stalled)} worker(s) free while a job waits"),
        "schedules": Check(ok=not work.overdue, detail=f"{len(work.overdue)} overdue"),
    }
    ready = all(check.ok for check in checks.values())
    if not ready:
        response.status_code, response.headers["Retry-After"] = 503, "2"
    return Readiness(status="ready" if ready else "not_ready", checks=checks)


@router.get("/metrics", response_class=PlainTextResponse)
def read_metrics(request: Request) -> Response:
    """For Prometheus."""
    return Response(generate_latest(request.app.state.metrics), media_type=CONTENT_TYPE_LATEST)
