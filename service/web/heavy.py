"""A bound on the work that the API's own process does: charts, simulations, parsing, and long tables."""

import asyncio
import threading
from collections.abc import AsyncIterator, Callable, Collection
from contextlib import asynccontextmanager
from typing import TypeVar
from weakref import WeakValueDictionary

from starlette.concurrency import run_in_threadpool

from epifit.mechanistic.engine.kernels import NotCompiled, formula_kernel, without_compiling
from epifit.support.arrays import Array
from service.problems import over_limit

_AT_ONCE = 2  # more would only share the interpreter, and take it from small requests
_SMALL_ANSWER = 500_000  # numbers
_SENDING_SECONDS = 10

T = TypeVar("T")


class _Lane:
    """Those who wait hold no thread and no connection to the database."""

    def __init__(self, most: int, at_once: int, work: str) -> None:
        self._most, self._present, self._turns, self._work = most, 0, asyncio.Semaphore(at_once), work

    def admit(self) -> None:
        if self._present >= self._most:
            raise over_limit(503, "max_heavy_requests", self._most, self._work, "Try again shortly", 2)

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        self._present += 1
        try:
            async with self._turns:
                yield
        finally:
            self._present -= 1


class Heavy(_Lane):
    def __init__(self, most: int, most_values: int) -> None:
        super().__init__(most, _AT_ONCE, "The heavy work in hand")
        self._most_values, self._held = most_values, WeakValueDictionary[int, Array]()
        self._holding = threading.Lock()
        self._compiling = _Lane(most, 1, "The models that wait to be compiled")

    def hold(self, columns: Collection[Array]) -> None:
        """Count an answer's numbers while they are kept for its reader. Refuse a large one that has no room."""
        values = sum(column.size for column in columns)
        if values <= _SMALL_ANSWER:
            return
        with self._holding:
            held = sum(column.size for column in self._held.values())
            if held and held + values > self._most_values:
                what = "What the large answers that are being sent would hold"
                raise over_limit(503, "max_run_values", self._most_values, what, "Try again shortly", _SENDING_SECONDS)
            self._held.update({id(column): column for column in columns})

    async def run(self, work: Callable[[], T]) -> T:
        """In a turn, for a request that has been admitted."""
        async with self.turn():
            return await run_in_threadpool(work)

    async def run_model(self, work: Callable[[], T]) -> T:
        """In a turn. If the model turns out to need compiling, the turn is given up until that is done."""
        self.admit()
        while True:
            try:
                return await self.run(lambda: without_compiling(work))
            except NotCompiled as missing:
                self._compiling.admit()
                async with self._compiling.turn():
                    await run_in_threadpool(formula_kernel, missing.source)
