"""What a running service holds."""

import threading
from collections.abc import AsyncIterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated

import sqlalchemy as sa
from fastapi import Depends, Request

from service.background.waking import Waker
from service.settings import Settings
from service.web.heavy import Heavy


@dataclass(frozen=True)
class AppContext:
    settings: Settings
    engine: sa.Engine
    waker: Waker
    stopping: threading.Event = field(default_factory=threading.Event)

    @cached_property
    def heavy(self) -> Heavy:
        return Heavy(self.settings.max_heavy_requests, self.settings.max_run_values)


async def _context(request: Request) -> AppContext:
    return request.app.state.context


Context = Annotated[AppContext, Depends(_context)]


async def _take_a_turn(context: Context) -> AsyncIterator[None]:
    context.heavy.admit()
    async with context.heavy.turn():
        yield


HEAVY = [Depends(_take_a_turn, scope="function")]  # the dependencies of a route that computes
