"""Forecast skill: the tables of docs/forecasts.md. It takes about ten minutes on two cores."""

import csv
from collections import defaultdict
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from datetime import date, timedelta
from functools import cache

import numpy as np

from benchmarks.data import SHARED, dpc
from benchmarks.degrade import bare, degraded, weekly
from benchmarks.report import table
from epifit.calibration import run
from epifit.data.regions import NATION, REGIONS
from epifit.data.series import TOTAL_OF, Series
from epifit.errors import InputError
from epifit.evaluation.scoring import scores
from epifit.forecasting.auto import FORECAST_SERIES
from epifit.forecasting.quantiles import LEVELS, Forecast
from epifit.forecasting.reports import reports_of
from epifit.limits import DEFAULT_LIMITS
from epifit.planning import plan
from epifit.request import CalibrationRequest

LAST_DESIGN_ORIGIN = date(2021, 12, 31)
MODELS = ("auto", "baseline", "seird", "seird_rm", "fseird", "gseir", "seir_sd", "adaptive_seird", "seird_piecewise")
REHEARSALS = ("as published", "cases and deaths alone", "rough reporting", "weekly counts", "three weeks of history")
_TARGETS = {"case": "new_cases", "death": "new_deaths"}


def forecast(series: Series, origin: date, **fields: object) -> Forecast:
    return run(plan(CalibrationRequest(end=origin, **fields), series, DEFAULT_LIMITS)).forecast


def saturdays(first: date, last: date, step: int = 1) -> list[date]:
    first += timedelta(days=(5 - first.weekday()) % 7)
    return [first + timedelta(weeks=week) for week in range(0, (last - first).days // 7 + 1, step)]


@cache
def ensemble() -> dict[tuple[date, str, int], np.ndarray]:
    """By origin, series and weeks ahead."""
    found = defaultdict(dict)
    with (SHARED / "forecast-hub/italy.csv").open(newline="") as file:
        for row in csv.DictReader(file):
            weeks, *_, kind = row["target"].split()
            if (
                row["model"].endswith("ensemble")
                and row["type"] == "quantile"
                and kind in _TARGETS
                and 1 <= int(weeks) <= 4
            ):
                origin = date.fromisoformat(row["target_end_date"]) - timedelta(weeks=int(weeks))
                found[origin, _TARGETS[kind], int(weeks)][float(row["quantile"])] = float(row["value"])
    return {key: np.array([quantiles[level] for level in LEVELS]) for key, quantiles in found.items()}


def summary(ours: np.ndarray, theirs: np.ndarray) -> list[str]:
    """WIS and log WIS over the reference's, and coverage, from rows of scores."""
    ratios = ours[:, :2].sum(axis=0) / theirs[:, :2].sum(axis=0)
    return [*(f"{ratio:.2f}" for ratio in ratios), *(f"{share:.0%}" for share in ours[:, 4:].mean(axis=0))]


def against_the_hub(model: str, only_cases_and_deaths: bool = False) -> list[list[str]]:
    series = bare(dpc().regions[NATION]) if only_cases_and_deaths else dpc().regions[NATION]
    made = {origin: forecast(series, origin, model=model) for origin in sorted({key[0] for key in ensemble()})}
    spans = {"all": (date.min, date.max)}
    if model == "auto" and not only_cases_and_deaths:
        spans |= {"to 2021-12": (date.min, LAST_DESIGN_ORIGIN), "from 2022-01": (date(2022, 1, 1), date.max)}
    rows = []
    for name in TOTAL_OF:
        reported = reports_of(series, name).reported
        for label, (first, last) in spans.items():
            keys = [
                key for key in ensemble() if key[1] == name and first <= key[0] <= last and name in made[key[0]].weekly
            ]
            if keys:
                truth = np.array([reported[series.day(origin) + 7 * weeks] for origin, _, weeks in keys])
                ours = scores(np.array([made[origin].weekly[name][weeks - 1] for origin, _, weeks in keys]), truth)
                theirs = scores(np.array([ensemble()[key] for key in keys]), truth)
                title = f"`{model}`" + (", cases and deaths alone" if only_cases_and_deaths else "")
                rows.append([title, name, label, *summary(ours, theirs)])
    return rows


def against_baseline(series: Series, origins: Iterable[date], **fields: object) -> dict[tuple[str, str], np.ndarray]:
    """By series and period: [auto or baseline, target, measure]."""
    reports = {name: reports_of(series, name) for name in FORECAST_SERIES if name in series.columns}
    found = defaultdict(list)
    for origin in origins:
        try:
            pair = [forecast(series, origin, model=model, **fields) for model in ("auto", "baseline")]
        except InputError:
            continue
        ahead = series.day(origin) + np.arange(1, 29)
        for name in pair[0].weekly:
            for period, truth in (
                ("weekly", reports[name].reported[ahead[6::7]]),
                ("daily", reports[name].published[ahead]),
            ):
                known = np.isfinite(truth)
                found[name, period].append([scores(getattr(each, period)[name][known], truth[known]) for each in pair])
    return {key: np.concatenate(parts, axis=1) for key, parts in found.items()}


def rehearse(job: tuple[str, int]) -> dict[tuple[str, str], np.ndarray]:
    kind, number = job
    series = dpc().regions[REGIONS[number].name]
    origins = saturdays(date(2020, 4, 4), series.end - timedelta(days=28), 1 if kind == "as published" else 3)
    if kind == "three weeks of history":
        return against_baseline(bare(series), origins, window_days=21)
    # The seeds are not those that the priors were fitted with.
    changed = {
        "cases and deaths alone": bare,
        "rough reporting": lambda s: degraded(s, 1000 + number),
        "weekly counts": weekly,
    }
    return against_baseline(changed.get(kind, replace)(series), origins)


def main() -> None:
    measures = ["WIS", "Log WIS", "50% covers", "90% covers"]
    dpc()
    with ProcessPoolExecutor(2) as pool:
        regional = {kind: list(pool.map(rehearse, [(kind, n) for n in range(len(REGIONS))])) for kind in REHEARSALS}
        rows = []
        for kind, results in regional.items():
            for name, period in results[0]:
                if period == "weekly" or kind == "as published":
                    both = np.concatenate([result[name, period] for result in results], axis=1)
                    ratios = [
                        result[name, period][0, :, 1].sum() / result[name, period][1, :, 1].sum() for result in results
                    ]
                    rows.append([kind, f"{name}, {period}", *summary(*both), f"{max(ratios):.2f}"])
        table("The 21 regions, over baseline", ["Data", "Series", *measures, "Worst region's log WIS"], rows)
        later = against_baseline(dpc().regions[NATION], saturdays(date(2023, 4, 1), date(2024, 12, 7)))
        rows = [[name, *summary(*later[name, "weekly"])] for name in TOTAL_OF]
        table("Italy from 2023-04, over baseline", ["Series", *measures], rows)
        hub = [row for rows in pool.map(against_the_hub, MODELS) for row in rows] + against_the_hub("auto", True)
        table("Italy, over the hub's ensemble", ["Model", "Series", "Origins", *measures], hub)


if __name__ == "__main__":
    main()
