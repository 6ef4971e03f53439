"""Keeping the last few results of slow work."""

from functools import lru_cache
from typing import Generic, TypeVar

T = TypeVar("T")


class Recent(Generic[T]):
    """Unlike a cached function, it holds only a key with each result, and not the dataset that it was made from."""

    def __init__(self, most: int) -> None:
        self._places = lru_cache(maxsize=most)(lambda _key: list[T]())

    def get(self, key: str) -> T | None:
        return next(iter(self._places(key)), None)

    def keep(self, key: str, result: T) -> None:
        self._places(key)[:] = [result]

    def clear(self) -> None:
        self._places.cache_clear()
