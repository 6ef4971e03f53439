"""A user's forecaster is given a DataFrame of the history, and answers with one, which is checked here."""

from datetime import date

import pandas as pd

from epifit.data.dataset import Dataset
from epifit.data.frames import long_table
from epifit.data.kinds import rises_name
from epifit.data.snapshot import Snapshot
from epifit.forecasters.outside.answer import Answer
from epifit.forecasts.given import checked_values, refuse_rows, typed
from epifit.forecasts.quantiles import MEDIAN, QUANTILE_LEVELS
from epifit.support.errors import InputError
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
    is_a_region = table["region"].isin(history["region"].unique())
    refuse_rows(table, ~is_a_region, "names a region that the history lacks", "Use its names.")
    is_a_series = pd.MultiIndex.from_frame(table[_KEY]).isin(pd.MultiIndex.from_frame(history[_KEY].drop_duplicates()))
    refuse_rows(table, ~is_a_series, "names a series that the history lacks", "Use its names.")
    asked = f"Give the dates that were asked for, from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}."
    refuse_rows(table, ~table["date"].isin(dates), "has a date that was not asked for", asked)
    refuse_rows(table, table["value"] < 0, "has a negative value", "Clip it at 0, or forecast on a log scale.")
    table = checked_values(table, [*_KEY, "date"], member).sort_values([*_KEY, "date", member])
    if table.empty:
        return {}
    members = pd.Index(table[member].unique(), name=member).sort_values()
    _check_complete(table, dates, members)
    levels = members.to_numpy(float) if member == "quantile" else None
    if levels is not None and not levels[0] < QUANTILE_LEVELS[MEDIAN] < levels[-1]:
        raise InputError(
            "model", "has no quantile on one side of the median.", "Give some below 0.5 and some above it."
        )
    values = table["value"].to_numpy().reshape(-1, len(dates), len(members))
    found: dict[str, dict[str, Answer]] = {}
    for (region, name), own in zip(table[_KEY].drop_duplicates().itertuples(index=False), values, strict=True):
        found.setdefault(region, {})[name] = Answer(own, levels)
    return found


def _typed(answer: object) -> tuple[pd.DataFrame, str]:
    """Give the five columns in their types, and say whether the fifth is `quantile` or `path`."""
    if not isinstance(answer, pd.DataFrame):
        raise InputError("model", f"is a {type(answer).__name__}, and not a DataFrame.", _SHAPE)
    if answer.empty:
        answer = pd.DataFrame(columns=["date", *_KEY, "value", "path"])
    columns = [str(each) for each in answer.columns]
    for name in (name for name in ("date", *_KEY, "value") if columns.count(name) != 1):
        raise InputError("model", f"needs one column `{name}`, and has {listing(columns)}.", _SHAPE)
    members = [name for name in columns if name in ("quantile", "path")]
    if len(members) != 1:
        raise InputError(
            "model", f"has {'both `quantile` and' if members else 'neither `quantile` nor'} `path`.", _SHAPE
        )
    (member,) = members
    return typed(answer[[*_KEY, "date", member, "value"]].astype(dict.fromkeys(_KEY, str)), member), member


def _check_complete(table: pd.DataFrame, dates: pd.DatetimeIndex, members: pd.Index) -> None:
    """Refuse a series that lacks any date, or any of the quantiles or paths that others have."""
    sizes = table.groupby(_KEY).size()
    for region, name in sizes.index[sizes < len(dates) * len(members)]:
        names = [*_KEY, "date", members.name]
        due = pd.MultiIndex.from_product([[region], [name], dates, members], names=names)
        remedy = f"Give every date for a series, each with the same {members.name}s."
        refuse_rows(due.to_frame(), ~due.isin(pd.MultiIndex.from_frame(table[names])), "lacks a row", remedy)
