"""Anyone's table of quantiles is scored against a dataset's latest values."""

import numpy as np
import pandas as pd

from epifit.data.dataset import Dataset
from epifit.data.kinds import Step, adds_up
from epifit.data.periods import SHORTEST_DAYS, WEEK, month_end, steps_from
from epifit.data.series import RegionData, TimeSeries
from epifit.evaluation.scoring import MEASURES, outcomes, scores
from epifit.forecasts.given import checked_values, typed
from epifit.support.arrays import Array, Integers
from epifit.support.errors import InputError, quote, unknown
from epifit.support.lists import listing
from epifit.support.notices import Notice
from epifit.surveillance.choice import series_asked

_NEEDED = ("date", "quantile", "value")


def score_table(given: pd.DataFrame, dataset: Dataset, period: Step | None) -> tuple[pd.DataFrame, list[Notice]]:
    """Give a row for each forecast whose outcome is known, and the warnings.

    A row has every column but `quantile` and `value`, what was observed, and the scores.
    """
    targets, by_level = _forecasts_in(_named_as_in(dataset, given))
    truth, warnings = _truth_of(targets, dataset, period)
    is_known = np.isfinite(truth)
    if not is_known.any():
        remedy = "Give the last day of each period as its date, and data that reach it."
        raise InputError("quantiles", "The data have no report for any of these forecasts.", remedy)
    if not is_known.all():
        message = f"{np.count_nonzero(~is_known):,} of {len(truth):,} forecasts have no report to be scored against."
        warnings.append(Notice(code="not_scored", message=message))
    if by_level.isna().any(axis=None):
        message = "The forecasts do not all have the same quantiles, so their WIS cannot be compared."
        warnings.append(Notice(code="different_quantiles", message=message))
    scored = targets.assign(observed=truth, **_scores_by_measure(by_level, truth))
    return scored[is_known].reset_index(drop=True), warnings


def _truth_of(targets: pd.DataFrame, dataset: Dataset, period: Step | None) -> tuple[Array, list[Notice]]:
    """Give what was reported for each forecast, or NaN, and any doubts about the period that they cover."""
    truth, doubts = np.full(len(targets), np.nan), []
    for _, own in targets.groupby(["region", "series"], observed=True):
        region, name = dataset.regions[own["region"].iloc[0]], own["series"].iloc[0]
        if name not in region.reports:
            continue
        days = np.array([each.toordinal() for each in own["date"]])
        if period is None:
            doubts += _doubts_of_period(name, region.reports[name], np.unique(days))
        truth[own.index] = _observed(region, name, days, period or region.reports[name].step)
    return truth, list(dict.fromkeys(doubts))


def _scores_by_measure(by_level: pd.DataFrame, truth: Array) -> dict[str, Array]:
    """Score each forecast on the levels that it has."""
    values, levels = by_level.to_numpy(), by_level.columns.to_numpy(float)
    found = np.empty((len(values), len(MEASURES)))
    for has_level in np.unique(np.isfinite(values), axis=0):
        rows = (np.isfinite(values) == has_level).all(axis=1)
        found[rows] = scores(values[rows][:, has_level], truth[rows], levels[has_level].tolist())
    return dict(zip(MEASURES, found.T, strict=True))


def _forecasts_in(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give the columns that tell each forecast from the others, and its values with a column for each level."""
    keys = [name for name in table.columns if name not in ("quantile", "value")]
    try:
        table = checked_values(typed(table, "quantile"), keys, "quantile").sort_index()
    except InputError as error:
        raise InputError("quantiles", f"The table {error.cause}", error.remedy) from None
    numbers = table.groupby(keys, dropna=False, sort=False, observed=True).ngroup()
    if numbers.is_unique and table["quantile"].nunique() > 1:
        columns = listing([quote(name) for name in keys])
        cause = f"No two rows agree in {columns}, so each quantile would be scored as a forecast of its own."
        raise InputError("quantiles", cause, "Drop the column that differs within a forecast, such as a row's number.")
    targets = table.loc[~numbers.duplicated(), keys].reset_index(drop=True)
    return targets, table.assign(forecast=numbers).pivot(index="forecast", columns="quantile", values="value")


def _named_as_in(dataset: Dataset, given: pd.DataFrame) -> pd.DataFrame:
    """Check the columns, and name each row's region and series as the dataset does."""
    if not isinstance(given, pd.DataFrame) or given.empty:
        raise InputError("quantiles", "It is no DataFrame, or is empty.", "Give rows of date, quantile and value.")
    if not set(_NEEDED) <= set(given.columns):
        cause = f"It needs the columns date, quantile and value, and has {listing([quote(name) for name in given])}."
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


def _doubts_of_period(name: str, reports: TimeSeries, days: Integers) -> list[Notice]:
    """Refuse dates that suggest another period than the data's, and warn of a single date that could end one."""
    if not adds_up(reports.kind):
        return []
    step = reports.step
    may_be_months = step != "month" and (month_end(days) == days).all()
    if len(days) == 1:
        message = f"Each forecast of {name} is scored as that of one {step}. If it covers more, give the period."
        return [Notice(code="assumed_period", message=message, series=name)] if step == "day" or may_be_months else []
    gap = int(np.diff(days).min())
    if gap < SHORTEST_DAYS[step] or may_be_months or (step == "day" and gap >= WEEK):
        cause = f"{name} is reported by {step}, but the forecasts are {gap} day(s) apart."
        raise InputError("period", cause, "Say what each covers: day, week or month.")
    return []


def _observed(region: RegionData, name: str, days: Integers, period: Step) -> Array:
    """Give what was reported for the periods that end on those days, and NaN where that is not known."""
    by_day = {day: outcomes(region, name, steps_from(day, period, np.array([-1, 0])))[0] for day in set(days.tolist())}
    return np.array([by_day[day] for day in days.tolist()])
