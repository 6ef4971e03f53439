"""What a running service holds."""

import asyncio
import threading
from dataclasses import dataclass, field
from typing import Annotated

import sqlalchemy as sa
from fastapi import Depends, Request

from service.jobs.waking import Waker
from service.settings import Settings


@dataclass(frozen=True)
class AppContext:
    settings: Settings
    engine: sa.Engine
    waker: Waker
    stopping: threading.Event = field(default_factory=threading.Event)
    heavy: asyncio.Semaphore = field(default_factory=lambda: asyncio.Semaphore(2))  # files being parsed at once


async def _context(request: Request) -> AppContext:
    return request.app.state.context


Context = Annotated[AppContext, Depends(_context)]
