"""A user's forecaster is given a DataFrame of the history, and answers with one, which is checked here."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from epifit.data.dataset import Dataset
from epifit.data.frames import long_table
from epifit.data.io.options import LONGEST_NAME
from epifit.data.kinds import rises_name
from epifit.data.snapshot import Snapshot
from epifit.forecasters.outside.answer import Answer
from epifit.forecasts.quantiles import CROSSING_TOLERANCE, LEVEL_DECIMALS, MEDIAN, QUANTILE_LEVELS
from epifit.support.arrays import Array
from epifit.support.errors import InputError, quote
from epifit.support.lists import listing

FAULT = "forecaster_failed"
_KEY = ["region", "series"]
_SHAPE = "Return a DataFrame of date, region, series and value, with either quantile or path."


def history_of(snapshot: Snapshot) -> pd.DataFrame:
    """Give every report as a row. A running total is left out where its new counts are there."""
    first = (snapshot.start or date.min).toordinal()  # for the covariates, which a snapshot leaves whole
    found = [
        (region.region, name, reports.rows(reports.days >= first))
        for region in snapshot.regions()
        for name, reports in region.with_covariates.items()
        if not (reports.kind == "total" and rises_name(name) in region.reports)
    ]
    return long_table(found)


def checked(
    answer: object, history: pd.DataFrame, dates: pd.DatetimeIndex, dataset: Dataset
) -> dict[str, dict[str, Answer]]:
    """Give a forecast by region and series, or raise an error whose cause goes on from "The forecast"."""
    table, member = _typed(answer)
    covariates = [name for name, measure in dataset.measures.items() if measure.kind == "covariate"]
    table = table[~table["series"].isin(covariates)]
    known = pd.MultiIndex.from_frame(history[_KEY].drop_duplicates())
    _refuse_rows(
        table,
        ~table["region"].isin(history["region"].unique()),
        "names a region that the history lacks",
        "Use its names.",
    )
    _refuse_rows(
        table,
        ~pd.MultiIndex.from_frame(table[_KEY]).isin(known),
        "names a series that the history lacks",
        "Use its names.",
    )
    asked = f"Give the dates that were asked for, from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}."
    _refuse_rows(table, ~table["date"].isin(dates), "has a date that was not asked for", asked)
    _refuse_rows(
        table,
        ~np.isfinite(table["value"]),
        "has a value that is no finite number",
        "Leave out a region that you cannot forecast.",
    )
    _refuse_rows(table, table["value"] < 0, "has a negative value", "Clip it at 0, or forecast on a log scale.")
    _refuse_rows(table, table.duplicated([*_KEY, "date", member]), "has a row twice", "Give each once.")
    if table.empty:
        return {}
    members = pd.Index(table[member].unique()).sort_values()
    _check_complete(table, dates, members.rename(member))
    table = table.sort_values([*_KEY, "date", member])
    values = table["value"].to_numpy().reshape(-1, len(dates), len(members))
    levels = None
    if member == "quantile":
        levels, values = members.to_numpy(float), _in_order(table, values, members)
    found: dict[str, dict[str, Answer]] = {}
    for (region, name), own in zip(table[_KEY].drop_duplicates().itertuples(index=False), values, strict=True):
        found.setdefault(region, {})[name] = Answer(own, levels)
    return found


def _fault(cause: str, remedy: str) -> InputError:
    return InputError("model", cause, remedy)


def _typed(answer: object) -> tuple[pd.DataFrame, str]:
    """Give the five columns in their types, and say whether the fifth is `quantile` or `path`."""
    if not isinstance(answer, pd.DataFrame):
        raise _fault(f"is a {type(answer).__name__}, and not a DataFrame.", _SHAPE)
    if answer.empty:
        answer = pd.DataFrame(columns=["date", *_KEY, "value", "path"])
    for name in ("date", *_KEY, "value"):
        if list(answer.columns).count(name) != 1:
            raise _fault(
                f"needs one column `{name}`, and has {listing([str(each) for each in answer.columns])}.", _SHAPE
            )
    members = [name for name in answer.columns if name in ("quantile", "path")]
    if len(members) != 1:
        raise _fault(f"has {'both `quantile` and' if members else 'neither `quantile` nor'} `path`.", _SHAPE)
    (member,), given = members, answer.reset_index(drop=True)
    table = given[_KEY].astype(str)
    table["date"] = pd.to_datetime(given["date"], errors="coerce", utc=True, format="ISO8601").dt.tz_localize(None)
    table[member] = pd.to_numeric(given[member], errors="coerce").astype(float).round(LEVEL_DECIMALS)
    table["value"] = pd.to_numeric(given["value"], errors="coerce").astype(float)
    given = given[table.columns]
    _refuse_rows(given, table["date"].isna(), "has a date that cannot be read", "Give the dates that were asked for.")
    if member == "path":
        _refuse_rows(given, table[member].isna(), "has a path with no number", "Number the paths from 0.")
    else:
        is_a_level = table[member].between(0, 1, inclusive="neither")
        _refuse_rows(given, ~is_a_level, "has a quantile that is not between 0 and 1", "Write the median as 0.5.")
    return table, member


def _refuse_rows(table: pd.DataFrame, are_wrong: Any, fault: str, remedy: str) -> None:
    if are_wrong.any():
        raise _fault(f"{fault}: {_in_words(table[are_wrong].iloc[0].to_dict())}.", remedy)


def _in_words(row: Mapping[Any, Any]) -> str:
    shown = {
        name: f"{cell:g}" if isinstance(cell, float) else str(cell).removesuffix(" 00:00:00")
        for name, cell in row.items()
    }
    return ", ".join(f"{name} {quote(cell) if name in _KEY else cell[:LONGEST_NAME]}" for name, cell in shown.items())


def _check_complete(table: pd.DataFrame, dates: pd.DatetimeIndex, members: pd.Index) -> None:
    """Refuse a series that lacks any date, or any of the quantiles or paths that others have."""
    sizes = table.groupby(_KEY)["value"].transform("size")
    if (are_short := sizes < len(dates) * len(members)).any():
        key = table.loc[are_short, _KEY].iloc[0]
        own = table[(table[_KEY] == key).all(axis=1)]
        due = pd.MultiIndex.from_product([dates.rename("date"), members])
        lacking = due.difference(pd.MultiIndex.from_frame(own[list(due.names)])).to_frame().iloc[0]
        remedy = f"Give every date for a series, each with the same {members.name}s."
        raise _fault(f"lacks a row: {_in_words(key.to_dict() | lacking.to_dict())}.", remedy)


def _in_order(table: pd.DataFrame, values: Array, levels: pd.Index) -> Array:
    """Refuse quantiles that cross, or that leave one side of the median open."""
    if not levels[0] < QUANTILE_LEVELS[MEDIAN] < levels[-1]:
        raise _fault("has no quantile on one side of the median.", "Give some below 0.5 and some above it.")
    highest_so_far = np.maximum.accumulate(values, axis=-1)
    crosses = values < highest_so_far * (1 - CROSSING_TOLERANCE)
    _refuse_rows(table, crosses.ravel(), "has quantiles that cross, where one is under a lower one", "Sort them.")
    return highest_so_far
