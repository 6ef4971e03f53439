"""Anyone's table of quantiles is scored against a dataset's latest values."""

import numpy as np
import pandas as pd

from epifit.data.dataset import Dataset
from epifit.data.kinds import Step, adds_up
from epifit.data.periods import WEEK, steps_from
from epifit.data.series import RegionData
from epifit.evaluation.scoring import MEASURES, outcomes, scores
from epifit.forecasts.quantiles import CROSSING_TOLERANCE, LEVEL_DECIMALS
from epifit.support.arrays import Array
from epifit.support.errors import InputError, unknown
from epifit.surveillance.choice import series_asked

_NEEDED = ("date", "quantile", "value")


def score_table(given: pd.DataFrame, dataset: Dataset, period: Step | None) -> pd.DataFrame:
    """Give a row for each forecast: every column but `quantile` and `value`, what was observed, and the scores."""
    table = _typed(given, dataset)
    keys = [name for name in table.columns if name not in ("quantile", "value")]
    if table.duplicated([*keys, "quantile"]).any():
        remedy = "Add a column that tells them apart, such as model or origin_date."
        raise InputError("quantiles", "Some rows are of the same quantile of one forecast.", remedy)
    numbers = table.groupby(keys, dropna=False, sort=False, observed=True).ngroup().rename("forecast")
    targets = table.loc[~numbers.duplicated(), keys].reset_index(drop=True)
    by_level = table.assign(forecast=numbers).pivot(index="forecast", columns="quantile", values="value")
    values = by_level.to_numpy()
    lowest_allowed = np.fmax.accumulate(values, axis=1) - CROSSING_TOLERANCE * np.abs(values)
    crosses = (values < lowest_allowed).any(axis=1)
    if crosses.any():
        first = targets[crosses].iloc[0]
        cause = f"The quantiles of {first['series']} in {first['region']} cross on {first['date']:%Y-%m-%d}."
        raise InputError("quantiles", cause, "Sort them.")
    truth = np.full(len(targets), np.nan)
    for _, own in targets.groupby(["region", "series"]):
        truth[own.index] = _observed(dataset.regions[own["region"].iloc[0]], own["series"].iloc[0], own["date"], period)
    found = np.empty((len(targets), len(MEASURES)))
    for has_level in np.unique(np.isfinite(values), axis=0):
        rows = (np.isfinite(values) == has_level).all(axis=1)
        found[rows] = scores(
            values[rows][:, has_level], truth[rows], by_level.columns.to_numpy(float)[has_level].tolist()
        )
    return targets.assign(observed=truth, **dict(zip(MEASURES, found.T, strict=True)))


def _typed(given: pd.DataFrame, dataset: Dataset) -> pd.DataFrame:
    """Check the columns, and name each row's region and series as the dataset does."""
    if not isinstance(given, pd.DataFrame) or not set(_NEEDED) <= set(given.columns) or given.empty:
        cause = "It must be a DataFrame with the columns date, quantile and value, and some rows."
        raise InputError("quantiles", cause, "Add region and series too, where the data have several.")
    table = given.reset_index(drop=True)
    table["date"] = pd.to_datetime(table["date"], errors="coerce", format="ISO8601")
    table["value"] = pd.to_numeric(table["value"], errors="coerce").astype(float)
    table["quantile"] = pd.to_numeric(table["quantile"], errors="coerce").astype(float).round(LEVEL_DECIMALS)
    faults = {
        "date is not written as 2025-01-31": table["date"].isna(),
        "value is no finite number": ~np.isfinite(table["value"]),
        "quantile is not between 0 and 1": ~table["quantile"].between(0, 1, inclusive="neither"),
    }
    for fault, are_wrong in faults.items():
        if are_wrong.any():
            raise InputError("quantiles", f"In row {are_wrong.argmax()}, the {fault}.", "Correct it.")
    if "region" in table:
        table["region"] = table["region"].map({name: dataset.find(str(name)) for name in table["region"].unique()})
    else:
        table["region"] = dataset.find(None)
    if "series" not in table:
        only, *others = series_asked(dataset, [])
        if others:
            raise InputError("quantiles", "The data have several series.", "Add the column series.")
        table["series"] = only
    for name in set(table["series"]) - dataset.forecast_kinds.keys():
        raise unknown("series", "series", str(name), dataset.forecast_kinds)
    return table


def _observed(region: RegionData, name: str, dates: pd.Series, period: Step | None) -> Array:
    """Give what was reported for the periods that end on those dates, and NaN where that is not known."""
    days = np.array([each.toordinal() for each in dates])
    if name not in region.reports:
        return np.full(len(days), np.nan)
    reports, gaps = region.reports[name], np.diff(np.unique(days))
    may_be_sums = len(gaps) and gaps.min() >= WEEK and reports.step == "day"
    if period is None and may_be_sums and adds_up(reports.kind):
        cause = f"{name} is reported by day, and the forecasts are {gaps.min()} days apart, so they may be of sums."
        raise InputError("period", cause, "Say what each covers: day, week or month.")
    by_day = {
        day: outcomes(region, name, steps_from(day, period or reports.step, np.array([-1, 0])))[0]
        for day in set(days.tolist())
    }
    return np.array([by_day[day] for day in days.tolist()])
