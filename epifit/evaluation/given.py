"""Anyone's table of quantiles is scored against a dataset's latest values."""

import numpy as np
import pandas as pd

from epifit.data.dataset import Dataset
from epifit.data.kinds import Step, adds_up
from epifit.data.periods import WEEK, steps_from
from epifit.data.series import RegionData
from epifit.evaluation.scoring import MEASURES, outcomes, scores
from epifit.forecasts.given import checked_values, typed
from epifit.support.arrays import Array
from epifit.support.errors import InputError, unknown
from epifit.surveillance.choice import series_asked

_NEEDED = ("date", "quantile", "value")


def score_table(given: pd.DataFrame, dataset: Dataset, period: Step | None) -> pd.DataFrame:
    """Give a row for each forecast: every column but `quantile` and `value`, what was observed, and the scores."""
    table = _named_as_in(dataset, given)
    keys = [name for name in table.columns if name not in ("quantile", "value")]
    try:
        table = checked_values(typed(table, "quantile"), keys, "quantile").sort_index()
    except InputError as error:
        raise InputError("quantiles", f"The table {error.cause}", error.remedy) from None
    numbers = table.groupby(keys, dropna=False, sort=False, observed=True).ngroup()
    targets = table.loc[~numbers.duplicated(), keys].reset_index(drop=True)
    by_level = table.assign(forecast=numbers).pivot(index="forecast", columns="quantile", values="value")
    values, levels, truth = by_level.to_numpy(), by_level.columns.to_numpy(float), np.full(len(targets), np.nan)
    for _, own in targets.groupby(["region", "series"]):
        truth[own.index] = _observed(dataset.regions[own["region"].iloc[0]], own["series"].iloc[0], own["date"], period)
    found = np.empty((len(targets), len(MEASURES)))
    for has_level in np.unique(np.isfinite(values), axis=0):
        rows = (np.isfinite(values) == has_level).all(axis=1)
        found[rows] = scores(values[rows][:, has_level], truth[rows], levels[has_level].tolist())
    return targets.assign(observed=truth, **dict(zip(MEASURES, found.T, strict=True)))


def _named_as_in(dataset: Dataset, given: pd.DataFrame) -> pd.DataFrame:
    """Check the columns, and name each row's region and series as the dataset does."""
    if not isinstance(given, pd.DataFrame) or not set(_NEEDED) <= set(given.columns) or given.empty:
        cause = "It must be a DataFrame with the columns date, quantile and value, and some rows."
        raise InputError("quantiles", cause, "Add region and series too, where the data have several.")
    table = given.reset_index(drop=True)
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
