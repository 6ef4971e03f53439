"""Text can hold a list: of parameters with commas between them, or of names in a sentence."""

from collections.abc import Iterable, Sequence
from typing import TypeVar

T = TypeVar("T")


def split_at_commas(given: Iterable[T | str] | None) -> list[T | str]:
    """What is not text, such as a date from Python, stays whole."""
    values: list[T | str] = []
    for each in given or ():
        values += [part.strip() for part in each.split(",")] if isinstance(each, str) else [each]
    return values


def listing(names: Sequence[str], most: int | None = None) -> str:
    """Join them as in "A, B and 3 others", with at most that many parts."""
    shown = [*names[: most - 1], f"{len(names) - most + 1:,} others"] if most and len(names) > most else list(names)
    return f"{', '.join(shown[:-1])} and {shown[-1]}" if len(shown) > 1 else shown[0]
