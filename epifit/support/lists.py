"""Parameters that can be repeated, or given once with commas."""

from collections.abc import Iterable
from typing import TypeVar

T = TypeVar("T")


def split_at_commas(given: Iterable[T | str] | None) -> list[T | str]:
    """What is not text, such as a date from Python, stays whole."""
    values: list[T | str] = []
    for each in given or ():
        values += [part.strip() for part in each.split(",")] if isinstance(each, str) else [each]
    return values
