"""A region's forecast is each series' paths, and the tables of quantiles that are read from them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np

from epifit.data.kinds import Step
from epifit.data.periods import month_end, steps_from
from epifit.forecasts.paths.paths import Paths
from epifit.support.arrays import Array, Integers


class _ReadFrom(Mapping[str, Array]):
    """A table is worked out when it is first read, since a large run or a backtest reads only one."""

    def __init__(self, paths: Mapping[str, Paths], step: Step) -> None:
        self.paths, self._step = paths, step
        self._tables: dict[str, Array] = {}

    def __getitem__(self, name: str) -> Array:
        if name not in self._tables:
            self._tables[name] = self.paths[name].quantiles(self._step)
        return self._tables[name]

    def __contains__(self, name: object) -> bool:
        return name in self.paths

    def __iter__(self) -> Iterator[str]:
        return iter(self.paths)

    def __len__(self) -> int:
        return len(self.paths)


@dataclass(frozen=True)
class Forecast:
    """It holds each table by series, as [period after the origin, level]. `step` is the period of the data.

    Months are those of the calendar. A nowcast's last row is that of the origin.
    """

    origin: date
    step: Step
    daily: Mapping[str, Array]
    weekly: Mapping[str, Array]
    monthly: Mapping[str, Array]
    nowcast: Mapping[str, Array] = field(default_factory=dict)
    paths: Mapping[str, Paths] = field(default_factory=dict)  # none where only its tables were kept
    over: Array | None = None  # by day from the origin: the share of the paths in which the outbreak has ended

    @classmethod
    def of(
        cls, origin: date, step: Step, paths: Mapping[str, Paths], nowcast: Mapping[str, Array] | None = None
    ) -> "Forecast":
        tables = _ReadFrom(paths, "day"), _ReadFrom(paths, "week"), _ReadFrom(paths, "month")
        return cls(origin, step, *tables, nowcast or {}, paths)

    def by(self, step: Step) -> Mapping[str, Array]:
        return {"day": self.daily, "week": self.weekly, "month": self.monthly}[step]

    def without_paths(self) -> "Forecast":
        """Keep its tables alone, which take a fortieth of the memory."""
        tables: dict[str, Any] = {name: dict(getattr(self, name)) for name in ("daily", "weekly", "monthly")}
        return replace(self, paths={}, **tables)

    def days(self, step: Step, horizons: Integers) -> Integers:
        """Give the last days, as ordinals, of the periods at those horizons."""
        origin = self.origin.toordinal()
        return month_end(np.array(origin + 1), horizons - 1) if step == "month" else steps_from(origin, step, horizons)
