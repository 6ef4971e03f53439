"""A user's table of quantiles or paths is checked here, whether a forecaster gives it or it is to be scored.

Each cause goes on from a subject, such as "The table", which the caller adds.
"""

from typing import Any

import numpy as np
import pandas as pd

from epifit.support.errors import InputError, quote

_LEVEL_DECIMALS = 10  # so that a level from np.arange is the one that was meant
_CROSSING_TOLERANCE = 1e-9  # the share by which a quantile may lie under the one before it
_LONGEST_CELL = 200  # characters, in a message


def typed(given: pd.DataFrame, member: str) -> pd.DataFrame:
    """Give the table with its `date`, its `value` and its `member`, which is `quantile` or `path`, in their types."""
    given = given.reset_index(drop=True)
    dates = given["date"]
    if not pd.api.types.is_datetime64_any_dtype(dates):
        dates = pd.to_datetime(dates, errors="coerce", utc=True, format="ISO8601")
    members, values = (pd.to_numeric(given[name], errors="coerce").astype(float) for name in (member, "value"))
    is_a_day = dates == dates.dt.normalize()  # and neither unknown, nor a time within one
    refuse_rows(given, ~is_a_day, "has a date that cannot be read", "Write it as 2025-01-31.")
    if member == "path":
        refuse_rows(given, members.isna(), "has a path with no number", "Number the paths from 0.")
    else:
        is_a_level = members.between(0, 1, inclusive="neither")
        refuse_rows(given, ~is_a_level, "has a quantile that is not between 0 and 1", "Write the median as 0.5.")
    return given.assign(date=dates.dt.tz_localize(None), value=values, **{member: members.round(_LEVEL_DECIMALS)})


def checked_values(table: pd.DataFrame, keys: list[str], member: str) -> pd.DataFrame:
    """Sort the rows, and refuse a value that is unknown, given twice, or under that of a lower quantile."""
    refuse_rows(table, ~np.isfinite(table["value"]), "has a value that is no finite number", "Leave that forecast out.")
    twice = table.duplicated([*keys, member])
    refuse_rows(table, twice, "has a row twice", "Give each once, or add a column that tells them apart.")
    table = table.sort_values(member, kind="stable")
    if member == "path":
        return table
    highest_so_far = table.groupby(keys, dropna=False, sort=False, observed=True)["value"].cummax()
    crosses = table["value"] < highest_so_far - _CROSSING_TOLERANCE * highest_so_far.abs()
    refuse_rows(table, crosses, "has quantiles that cross, where one is under a lower one", "Sort them.")
    return table.assign(value=highest_so_far)


def refuse_rows(table: pd.DataFrame, are_wrong: Any, fault: str, remedy: str) -> None:
    """Refuse the table if any row is wrong, and show the first."""
    if are_wrong.any():
        cells = table[are_wrong].iloc[0].to_dict()
        shown = ", ".join(f"{name} {_in_words(name, cell)}" for name, cell in cells.items())
        raise InputError("quantiles", f"{fault}: {shown}.", remedy)


def _in_words(column: object, cell: object) -> str:
    text = f"{cell:g}" if isinstance(cell, float) else str(cell).removesuffix(" 00:00:00")
    return quote(text) if column in ("region", "series") else text[:_LONGEST_CELL]
