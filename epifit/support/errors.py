"""What goes wrong on the caller's side is said with its cause and its remedy."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any

from pydantic import ValidationError

from epifit.support.advice import Advice, ReadOption, Syntax

_CHOICES_SHOWN = 30
_LONGEST_COMPARED, _LONGEST_FIELD = 100, 200  # characters
_NO_SUCH_NAME = "{} cannot be used here. Use letters, digits and hyphens, with no spaces, and keep it short"
_PLAIN = {  # by the type of pydantic's error
    "greater_than": "It must be above {gt:,}",
    "greater_than_equal": "It must be {ge:,} or more",
    "less_than": "It must be under {lt:,}",
    "less_than_equal": "It must be {le:,} or less",
    "string_too_short": "It cannot be empty",
    "string_too_long": "It must have {max_length:,} characters or fewer",
    **dict.fromkeys(("int_parsing", "int_type", "int_from_float"), "It must be a whole number, in digits alone"),
    **dict.fromkeys(("float_parsing", "float_type"), "It must be a number, such as 0.7"),
    **dict.fromkeys(("date_parsing", "date_from_datetime_parsing"), "It must be a date, such as 2025-01-31"),
}


class InputError(ValueError):
    """A request or a file cannot be used as it is."""

    def __init__(self, field: str, cause: str, remedy: str, code: str = "invalid_request") -> None:
        super().__init__(" ".join([f"{field}:", cause, remedy]))
        self.field, self.cause, self.remedy, self.code = field, cause, remedy, code

    def within(self, parent: str) -> "InputError":
        """Give the same error, for a request that is part of a larger one."""
        return InputError(f"{parent}.{self.field}", self.cause, self.remedy, self.code)

    @property
    def settings(self) -> list[dict[str, Any]]:
        """Give each option of reading that the remedy offers, as keywords for `epifit.read`."""
        offered = (each for each in Advice(self.remedy).parts if isinstance(each, ReadOption))
        return [{each.name: each.value} for each in offered if each.parts]

    def worded(self, syntax: Syntax) -> "InputError":
        """Give the same error, with its options as another interface takes them."""
        return InputError(self.field, Advice(self.cause, syntax=syntax), Advice(self.remedy, syntax=syntax), self.code)

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, (self.field, self.cause, self.remedy, self.code)


def quote(text: object, limit: int = 60) -> str:
    """Shorten and escape the user's text for a message."""
    shown = str(text)
    return repr(shown if len(shown) <= limit else shown[:limit] + "…")


def suggest(given: str, choices: Iterable[str]) -> str:
    """Give a remedy that offers the nearest choice, or else lists the choices."""
    names = {name.casefold(): name for name in choices}
    if close := get_close_matches(given.casefold()[:_LONGEST_COMPARED], names, n=1):
        return f"Did you mean {quote(names[close[0]])}?"
    if not names:
        return "Leave it out."
    listed = ", ".join(list(names.values())[:_CHOICES_SHOWN])
    return f"Choose from {listed}{' and others' if len(names) > _CHOICES_SHOWN else ''}."


def unknown(field: str, kind: str, given: str, choices: Iterable[str]) -> InputError:
    return InputError(field, f"There is no {kind} {quote(given)}.", suggest(given, choices))


def from_pydantic(error: Mapping[str, Any], prefix: tuple[str, ...] = ()) -> InputError:
    """Restate one of pydantic's errors."""
    # Pydantic adds the names of a union's members to the path, and those are not fields.
    path = [
        str(part)
        for part in (*prefix, *error["loc"])
        if not any(mark in str(part) for mark in ("[", "constrained-")) and part not in ("int", "float", "str")
    ]
    field = ".".join(path)[:_LONGEST_FIELD].encode(errors="replace").decode() or "body"
    if error["type"] == "extra_forbidden":
        return InputError(field, "This field is not known.", "Remove it, or check its spelling against the docs.")
    if error["type"] == "missing":
        return InputError(field, "This field is required.", "Add it to the request.")
    cause = _in_plain_words(error).rstrip(".") + "."
    return InputError(field, cause.encode(errors="replace").decode(), "Correct the value and try again.")


def _in_plain_words(error: Mapping[str, Any]) -> str:
    kind, details = error["type"], error.get("ctx", {})
    if kind == "string_pattern_mismatch":
        takes_any_text = details["pattern"].startswith("^[^")
        return "It cannot hold a line break or a tab" if takes_any_text else _NO_SUCH_NAME.format(quote(error["input"]))
    if kind in _PLAIN:
        return _PLAIN[kind].format(**details)
    return str(error["msg"]).removeprefix("Value error, ").replace("Input should", "It must", 1)


def first_error(error: ValidationError, *prefix: str) -> InputError:
    return from_pydantic(error.errors()[0], prefix)
