"""A network's scores on the sets' own targets, and on Italy beside the European hub."""

import csv
from collections.abc import Mapping
from datetime import date, timedelta
from functools import cache

import numpy as np

from benchmarks.data import SHARED, dpc
from benchmarks.learning.examples import Examples
from benchmarks.learning.sources import targets
from epifit.evaluation.scoring import outcomes, scores
from epifit.forecasting.predictors.network.weights import changes
from epifit.forecasting.quantiles import LEVELS
from epifit.support.arrays import Array

Target = tuple[str, int, float, float, bool]  # a row's label, the last day, the truth, the reference's log WIS, fast


@cache
def _set_targets(name: str) -> list[Target]:
    return [
        (
            f"{each['region']}|{each['as_of']}",
            date.fromisoformat(each["date"]).toordinal(),
            float(each["truth"]),
            float(each["log_wis"]),
            each.get("fast") == "1",
        )
        for each in targets(name)
    ]


@cache
def _hub_targets(series: str) -> list[Target]:
    quantiles: dict[tuple[date, int], dict[float, float]] = {}
    with (SHARED / "forecast-hub/italy.csv").open(newline="") as file:
        for row in csv.DictReader(file):
            weeks, *_, kind = row["target"].split()
            if (row["model"], row["type"], f"new_{kind}s") == (
                "EuroCOVIDhub-ensemble",
                "quantile",
                series,
            ) and 1 <= int(weeks) <= 4:
                quantiles.setdefault((date.fromisoformat(row["target_end_date"]), int(weeks)), {})[
                    float(row["quantile"])
                ] = float(row["value"])
    found = []
    for (end, weeks), theirs in quantiles.items():
        truth = outcomes(dpc().regions["Italia"], series, np.array([end.toordinal() - 7, end.toordinal()]))
        reference = scores(np.array([[theirs[level] for level in LEVELS]]), truth)[0, 1]
        found.append(
            (f"{series}|{(end - timedelta(weeks=weeks)).toordinal()}", end.toordinal(), truth[0], reference, False)
        )
    return found


def scored(
    name: str, examples: Examples, weights: Mapping[str, Array], since: date = date.min, without: str = "nothing"
) -> tuple[float, float, float]:
    """Log WIS over the reference's, the 90% interval's coverage,
    and that of the fast targets or else the 50% interval's.

    `name` is a set's, or a series' for the hub.
    """
    parts = [label.split("|") for label in examples.label]
    labels = [
        f"{part[0]}|{part[2]}" if len(part) > 2 else f"{part[1]}|{day}"
        for part, day in zip(parts, examples.day, strict=True)
    ]
    rows, ahead = {label: row for row, label in enumerate(labels)}, changes(examples.features(without), weights)
    wanted = [
        each
        for each in (_hub_targets if name.startswith("new_") else _set_targets)(name)
        if each[0] in rows and each[1] >= since.toordinal()
    ]
    row = np.array([rows[each[0]] for each in wanted])
    _, day, truth, reference, fast = map(np.array, zip(*wanted, strict=True))
    level, offset = examples.level[row, None], examples.offset[row, None]
    quantiles = np.maximum(
        (level + offset) * np.exp(ahead[row, np.round((day - examples.day[row]) / 7).astype(int) - 1]) - offset, 0
    )
    found = scores(quantiles if name == "influcast" else np.round(quantiles), truth)
    return (
        found[:, 1].sum() / reference.sum(),
        found[:, 5].mean(),
        found[fast, 5].mean() if fast.any() else found[:, 4].mean(),
    )
