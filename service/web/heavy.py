"""A bound on the work that the API's own process does: charts, simulations, parsing, and long tables."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from service.problems import over_limit

_AT_ONCE = 2  # more would only share the interpreter, and take it from small requests


class Heavy:
    """Those who wait hold no thread and no connection to the database."""

    def __init__(self, most: int) -> None:
        self._most, self._present, self._turns = most, 0, asyncio.Semaphore(_AT_ONCE)

    def admit(self) -> None:
        if self._present >= self._most:
            raise over_limit(503, "max_heavy_requests", self._most, "The heavy work in hand", "Try again shortly", 2)

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        self._present += 1
        try:
            async with self._turns:
                yield
        finally:
            self._present -= 1
