"""One region's observations, and a dataset of them."""

import datetime as dt
import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epifit.arrays import Array
from epifit.notices import Notice

STOCKS = ("active", "hospitalized", "intensive_care")
CUMULATIVE = ("recovered", "deaths", "cases", "tests")
TOTAL_OF = {"new_cases": "cases", "new_deaths": "deaths"}
SERIES = (*TOTAL_OF, "active", *CUMULATIVE, "hospitalized", "intensive_care")


@dataclass(frozen=True)
class Series:
    """A value per day from `start` in each column, NaN where nothing was reported."""

    region: str
    start: dt.date
    days: int
    columns: Mapping[str, Array]
    population: int | None = None

    @property
    def end(self) -> dt.date:
        return self.date(self.days - 1)

    def date(self, day: int) -> dt.date:
        return self.start + dt.timedelta(days=int(day))

    def day(self, when: dt.date) -> int:
        return (when - self.start).days

    def between(self, first: dt.date, last: dt.date) -> "Series":
        """The days from `first` to `last`, without the columns that are empty there."""
        low, high = self.day(first), self.day(last) + 1
        cut = {name: values[low:high] for name, values in self.columns.items()}
        kept = {name: values for name, values in cut.items() if np.isfinite(values).any()}
        return replace(self, start=first, days=high - low, columns=kept)

    def on(self, day: int) -> dict[str, float]:
        """What was reported on one day."""
        return {name: float(values[day]) for name, values in self.columns.items() if np.isfinite(values[day])}

    def latest(self, name: str) -> float:
        values = self.columns[name]
        return float(values[np.isfinite(values)][-1])


@dataclass(frozen=True)
class Dataset:
    regions: Mapping[str, Series]
    notes: tuple[Notice, ...] = ()
    synthetic: bool = False

    @cached_property
    def version(self) -> str:
        """A name made from the observations alone, so that the way a file was saved does not change it."""
        digest = hashlib.sha256()
        for region, series in sorted(self.regions.items()):
            names = sorted(series.columns)
            digest.update(json.dumps([region, str(series.start), series.days, series.population, names]).encode())
            for name in names:
                digest.update(np.nan_to_num(series.columns[name] + 0.0, nan=-np.inf).astype("<f8").tobytes())
        return digest.hexdigest()[:16]
