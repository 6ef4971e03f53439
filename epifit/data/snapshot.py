"""A snapshot is a whole dataset as it stood at one origin. It is all that a forecaster may see."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date

from epifit.data.dataset import Dataset
from epifit.data.series import RegionData
from epifit.data.vintages import Vintages


@dataclass(frozen=True)
class Snapshot:
    """Two snapshots of the same days of one dataset are equal, so what is learnt from one holds for the other."""

    dataset: Dataset
    end: date
    as_of: date | None = None
    start: date | None = None  # only if it hides earlier reports

    def regions(self, names: Iterable[str] | None = None) -> Iterator[RegionData]:
        """Give those regions, or all, as they stood. One that had no report by then is left out."""
        for name in self.dataset.regions if names is None else names:
            seen = self.dataset.seen(name, self.end, self.as_of)
            if seen and seen.end >= (self.start or date.min):
                yield seen.between(self.start, seen.end) if self.start else seen

    def largest(self, count: int) -> list[RegionData]:
        """Give that many regions at most, in the order of their names."""
        names = sorted(self.dataset.histories)
        if len(names) > count:
            names = sorted(sorted(names, key=self._size, reverse=True)[:count])
        return list(self.regions(names))

    def vintages(self, region: str, name: str) -> Vintages:
        """Give every value of a series that was published by `as_of` for the days up to `end`."""
        known = self.dataset.histories[region].logs[name].known(self.as_of.toordinal() if self.as_of else None)
        return known.rows(slice(known.days.searchsorted(self.end.toordinal(), "right")))

    def is_published(self, region: str, name: str) -> bool:
        """Say whether the file has that series, which is otherwise absent or derived from others."""
        return name in self.dataset.histories[region].logs

    def _size(self, region: str) -> float:
        """Add up a region's first series, so that neither its name nor later data choose a region."""
        names = self.dataset.reported(region)
        return float(self.vintages(region, min(names)).standing().values.sum()) if names else 0.0
