"""Every model's forecast skill on the Italian data, as published and with rough reporting."""

from collections import defaultdict
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from datetime import date, timedelta

import numpy as np

from benchmarks.degrade import degraded, weekly
from benchmarks.hub import ensemble
from benchmarks.report import table
from epifit.data.dataset import Dataset
from epifit.data.kinds import TOTAL_OF
from epifit.data.named import NamedData
from epifit.data.regions import NATION, REGIONS
from epifit.evaluation.scoring import outcomes, scores
from epifit.forecasters.requests import CalibrationRequest
from epifit.forecasters.runner import plan_on, run
from epifit.forecasts.forecast import Forecast
from epifit.support.errors import InputError
from epifit.support.limits import DEFAULT_LIMITS
from training.real_data import dpc

MODELS = ("auto", "baseline", "seird", "seird_rm", "fseird", "gseir", "seir_sd", "adaptive_seird", "seird_piecewise")
REHEARSALS = {
    "as published": lambda data: data,
    "rough reporting": lambda data: degraded(data, 1000),
    "weekly counts": weekly,
}


def forecast(dataset: Dataset, region: str, origin: date, model: str) -> Forecast:
    return run(
        plan_on(NamedData.of(dataset), CalibrationRequest(region=region, end=origin, model=model), DEFAULT_LIMITS)
    ).forecast


def saturdays(first: date, last: date, step: int = 1) -> list[date]:
    first += timedelta(days=(5 - first.weekday()) % 7)
    return [first + timedelta(weeks=week) for week in range(0, (last - first).days // 7 + 1, step)]


def summary(ours: np.ndarray, theirs: np.ndarray) -> list[str]:
    """WIS and log WIS over the reference's, and coverage, from rows of scores."""
    ratios = ours[:, :2].sum(axis=0) / theirs[:, :2].sum(axis=0)
    return [*(f"{ratio:.2f}" for ratio in ratios), *(f"{share:.0%}" for share in ours[:, 4:].mean(axis=0))]


def against_the_hub(model: str) -> list[list[str]]:
    origins = sorted({target.origin for target in ensemble()})
    weekly_tables = {origin: forecast(dpc(), NATION, origin, model).weekly for origin in origins}
    rows = []
    for name in TOTAL_OF:
        targets = [target for target in ensemble() if target.series == name and name in weekly_tables[target.origin]]
        if targets:
            truth = np.array([target.truth() for target in targets])
            ours = np.array([weekly_tables[target.origin][name][target.weeks - 1] for target in targets])
            theirs = np.array([ensemble()[target] for target in targets])
            rows.append([f"`{model}`", name, *summary(scores(ours, truth), scores(theirs, truth))])
    return rows


def against_baseline(dataset: Dataset, origins: Iterable[date]) -> dict[tuple[str, str], dict[str, np.ndarray]]:
    """By series and period, and then by region: [auto or baseline, target, measure]."""
    found: dict[tuple[str, str], dict[str, list]] = defaultdict(lambda: defaultdict(list))
    for origin in origins:
        for region in (place.name for place in REGIONS):
            try:
                pair = [forecast(dataset, region, origin, model) for model in ("auto", "baseline")]
            except InputError:
                continue
            series = dataset.regions[region]
            for name in (
                name for name in pair[0].weekly if series.reports[name].kind != "total" and name in pair[1].weekly
            ):
                for step, count in (("week", 4), ("day", 28)):
                    truth = outcomes(series, name, pair[0].days(step, np.arange(count + 1)))
                    known = np.isfinite(truth)
                    found[name, step][region].append(
                        [scores(each.by(step)[name][known], truth[known]) for each in pair]
                    )
    return {key: {region: np.concatenate(parts, axis=1) for region, parts in own.items()} for key, own in found.items()}


def rehearse(kind: str) -> list[list[str]]:
    found, rows = against_baseline(REHEARSALS[kind](dpc()), saturdays(date(2020, 4, 4), date(2024, 12, 7), 5)), []
    for (name, step), regions in found.items():
        if step == "week" or (kind == "as published" and name in TOTAL_OF):
            worst = max(each[0, :, 1].sum() / each[1, :, 1].sum() for each in regions.values())
            rows.append(
                [kind, f"{name}, by {step}", *summary(*np.concatenate(list(regions.values()), axis=1)), f"{worst:.2f}"]
            )
    return rows


def main() -> None:
    measures = ["WIS", "Log WIS", "50% covers", "90% covers"]
    dpc()
    with ProcessPoolExecutor(2) as pool:
        regional, hub = pool.map(rehearse, REHEARSALS), pool.map(against_the_hub, MODELS)
        table(
            "The 21 regions, over baseline",
            ["Data", "Series", *measures, "Worst region's log WIS"],
            [row for rows in regional for row in rows],
        )
        table("Italy, over the hub's ensemble", ["Model", "Series", *measures], [row for rows in hub for row in rows])


if __name__ == "__main__":
    main()
