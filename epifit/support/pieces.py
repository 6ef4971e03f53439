"""Large work is cut into pieces, so that its memory is bounded and it can be stopped between them."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TypeVar

from epifit.support.progress import pulse

Item = TypeVar("Item")

PIECE_VALUES = 8_000_000  # 64 MB


def pieces(count: int, values_each: int, most_values: int = PIECE_VALUES) -> Iterator[slice]:
    """Cut `count` items into runs that take at most `most_values` numbers, or one item if that takes more."""
    size = max(most_values // max(values_each, 1), 1)
    for first in range(0, count, size):
        pulse()
        yield slice(first, min(first + size, count))


def batched(items: Iterable[Item], size: int) -> Iterator[list[Item]]:
    """Give so many at a time. A step that is taken for all of them in a row finds its code in the processor's cache."""
    remaining = iter(items)
    return iter(lambda: list(islice(remaining, size)), [])
