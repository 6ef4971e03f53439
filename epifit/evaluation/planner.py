"""This module checks a backtest's request, and chooses its regions, series and origins."""

from collections.abc import Mapping
from datetime import date, timedelta

import numpy as np

from epifit.data.dataset import Dataset
from epifit.data.fields import check_order
from epifit.data.kinds import BUILT_IN, adds_up
from epifit.data.named import NamedData
from epifit.data.periods import SHORTEST_DAYS, WEEK
from epifit.data.series import RegionData
from epifit.evaluation.backtest import Backtest
from epifit.evaluation.schemas import BacktestRequest
from epifit.forecasters.baseline import BASELINE
from epifit.forecasters.protocol import Forecaster
from epifit.forecasters.requests import CalibrationRequest, Template
from epifit.forecasters.runner import Runner, check_template
from epifit.support.errors import InputError, unknown
from epifit.support.limits import Limits

_DEFAULT_ORIGINS = 26
_LEAST_HISTORY_DAYS = 21  # before the first origin, by default
_FURTHEST_MOVE = 31  # days, of the first origin back to a report


def backtest_on(
    source: NamedData, request: BacktestRequest, limits: Limits, own: Mapping[str, Forecaster] = {}
) -> Backtest:
    """Plan a backtest, with its data's version in its request. `own` has a user's forecasters by their labels."""
    dataset, contestants = source.data, contestants_of(request, limits, own)
    regions = dataset.chosen(request.regions)
    names = _scored_series(request, dataset)
    if request.population and len(regions) > 1:
        raise InputError("population", "One population was given for several regions.", "Leave it out.")
    start, end, step = _origins(request, [dataset.regions[region] for region in regions], dataset.credible_end)
    count = (end - start).days // step + 1
    limits.check("max_backtest_forecasts", count * len(regions) * len(contestants), "regions", "forecasts")
    origins = [start + timedelta(days=step * number) for number in range(count)]
    rounds = [(region, origin) for region in regions for origin in _on_reports(origins, dataset.regions[region])]
    rounds.sort(key=lambda each: each[1])
    defaults = {
        "dataset": source.name,
        "data_version": source.version,
        "regions": regions,
        "start": start,
        "end": end,
        "series": names,
    }
    runners = {}
    for label, template in contestants.items():
        asked = CalibrationRequest(**template.model_dump(exclude={"label"}), population=request.population)
        runners[label] = Runner(source, asked, limits, own.get(label))
    return Backtest(request.model_copy(update=defaults), runners, rounds, source)


def contestants_of(request: BacktestRequest, limits: Limits, own: Mapping[str, Forecaster] = {}) -> dict[str, Template]:
    """Check all that can be checked without the data."""
    limits.check("max_horizon_days", request.horizon_days, "horizon_days", "days")
    check_order(request.start, request.end)
    contestants: dict[str, Template] = {}
    for number, entry in enumerate(request.models):
        try:
            check_template(entry, limits, own.get(entry.label or entry.model))
            if entry.holdout_days or entry.horizon_days not in (Template().horizon_days, request.horizon_days):
                raise InputError(
                    "holdout_days", "The backtest sets the horizon, and holds out all of it.", "Remove it."
                )
            label = entry.label or entry.model
            if label in contestants or (label == BASELINE.name and (entry.model != label or label in own)):
                raise InputError("label", "Two models have the same name.", "Give each its own label.")
        except InputError as error:
            raise error.within(f"models.{number}") from None
        contestants[label] = entry
    return contestants | {BASELINE.name: contestants.get(BASELINE.name, Template(model=BASELINE.name))}


def _scored_series(request: BacktestRequest, dataset: Dataset) -> list[str]:
    """A built-in name that these data lack is passed over, so that one request serves many datasets."""
    kinds = dataset.forecast_kinds
    names = request.series or [name for name, kind in kinds.items() if adds_up(kind)] or list(kinds)
    absent = [name for name in names if name not in kinds]
    if len(absent) == len(names) or set(absent) - BUILT_IN.keys():
        raise unknown("series", "series", absent[0], kinds)
    return names


def _origins(request: BacktestRequest, regions: list[RegionData], credible_end: date) -> tuple[date, date, int]:
    """Give the first, the day after which there is none, and the days between two."""
    first, last = min(each.start for each in regions), max(each.end for each in regions)
    for field, day in (("start", request.start), ("end", request.end)):
        if day and not first <= day <= last - timedelta(weeks=1):
            cause = f"An origin on {day} would have no week to score in data from {first} to {last}."
            raise InputError(field, cause, "Choose a date in the data, at least a week before their end.")
    step = request.step_days
    if all(each.step == "month" for each in regions):
        step = max(step, SHORTEST_DAYS["month"])
    last_with_whole_horizon = min(last, credible_end) - timedelta(weeks=request.horizon_days // WEEK)
    end = request.end or max(last_with_whole_horizon, request.start or first)
    earlier_origins = min(_DEFAULT_ORIGINS - 1, max((end - first).days - _LEAST_HISTORY_DAYS, 0) // step)
    return request.start or end - timedelta(days=step * earlier_origins), end, step


def _on_reports(origins: list[date], series: RegionData) -> list[date]:
    """Where reports are not daily, each origin moves back to the last of them."""
    inside = [origin for origin in origins if series.start <= origin < series.end]
    if series.step == "day" or not inside:
        return inside
    days = np.unique(np.concatenate([reports.days for reports in series.reports.values()]))
    moved = days[np.searchsorted(days, [origin.toordinal() for origin in inside], "right") - 1]
    return [date.fromordinal(day) for day in np.unique(moved[moved > inside[0].toordinal() - _FURTHEST_MOVE])]
