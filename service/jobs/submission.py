"""Accepting a job over HTTP, with Idempotency-Key and Prefer: wait."""

import asyncio
import hashlib
import re
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated

import sqlalchemy as sa
from fastapi import Depends, Header, Request, Response
from starlette.concurrency import run_in_threadpool

from epifit.errors import InputError
from service.jobs import queue, reading
from service.jobs.queue import Kind, NewJob
from service.problems import ServiceError, over_limit
from service.store.database import TROUBLE, Record
from service.store.tables import jobs
from service.web.context import AppContext, Context
from service.web.tables import Json

LONGEST_WAIT = 60  # seconds


class _Submission:
    def __init__(self, context: AppContext, caller: str, key: str | None, wait: int | None) -> None:
        self._context, self._caller, self._key, self._wait = context, caller, key, wait

    async def accept(self, kind: Kind, content: str, prepare: Callable[[], NewJob]) -> Response:
        """`content` is what was asked, to compare with an earlier use of the key. The 202 follows the commit."""
        row = await run_in_threadpool(self._store, kind, hashlib.sha256(content.encode()).hexdigest(), prepare)
        headers = {"Location": f"{reading.collection(kind)}/{row.id}"}
        if self._wait is not None:
            row = await self._finished(row, self._wait)
            headers["Preference-Applied"] = f"wait={self._wait}"
        return Json(reading.view(row), 202, headers)

    def _store(self, kind: Kind, digest: str, prepare: Callable[[], NewJob]) -> Record:
        engine, most = self._context.engine, self._context.settings.max_queue_depth
        key = self._key and f"{kind} {self._caller} {self._key}"
        job_id = self._earlier(key, digest)
        if job_id is None:
            job = prepare()
            with engine.begin() as db:
                if queue.depth(db) >= most:
                    raise over_limit(429, "max_queue_depth", most, "One more queued job", "Wait for some to finish", 5)
                job_id = queue.enqueue(db, job, key, digest)
            if job_id is None:  # the same key, at the same moment
                return self._store(kind, digest, prepare)
            self._context.waker.wake(job_id)
        return reading.find(engine, job_id, kind)

    def _earlier(self, key: str | None, digest: str) -> str | None:
        if key is None:
            return None
        with self._context.engine.connect() as db:
            row = db.execute(sa.select(jobs.c.id, jobs.c.request_digest).where(jobs.c.unique_key == key)).first()
        if row and row.request_digest != digest:
            cause = "This key was used with a different request."
            raise InputError("Idempotency-Key", cause, "Use a new key for a new request.", "idempotency_key_reused")
        return row.id if row else None

    async def _finished(self, row: Record, seconds: int) -> Record:
        engine, begun = self._context.engine, time.monotonic()
        with suppress(*TROUBLE, ServiceError):  # it was accepted, and the caller must hear so
            while (waited := time.monotonic() - begun) < seconds and not self._context.stopping.is_set():
                await asyncio.sleep(min(0.008 + waited / 30, 0.25))
                if not await run_in_threadpool(reading.is_open, engine, row.id):
                    break
            return await run_in_threadpool(reading.find, engine, row.id, None)
        return row


async def _submission(
    context: Context,
    request: Request,
    idempotency_key: Annotated[
        str | None, Header(pattern=r"^[ -~]{1,255}$", description="A repeat with the same key gives the same job")
    ] = None,
    prefer: Annotated[
        str | None,
        Header(description=f"wait=N holds the answer until the job ends, for N seconds and {LONGEST_WAIT} at most"),
    ] = None,
) -> _Submission:
    wait = re.search(r'(?:^|[,;])\s*wait\s*=\s*"?([0-9]{1,9})', prefer or "", re.IGNORECASE)
    return _Submission(
        context, request.state.caller, idempotency_key, min(int(wait[1]), LONGEST_WAIT) if wait else None
    )


Submission = Annotated[_Submission, Depends(_submission)]
