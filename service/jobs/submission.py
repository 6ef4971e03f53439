"""Accepting a job over HTTP, with Idempotency-Key and Prefer: wait."""

import asyncio
import re
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any

from fastapi import Depends, Header, Response
from starlette.concurrency import run_in_threadpool

from service.jobs import queue, reading
from service.jobs.queue import Kind, NewJob
from service.problems import ServiceError, over_limit
from service.store.database import TROUBLE, Record
from service.store.tables import jobs
from service.web.context import AppContext, Context
from service.web.idempotency import Idempotent, Once
from service.web.tables import Json

LONGEST_WAIT = 50  # seconds, so that the answer comes before a proxy's usual 60 are up


class _Submission:
    def __init__(self, context: AppContext, once: Once, wait: int | None) -> None:
        self._context, self._once, self._wait, self._begun = context, once, wait, time.monotonic()

    async def accept(self, kind: Kind, content: str, prepare: Callable[[], NewJob], *former: str) -> Response:
        """`content` is what was asked, to compare with an earlier use of the key. The 202 follows the commit.

        `former` is the same request with the defaults that earlier releases filled in.
        """
        row = await run_in_threadpool(self._store, kind, content, prepare, *former)
        headers = {"Location": f"{reading.collection(kind)}/{row.id}"}
        if self._wait is not None:
            row = await self._finished(row, self._wait)
            headers["Preference-Applied"] = f"wait={self._wait}"
        return Json(await self._view(row), 202, headers)

    async def _view(self, row: Record) -> dict[str, Any]:
        if row.kind == "run":  # the only kind whose view needs the database again
            with suppress(*TROUBLE):  # it was accepted, and the caller must hear so
                return await run_in_threadpool(reading.view, self._context.engine, row)
        return reading.own_view(row)

    def _store(self, kind: Kind, content: str, prepare: Callable[[], NewJob], *former: str) -> Record:
        engine, most = self._context.engine, self._context.settings.max_queue_depth
        key, digest = self._once.columns(kind, content).values()
        job_id = self._once.earlier(engine, jobs, kind, content, *former)
        if job_id is None:
            job = prepare()
            with engine.begin() as db:
                if queue.depth(db) >= most:
                    raise over_limit(429, "max_queue_depth", most, "One more queued job", "Wait for some to finish", 5)
                job_id = queue.enqueue(db, job, key, digest)
            if job_id is None:  # the same key, at the same moment
                return self._store(kind, content, prepare, *former)
            self._context.waker.wake(job_id)
        return reading.find(engine, job_id, kind)

    async def _finished(self, row: Record, seconds: int) -> Record:
        engine, begun = self._context.engine, self._begun
        with suppress(*TROUBLE, ServiceError):  # it was accepted, and the caller must hear so
            while (waited := time.monotonic() - begun) < seconds and not self._context.stopping.is_set():
                await asyncio.sleep(min(0.008 + waited / 30, 0.25))
                if not await run_in_threadpool(reading.is_open, engine, row.id):
                    break
            return await run_in_threadpool(reading.find, engine, row.id, None)
        return row


async def _submission(
    context: Context,
    once: Idempotent,
    prefer: Annotated[
        str | None,
        Header(description=f"wait=N holds the answer until the job ends, for N seconds and {LONGEST_WAIT} at most"),
    ] = None,
) -> _Submission:
    wait = re.search(r'(?:^|[,;])\s*wait\s*=\s*"?([0-9]{1,9})', prefer or "", re.IGNORECASE)
    return _Submission(context, once, min(int(wait[1]), LONGEST_WAIT) if wait else None)


Submission = Annotated[_Submission, Depends(_submission)]
