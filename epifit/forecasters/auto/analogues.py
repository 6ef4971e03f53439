"""This module shows what earlier years went on to do, by the method of analogues (Viboud and others, 2003).

Each earlier year is used in three ways. At the same date, it shows what the calendar brings. Moved by the weeks at
which its last stretch best matches this year's, it shows what followed the same stage of a wave, however early or late
that came. Weighed by how well the years before it match the last few, it carries on a cycle of several years.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epifit.forecasters.auto.panel import Panel
from epifit.support.arrays import Array, Integers
from epifit.support.statistics import at, fading, highest, last, lowest, mean

_RECENCY = 0.85  # the weight of a year beside the one after it
_LEAST_KNOWN = 0.4  # of a year, or of the weight of a stretch that is matched
# In years.
_LARGEST_SHIFT, _STAGE_LENGTH, _STAGE_HALF_LIFE = 0.25, 0.3, 0.08
_CYCLE_LENGTH, _CYCLE_HALF_LIFE = 4, 2
# A mismatch is the variance of two stretches' difference in z, plus these.
_HEIGHT_COST = 0.15  # times the square of their mean difference, since seasons differ in size too
_SHIFT_COST = 1.0  # times the square of the shift in years
_LEAST_MISMATCH = 0.003
_CYCLE_POWER = 3  # of the mismatch, by which a year's weight falls


@dataclass(frozen=True)
class Analogues:
    """It holds the earlier years. Each array is by region and year, and then by horizon where that matters."""

    logs: Array  # z, at the origin and at each horizon
    shifts: Integers  # the periods by which each is moved
    mismatches: Array
    weights: Array

    @property
    def levels(self) -> Array:
        return self.logs[:, :, 1:]

    @property
    def changes(self) -> Array:
        return self.levels - self.logs[:, :, :1]

    def averaged(self, by_year: Array) -> Array:
        return mean(by_year, self.weights, axis=1)[:, 0]


class EarlierYears:
    def __init__(self, panel: Panel, horizons: Integers) -> None:
        self._logs, self._year, self._times = panel.logs, panel.year, np.append(0, horizons)
        years_back = np.arange(1, int(panel.logs.shape[1] / panel.year) + 3)[:, None]
        self._origins = -np.round(years_back * panel.year).astype(int)  # the origin's date in each year
        self._recency = _RECENCY ** (years_back - 1.0)

    def peak_and_trough(self) -> tuple[Array, Array]:
        """Give the z of the usual peak and of the usual trough, before the last half year."""
        half_year = round(self._year / 2)
        seasons = at(self._logs, self._origins + np.arange(-half_year, half_year))
        known = np.isfinite(seasons).mean(axis=2, keepdims=True)
        weights = self._recency * known * (known >= _LEAST_KNOWN)
        usual_peak = np.log(mean(np.exp(highest(seasons)), weights, axis=1))  # on which an empty season has less effect
        return usual_peak[:, 0], mean(lowest(seasons), weights, axis=1)[:, 0]

    def growth_at_same_date(self) -> Array:
        """Give each year's over the last two periods, as [region, year, 1]."""
        return np.diff(at(self._logs, self._origins + np.array([-2, 0]))) / 2

    @cached_property
    def same_date(self) -> Analogues:
        mismatches = self._mismatches(self._origins, _CYCLE_LENGTH, _CYCLE_HALF_LIFE)
        return Analogues(at(self._logs, self._origins + self._times), 0 * self._origins, mismatches, self._recency)

    @property
    def same_cycle(self) -> Analogues:
        return replace(self.same_date, weights=self._recency / self.same_date.mismatches**_CYCLE_POWER)

    @property
    def earliness(self) -> Array:
        """Give the years by which this one is ahead of the earlier ones."""
        return self.same_stage.averaged(self.same_stage.shifts / self._year)

    @cached_property
    def same_stage(self) -> Analogues:
        reach = round(_LARGEST_SHIFT * self._year)
        shifts = np.arange(-reach, reach + 1)
        by_shift = self._mismatches(self._origins + shifts, _STAGE_LENGTH, _STAGE_HALF_LIFE)
        by_shift += _SHIFT_COST * np.square(shifts / self._year)
        best, mismatches = shifts[by_shift.argmin(axis=2, keepdims=True)], by_shift.min(axis=2, keepdims=True)
        columns = self._origins + best + self._times + self._logs.shape[1] - 1
        inside = (columns >= 0) & (columns < self._logs.shape[1])
        logs = np.where(inside, np.take_along_axis(self._logs[:, None], columns * inside, axis=2), np.nan)
        return Analogues(logs, best, mismatches, self._recency / mismatches)

    def _mismatches(self, ends: Integers, years: float, half_life: float) -> Array:
        """Hold the last stretch against those that end then, as [region, year, end]. Too little overlap gives inf."""
        length = round(years * self._year)
        weights, now = fading(length, half_life * self._year), last(self._logs, length)
        gaps = at(self._logs, ends[:, :, None] + np.arange(1 - length, 1)) - now[:, None, None]
        known = np.isfinite(gaps)
        gaps[~known] = 0
        overlap = known @ weights
        is_enough = overlap > _LEAST_KNOWN * (np.isfinite(now) @ weights)[:, None, None]
        overlap[~is_enough] = 1
        mismatch = np.square(gaps) @ weights / overlap - (1 - _HEIGHT_COST) * np.square(gaps @ weights / overlap)
        return np.where(is_enough, mismatch + _LEAST_MISMATCH, np.inf)
