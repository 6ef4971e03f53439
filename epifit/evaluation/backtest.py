"""Scoring models from rolling origins, each forecast made from its own past alone."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, BeforeValidator, Field

from epifit.arrays import Array, Integers
from epifit.calibration import run
from epifit.data.regions import find_region
from epifit.data.series import TOTAL_OF, Series
from epifit.errors import InputError
from epifit.evaluation.scoring import MEASURES, scores
from epifit.forecasting.quantiles import Forecast
from epifit.forecasting.reports import reports_of
from epifit.limits import Limits
from epifit.models.catalogue.statistical import BASELINE
from epifit.planning import check_template, plan
from epifit.progress import Progress
from epifit.request import CalibrationRequest, Count, Day, Name, Population, Regions, Strict, Template

_DEFAULT_ORIGINS = 26
_FIRST_ORIGIN = 21  # days of history


class Contestant(Template):
    label: Name | None = Field(None, description="Its name in the scores; by default the model's")


class BacktestRequest(Strict):
    dataset: Name = "dpc"
    data_version: Name | None = None
    regions: Regions | None = Field(None, description='Names or "all". Not needed if the dataset has one region')
    population: Population | None = Field(None, description="By default the dataset's; for one region only")
    models: list[
        Annotated[
            Contestant,
            BeforeValidator(
                lambda m: {"model": m} if isinstance(m, str) else m, json_schema_input_type=Contestant | Name
            ),
        ]
    ] = Field([Contestant()], min_length=1, max_length=30, description="Names, or templates. baseline is always added")
    start: Day | None = Field(None, description="The first origin; by default there are 26 up to `end`")
    end: Day | None = Field(None, description="No origin is later; by default the last whose horizon has data")
    step_days: Count = 7
    horizon_days: Annotated[int, Field(ge=7, le=10**9)] = Field(28, description="Whole weeks of it are scored")
    series: list[Literal["new_cases", "new_deaths", "active", "hospitalized", "intensive_care"]] = Field(
        ["new_cases", "new_deaths"], min_length=1
    )


class Score(BaseModel):
    """Means over weekly forecasts. A null region or horizon is all of them together."""

    model: str
    region: str | None
    series: str
    horizon: int | None = Field(description="In weeks")
    forecasts: int
    wis: float
    log_wis: float
    mae: float
    bias: float = Field(description="The median less the truth")
    coverage_50: float
    coverage_90: float
    skill: float | None = Field(description="1 - WIS over baseline's on the same targets; above 0 is better")
    log_skill: float | None


class Refusal(BaseModel):
    """Origins at which a model made no forecast, and so has no score."""

    model: str
    region: str
    origins: int
    first_origin: date
    cause: str


class Ledger(BaseModel):
    """The running totals, from which a backtest can be taken up again."""

    done: int = 0
    sums: dict[str, list[list[float]]] = {}  # by "model\0region\0series": a row per week of count, measures, baseline
    refusals: dict[str, Refusal] = {}


@dataclass(frozen=True)
class Backtest:
    request: BacktestRequest  # with every default filled in
    contestants: Mapping[str, Template]
    rounds: list[tuple[str, date]]
    limits: Limits

    def play(self, series: Series, ledger: Ledger, progress: Progress) -> None:
        """Score the next round, which must be one of this series' region."""
        region, origin = self.rounds[ledger.done]
        weeks = self.request.horizon_days // 7
        forecasts = dict(self._forecasts(series, origin, ledger, progress.share(ledger.done, len(self.rounds))))
        reference = forecasts.get(BASELINE.name)
        ends = series.day(origin) + 7 * np.arange(1, weeks + 1)
        for name in self.request.series:
            if reference and name in reference.weekly:
                truth = _truth(series, name, origin, ends)
                known = np.isfinite(truth)
                base = scores(reference.weekly[name], np.nan_to_num(truth))[:, :2]
                for label, forecast in forecasts.items():
                    if name in forecast.weekly:
                        row = np.column_stack([known, scores(forecast.weekly[name], np.nan_to_num(truth)), base])
                        key = f"{label}\0{region}\0{name}"
                        ledger.sums[key] = (row * known[:, None] + ledger.sums.get(key, 0)).tolist()
        ledger.done += 1

    def _forecasts(
        self, series: Series, origin: date, ledger: Ledger, progress: Progress
    ) -> Iterator[tuple[str, Forecast]]:
        for number, (label, template) in enumerate(self.contestants.items()):
            fields = template.model_dump(exclude={"label"}) | {"horizon_days": self.request.horizon_days}
            request = CalibrationRequest(**fields, end=origin, population=self.request.population)
            try:
                yield (
                    label,
                    run(plan(request, series, self.limits), progress.share(number, len(self.contestants))).forecast,
                )
            except InputError as error:
                first = Refusal(model=label, region=series.region, origins=0, first_origin=origin, cause=error.cause)
                ledger.refusals.setdefault(f"{label}\0{series.region}", first).origins += 1


def _truth(series: Series, name: str, origin: date, ends: Integers) -> Array:
    window = series.between(max(series.start, origin - timedelta(days=14)), min(series.date(ends[-1] + 7), series.end))
    rows = ends - series.day(window.start)
    if TOTAL_OF.get(name, name) not in window.columns:
        return np.full(len(ends), np.nan)
    return np.append(reports_of(window, name).reported, np.nan)[np.minimum(rows, window.days)]


def contestants_of(request: BacktestRequest, limits: Limits) -> dict[str, Template]:
    """All that can be checked without the data."""
    limits.check("max_horizon_days", request.horizon_days, "horizon_days", "days")
    if request.start and request.end and request.start > request.end:
        raise InputError("start", f"It is after end, {request.end}.", "Swap the two dates.")
    contestants: dict[str, Template] = {}
    for number, entry in enumerate(request.models):
        try:
            check_template(entry, limits)
            if entry.holdout_days or entry.horizon_days not in (28, request.horizon_days):
                raise InputError(
                    "holdout_days", "The backtest sets the horizon, and holds out all of it.", "Remove it."
                )
            label = entry.label or entry.model
            if label in contestants or (label == BASELINE.name and entry.model != label):
                raise InputError("label", "Two models have the same name.", "Give each its own label.")
        except InputError as error:
            raise error.within(f"models.{number}") from None
        contestants[label] = entry
    return contestants | {BASELINE.name: contestants.get(BASELINE.name, Template(model=BASELINE.name))}


def plan_backtest(request: BacktestRequest, spans: Mapping[str, tuple[date, date]], limits: Limits) -> Backtest:
    """`spans` has the first and last day of each region's data."""
    contestants = contestants_of(request, limits)
    regions = chosen_regions(request.regions, list(spans))
    if request.population and len(regions) > 1:
        raise InputError("population", "One population was given for several regions.", "Leave it out.")
    first, last = min(spans[region][0] for region in regions), max(spans[region][1] for region in regions)
    for field, day in (("start", request.start), ("end", request.end)):
        if day and not first <= day <= last - timedelta(days=7):
            cause = f"An origin on {day} would have no week to score in data from {first} to {last}."
            raise InputError(field, cause, "Choose a date in the data, at least a week before their end.")
    step = request.step_days
    end = request.end or max(last - timedelta(days=request.horizon_days // 7 * 7), request.start or first)
    start = request.start or end - timedelta(
        days=step * min(_DEFAULT_ORIGINS - 1, max((end - first).days - _FIRST_ORIGIN, 0) // step)
    )
    count = (end - start).days // step + 1
    limits.check("max_backtest_forecasts", count * len(regions) * len(contestants), "regions", "forecasts")
    origins = [start + timedelta(days=step * number) for number in range(count)]
    rounds = [
        (region, origin) for region in regions for origin in origins if spans[region][0] <= origin < spans[region][1]
    ]
    return Backtest(
        request.model_copy(update={"regions": regions, "start": start, "end": end}), contestants, rounds, limits
    )


def chosen_regions(given: Regions | None, known: list[str]) -> list[str]:
    if given is None:
        return [find_region(None, known, "regions")]
    return known if given == "all" else list(dict.fromkeys(find_region(name, known, "regions") for name in given))


def score_rows(ledger: Ledger) -> list[Score]:
    totals: dict[tuple[str, str, str], Any] = {}
    regions = {key.split("\0")[1] for key in ledger.sums}
    for key, sums in ledger.sums.items():
        model, region, series = key.split("\0")
        for place in (region, "") if len(regions) > 1 else (region,):
            totals[place, series, model] = totals.get((place, series, model), 0) + np.array(sums)
    rows = [
        _score(model, region or None, series, horizon, *row.tolist())
        for (region, series, model), sums in sorted(totals.items())
        for horizon, row in [*enumerate(sums, 1), (None, sums.sum(axis=0))]
        if row[0]
    ]
    if not rows:
        cause = next(
            (refusal.cause for refusal in ledger.refusals.values()), "The data have no whole week after any origin."
        )
        raise InputError("start", f"No forecast could be scored. {cause}", "Choose other origins or series.")
    return rows


def _score(model: str, region: str | None, series: str, horizon: int | None, count: float, *sums: float) -> Score:
    *measures, base, log_base = sums
    return Score(
        model=model,
        region=region,
        series=series,
        horizon=horizon,
        forecasts=round(count),
        **{name: total / count for name, total in zip(MEASURES, measures, strict=True)},
        skill=1 - measures[0] / base if base else None,
        log_skill=1 - measures[1] / log_base if log_base else None,
    )
