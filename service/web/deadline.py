"""Asking the database with a deadline. One that is frozen keeps its connections open, so no driver would give up."""

from collections.abc import Callable
from typing import TypeVar

import anyio
import anyio.to_thread
import sqlalchemy as sa

SECONDS = 5

T = TypeVar("T")


async def ask(engine: sa.Engine, question: Callable[[sa.Connection], T]) -> T:
    def connected() -> T:
        with engine.connect() as db:
            return question(db)

    with anyio.move_on_after(SECONDS):
        # With a limiter of its own, so that a queue of slow requests cannot pass for a silent database.
        return await anyio.to_thread.run_sync(connected, abandon_on_cancel=True, limiter=anyio.CapacityLimiter(1))
    raise sa.exc.TimeoutError(f"no answer within {SECONDS} s")
