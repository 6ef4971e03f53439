"""Scoring models from rolling origins, each forecast made from its own past alone."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, BeforeValidator, Field, WithJsonSchema

from epifit.calibration.pipeline import run
from epifit.data.dataset import Dataset
from epifit.data.kinds import BUILT_IN, Step, adds_up
from epifit.data.periods import steps_from
from epifit.data.regions import find_region
from epifit.data.revisions import UNDATED
from epifit.data.series import Series
from epifit.evaluation.hindsight import kind_warnings, learnt_warnings
from epifit.evaluation.scoring import MEASURES, outcomes, scores
from epifit.forecasting.quantiles import Forecast
from epifit.models.catalogue.statistical import BASELINE
from epifit.planning.plan import check_template, plan
from epifit.schemas.requests import CalibrationRequest, Count, Day, Name, Population, Regions, Strict, Template
from epifit.support.errors import InputError, unknown
from epifit.support.limits import Limits
from epifit.support.notices import Notice
from epifit.support.progress import Progress

_DEFAULT_ORIGINS = 26
_FIRST_ORIGIN = 21  # days of history
_PROMPT_DAYS = 45  # a report that first appears later than this came with a history, and not as news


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
    series: list[Annotated[Name, WithJsonSchema({"type": "string"})]] = Field(
        [], description="By default the counts and rates, or every series if there is none"
    )


class Score(BaseModel):
    """Means over weekly forecasts. A null region or horizon is all of them together."""

    model: str
    region: str | None
    series: str
    horizon: int | None = Field(description="In weeks, or in months for monthly data")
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
    dataset: Dataset

    def play(self, ledger: Ledger, progress: Progress) -> None:
        """Score the next round."""
        region, origin = self.rounds[ledger.done]
        series = self.dataset.regions[region]
        step: Step = "month" if series.step == "month" else "week"
        count = self.request.horizon_days // 7 if step == "week" else max(self.request.horizon_days // 28, 1)
        horizon = int(steps_from(origin.toordinal(), step, np.array(count))) - origin.toordinal()
        forecasts = dict(
            self._forecasts(region, origin, horizon, ledger, progress.share(ledger.done, len(self.rounds)))
        )
        reference = forecasts.get(BASELINE.name)
        for name in self.request.series or ():
            if reference and name in reference.by(step):
                truth = outcomes(series, name, reference.days(step, np.arange(count + 1)))
                known = np.isfinite(truth)
                base = scores(reference.by(step)[name][:count], np.nan_to_num(truth))[:, :2]
                for label, forecast in forecasts.items():
                    if name in forecast.by(step):
                        row = np.column_stack(
                            [known, scores(forecast.by(step)[name][:count], np.nan_to_num(truth)), base]
                        )
                        key = f"{label}\0{region}\0{name}"
                        ledger.sums[key] = (row * known[:, None] + ledger.sums.get(key, 0)).tolist()
        ledger.done += 1

    def _forecasts(
        self, region: str, origin: date, horizon: int, ledger: Ledger, progress: Progress
    ) -> Iterator[tuple[str, Forecast]]:
        as_of = first_published(self.dataset, region, origin)
        for number, (label, template) in enumerate(self.contestants.items()):
            fields = template.model_dump(exclude={"label"}) | {"horizon_days": horizon}
            request = CalibrationRequest(
                **fields, region=region, end=origin, as_of=as_of, population=self.request.population
            )
            try:
                forecast = run(
                    plan(request, self.dataset, self.limits), progress.share(number, len(self.contestants))
                ).forecast
                if forecast.origin != origin:
                    raise InputError("end", f"Its reports had stopped on {forecast.origin}.", "Choose other origins.")
                yield label, forecast
            except InputError as error:
                first = Refusal(model=label, region=region, origins=0, first_origin=origin, cause=error.cause)
                ledger.refusals.setdefault(f"{label}\0{region}", first).origins += 1

    def warnings(self) -> list[Notice]:
        """The dataset's notes on these regions, and a word on all that the forecasts knew from later."""
        start, end, regions = self.request.start or date.min, self.request.end or date.max, {r for r, _ in self.rounds}
        notes = [
            note
            for note in self.dataset.notes
            if note.code not in ("gap", "cumulative_fall")
            and any(note.touches(region, start, end) for region in regions)
        ]
        if len(self.dataset.publications):
            outs = ((origin, first_published(self.dataset, region, origin)) for region, origin in self.rounds)
            if late := [origin for origin, out in outs if not out or (out - origin).days > _PROMPT_DAYS]:
                message = (
                    f"What was known at {len(late)} origin(s), up to {max(late)}, is not on record, "
                    "so revised values were used."
                )
                notes.append(Notice(code="revised_origins", message=message))
        notes += kind_warnings(self.dataset, self.rounds)
        if any(each.model != BASELINE.name for each in self.contestants.values()):
            notes += learnt_warnings(self.dataset, self.rounds)
        return notes


def first_published(dataset: Dataset, region: str, origin: date) -> date | None:
    """When the last report up to an origin came out, or None in data that have no revisions."""
    if not len(dataset.publications):
        return None
    logs = [
        log.rows((log.days <= origin.toordinal()) & np.isfinite(log.values))
        for log in dataset.reported(region).values()
    ]
    last = max(log.days.max(initial=0) for log in logs)
    out = min((int(log.published[log.days == last].min()) for log in logs if last in log.days), default=UNDATED)
    return origin if out == UNDATED else date.fromordinal(out)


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


def plan_backtest(request: BacktestRequest, dataset: Dataset, limits: Limits) -> Backtest:
    contestants = contestants_of(request, limits)
    regions = chosen_regions(request.regions, list(dataset.regions), dataset.reading.codes)
    spans = {region: (dataset.regions[region].start, dataset.regions[region].end) for region in regions}
    kinds = dataset.forecast_kinds
    names = request.series or [name for name, kind in kinds.items() if adds_up(kind)] or list(kinds)
    if not kinds.keys() & names or set(names) - kinds.keys() - BUILT_IN.keys():
        raise unknown("series", "series", next(name for name in names if name not in kinds), kinds)
    if request.population and len(regions) > 1:
        raise InputError("population", "One population was given for several regions.", "Leave it out.")
    first, last = min(spans[region][0] for region in regions), max(spans[region][1] for region in regions)
    for field, day in (("start", request.start), ("end", request.end)):
        if day and not first <= day <= last - timedelta(days=7):
            cause = f"An origin on {day} would have no week to score in data from {first} to {last}."
            raise InputError(field, cause, "Choose a date in the data, at least a week before their end.")
    monthly = all(dataset.regions[region].step == "month" for region in regions)
    step = max(request.step_days, 28) if monthly else request.step_days
    end = request.end or max(last - timedelta(days=request.horizon_days // 7 * 7), request.start or first)
    start = request.start or end - timedelta(
        days=step * min(_DEFAULT_ORIGINS - 1, max((end - first).days - _FIRST_ORIGIN, 0) // step)
    )
    count = (end - start).days // step + 1
    limits.check("max_backtest_forecasts", count * len(regions) * len(contestants), "regions", "forecasts")
    origins = [start + timedelta(days=step * number) for number in range(count)]
    rounds = [(region, origin) for region in regions for origin in _on_reports(origins, dataset.regions[region])]
    filled = {"regions": regions, "start": start, "end": end, "series": names}
    return Backtest(request.model_copy(update=filled), contestants, rounds, limits, dataset)


def _on_reports(origins: list[date], series: Series) -> list[date]:
    """Where reports are not daily, each origin moves back to the last of them."""
    inside = [origin for origin in origins if series.start <= origin < series.end]
    if series.step == "day" or not inside:
        return inside
    days = np.unique(np.concatenate([reports.days for reports in series.reports.values()]))
    moved = days[np.searchsorted(days, [origin.toordinal() for origin in inside], "right") - 1]
    return [date.fromordinal(day) for day in np.unique(moved[moved > inside[0].toordinal() - 31])]


def chosen_regions(given: Regions | None, known: list[str], codes: Mapping[str, str] = {}) -> list[str]:
    if given is None:
        return [find_region(None, known, "regions")]
    names = dict.fromkeys(known)
    return (
        known if given == "all" else list(dict.fromkeys(find_region(name, names, "regions", codes) for name in given))
    )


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
