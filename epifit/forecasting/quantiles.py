"""Forecasts as 23 quantiles."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date

import numpy as np
from scipy.special import ndtri

from epifit.data.kinds import Step
from epifit.data.periods import month_end, steps_from
from epifit.support.arrays import Array, Integers

LEVELS = (0.01, 0.025, *(round(0.05 * step, 2) for step in range(1, 20)), 0.975, 0.99)
MEDIAN = LEVELS.index(0.5)
LOWER, UPPER = LEVELS.index(0.05), LEVELS.index(0.95)  # of the 90% interval
MEDIAN_AND_BAND = LEVELS[LOWER], LEVELS[MEDIAN], LEVELS[UPPER]

SCORES = ndtri(LEVELS) * (np.array(LEVELS) != 0.5)  # of the standard normal


_EDGES = np.concatenate([[0], (np.array(LEVELS[1:]) + LEVELS[:-1]) / 2, [1]])
CHANCES = np.diff(_EDGES)  # of each level, which stands for those that are nearest to it


def pooled(values: Array, chances: Array) -> Array:
    """The 23 quantiles over the last axis, whose entries have those chances."""
    order = np.argsort(values, axis=-1)
    reached = np.cumsum(chances[order], axis=-1) / chances.sum()
    positions = np.stack([(reached < level).sum(axis=-1) for level in LEVELS], axis=-1)
    return np.take_along_axis(values, np.take_along_axis(order, positions, -1), -1)


def mixed(likelier: Array, other: Array, chance: float) -> Array:
    """The quantiles of a mixture of two forecasts, in which the `other` has that chance."""
    return pooled(np.hstack([likelier, other]), np.concatenate([(1 - chance) * CHANCES, chance * CHANCES]))


@dataclass(frozen=True)
class PeriodTables:
    """One series' quantiles, each as [period after the origin, level]. Months are those of the calendar."""

    daily: Array
    weekly: Array
    monthly: Array

    def each(self, change: Callable[[Array], Array]) -> "PeriodTables":
        return PeriodTables(change(self.daily), change(self.weekly), change(self.monthly))


@dataclass(frozen=True)
class Forecast:
    """Each table by series. `step` is the period of the data. A nowcast's last row is that of the origin."""

    origin: date
    step: Step
    daily: dict[str, Array]
    weekly: dict[str, Array]
    monthly: dict[str, Array]
    nowcast: dict[str, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, origin: date, step: Step, tables: Mapping[str, PeriodTables]) -> "Forecast":
        daily, weekly, monthly = (
            {name: getattr(own, part) for name, own in tables.items()} for part in ("daily", "weekly", "monthly")
        )
        return cls(origin, step, daily, weekly, monthly)

    def of_series(self, name: str) -> PeriodTables:
        return PeriodTables(self.daily[name], self.weekly[name], self.monthly[name])

    def by(self, step: Step) -> dict[str, Array]:
        return {"day": self.daily, "week": self.weekly, "month": self.monthly}[step]

    def days(self, step: Step, horizons: Integers) -> Integers:
        """The last days, as ordinals, of the periods at those horizons."""
        origin = self.origin.toordinal()
        return month_end(np.array(origin + 1), horizons - 1) if step == "month" else steps_from(origin, step, horizons)
