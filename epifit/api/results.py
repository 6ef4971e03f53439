"""Results and errors reach Python in its own terms: a summary prints itself, and a remedy names a keyword."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import pandas as pd
from pydantic import ValidationError

from epifit.data.kinds import Step
from epifit.reporting.words import number
from epifit.support.advice import Advice, Syntax, as_read_argument
from epifit.support.errors import InputError, first_error, quote
from epifit.support.notices import Notice, merged

_WARNINGS_SHOWN, _ROWS_SHOWN = 10, 20


class Summary(str):
    """It is a few lines of text, which a prompt or a notebook shows as they are."""

    __slots__ = ()

    def __repr__(self) -> str:
        return str(self)

    @classmethod
    def of(cls, lines: Iterable[str], warnings: Iterable[Notice] = ()) -> "Summary":
        """Put the warnings under those lines, with one of each kind."""
        kinds = merged(warnings, alike=True)
        said = [f"Warning: {_place(each)}{Advice(each.message, syntax=as_read_argument)}" for each in kinds]
        more = [f"There are {len(said) - _WARNINGS_SHOWN} more warnings."] if len(said) > _WARNINGS_SHOWN else []
        return cls("\n".join([*lines, *said[:_WARNINGS_SHOWN], *more]))


def _place(warning: Notice) -> str:
    regions = warning.regions or ([warning.region] if warning.region else [])
    if not regions or warning.message.startswith(f"In {len(regions)} regions"):
        return ""
    return f"{regions[0]}: " if len(regions) == 1 else f"In {len(regions)} regions: "


def as_text(frame: pd.DataFrame) -> str:
    """Lay out a small table, or the two ends of a long one."""
    if frame.empty:
        return "It has no rows."
    return frame.to_string(index=False, max_rows=_ROWS_SHOWN, float_format=number)


class Table(pd.DataFrame):
    """It is a DataFrame that can sum itself up. Whatever is made from it is a plain one."""

    _metadata = ["_summary"]
    _summary: Summary

    @classmethod
    def of(cls, frame: pd.DataFrame, lines: Iterable[str], warnings: Sequence[Notice], **attrs: Any) -> "Table":
        table = cls(frame)
        table.attrs, table._summary = attrs | {"warnings": list(warnings)}, Summary.of(lines, warnings)
        return table

    def summary(self) -> Summary:
        """Say in a few lines what it shows, with its warnings. All of those are in `attrs["warnings"]`."""
        return self._summary


@contextmanager
def in_python(syntax: Syntax = as_read_argument) -> Iterator[None]:
    """Raise any fault of the input as an `InputError` whose remedy is worded for Python."""
    try:
        yield
    except ValidationError as error:
        raise first_error(error) from None
    except InputError as error:
        raise error.worded(syntax) from error.__cause__


def with_lists(request: Mapping[str, Any], *names: str) -> dict[str, Any]:
    """Put a lone name in a list, under those keywords that take several."""
    lone = (name for name in names if isinstance(request.get(name), str) and request[name] != "all")
    return {**request, **{name: [request[name]] for name in lone}}


def checked_period(period: Step | None) -> Step | None:
    if period not in (None, "day", "week", "month"):
        raise InputError("period", f"There is no period {quote(period)}.", "Choose 'day', 'week' or 'month'.")
    return period
