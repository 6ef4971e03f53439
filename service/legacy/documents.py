"""The first release stored datasets and calibrations in formats of its own, and later ones their backtests' totals."""

from datetime import date
from typing import Any

import numpy as np

from epifit.data.dataset import Dataset, History
from epifit.data.kinds import BUILT_IN, Measure
from epifit.data.vintages import UNDATED, Vintages

FORMER_SERIES = ["new_cases", "new_deaths"]  # a backtest's default in the first release, which its keys remember


def first_dataset(regions: list[tuple[str, str, int | None, list[str], int]], body: bytes) -> Dataset:
    """Each region had every series on a grid of days, as little-endian doubles."""
    histories, offset = {}, 0
    for region, first_day, population, names, count in regions:
        grid = np.frombuffer(body, "<f8", count, offset).reshape(len(names), -1)
        days, offset = date.fromisoformat(first_day).toordinal() + np.arange(grid.shape[1]), offset + 8 * count
        logs = {
            name: Vintages.of(days, np.full(len(days), UNDATED), row) for name, row in zip(names, grid, strict=True)
        }
        histories[region] = History(logs, population)
    return Dataset(histories, {name: Measure(kind) for name, kind in BUILT_IN.items()}, complete=True)


def from_first_calibration(document: dict[str, Any]) -> dict[str, Any]:
    """Give a calibration's tables in today's format. They had a row for each day, whatever the data's period."""
    days = len(next(iter(document["columns"].values())))
    steps = [date.fromisoformat(document["start"]).toordinal(), *[1] * (days - 1)]
    return document | {"step": "day", "trajectory": {"steps": steps, "columns": document["columns"]}}


def resumable_totals(checkpoint: dict[str, Any] | None) -> dict[str, Any]:
    """Give a backtest's totals so far. One that an earlier release began went region by region, and so starts again."""
    return {} if checkpoint is None or "done" in checkpoint else checkpoint


def as_given(dataset: Dataset) -> Dataset:
    """Give a dataset of the first release's without the series that it derived, so that they are derived afresh."""
    made = {note.series for note in dataset.reading.notes if note.code == "derived_series"}
    histories = {}
    for region, series in dataset.regions.items():
        logs = dataset.histories[region].logs
        kept = {name: logs[name] for name, reports in series.reports.items() if not reports.source and name not in made}
        histories[region] = History(kept, series.population)
    measures = {name: dataset.measures[name] for history in histories.values() for name in history.logs}
    return Dataset(histories, measures)
