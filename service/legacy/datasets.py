"""The first release stored every series of a dataset, the derived ones too, on a grid of days."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from functools import cached_property

import numpy as np

from epifit.data.dataset import Dataset, History
from epifit.data.derivation import Derivation
from epifit.data.kinds import BUILT_IN, TOTAL_OF, Measure
from epifit.data.vintages import UNDATED, Vintages
from epifit.support.notices import Notice


class FirstDataset(Dataset):
    """Its logs hold every series, so none is derived again and no report is moved."""

    def derivation(self, logs: Mapping[str, Vintages], end: int | None) -> Derivation:
        """Find which of a count and its total was made from the other, since that was not stored."""
        found = Derivation(logs, self.measures, end, notes=())
        for new, total in TOTAL_OF.items():
            if new in found.reports and total in found.reports:
                was_summed = np.array_equal(found.reports[total].values, np.cumsum(found.reports[new].values))
                made, source = (total, new) if was_summed else (new, total)
                found.reports[made] = replace(found.reports[made], source=source)
        return found

    @cached_property
    def notes(self) -> list[Notice]:
        """Give the notes as they were stored, unless a later release has read the same file again."""
        return super().notes if self.reading.columns else self.reading.notes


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
    return FirstDataset(histories, {name: Measure(kind) for name, kind in BUILT_IN.items()})


def as_given(dataset: Dataset) -> Dataset:
    """Give a dataset of the first release's without the series that it derived, so that they are derived afresh."""
    if not isinstance(dataset, FirstDataset):
        return dataset
    made = {note.series for note in dataset.reading.notes if note.code == "derived_series"}
    histories = {}
    for region, series in dataset.regions.items():
        logs = dataset.histories[region].logs
        kept = {name: logs[name] for name, reports in series.reports.items() if not reports.source and name not in made}
        histories[region] = History(kept, series.population)
    measures = {name: dataset.measures[name] for history in histories.values() for name in history.logs}
    return Dataset(histories, measures)
