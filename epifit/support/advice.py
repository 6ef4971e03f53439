"""A message that names an option of reading holds it as data, so that each interface can word it in its own syntax."""

import shlex
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import reduce
from typing import Any, Self

_LONGEST_PART = 200  # characters


@dataclass(frozen=True)
class ReadOption:
    """It is an option with no value, with one, or with a key and a value."""

    name: str
    parts: tuple[str, ...]

    @property
    def value(self) -> Any:
        """Give the value as Python takes it."""
        if len(self.parts) > 1:
            return {self.parts[0]: self.parts[1]}
        return True if self.parts == ("true",) and self.name == "sum" else next(iter(self.parts), ...)


Syntax = Callable[[ReadOption], str]


def as_query(setting: ReadOption) -> str:
    return f"{setting.name}={':'.join(setting.parts)}" if setting.parts else setting.name


def as_flag(setting: ReadOption) -> str:
    flag = "--" + setting.name.replace("_", "-")
    return flag if setting.value in (True, ...) else f"{flag} {shlex.quote(':'.join(setting.parts))}"


def as_keyword(setting: ReadOption) -> str:
    return f"{setting.name}={setting.value!r}" if setting.parts else setting.name


def as_read_argument(setting: ReadOption) -> str:
    return f"read={{{setting.name!r}: {repr(setting.value) if setting.parts else '...'}}}"


class Advice(str):
    """As text, it words its settings as a query string does. Join it with `+`: an f-string keeps only the text."""

    parts: tuple[str | ReadOption, ...]

    def __new__(cls, *parts: str | ReadOption, syntax: Syntax = as_query) -> Self:
        flat = tuple(inner for part in parts for inner in (part.parts if isinstance(part, Advice) else [part]))
        advice = super().__new__(cls, "".join(each if isinstance(each, str) else f"`{syntax(each)}`" for each in flat))
        advice.parts = flat
        return advice

    def __add__(self, other: str) -> "Advice":
        return Advice(self, other)

    def __radd__(self, other: str) -> "Advice":
        return Advice(other, self)


def option(name: str, *parts: object) -> Advice:
    """Name an option in a message, ready to paste."""
    tidied = (" ".join(str(part).split())[:_LONGEST_PART].encode(errors="replace").decode() for part in parts)
    return Advice(ReadOption(name, tuple(tidied)))


def all_of(options: Iterable[Advice]) -> Advice:
    return reduce(lambda so_far, another: so_far + " and " + another, options)
