"""This module estimates the level that underlies a series' reports, by exponential smoothing of z = log(value + c).

    level ← level + g (z − level)

The gain g is the one that would have foretold the reports best. It is near 0 in flat noise, where the level is the
long mean, and near 1 in a smooth epidemic, where it is the last report.
"""

from dataclasses import dataclass

import numpy as np

from epifit.preprocessing.seasonality import log_offset
from epifit.support.arrays import Array, compiled

SMOOTHED_PERIODS = 156  # the last, from which the gain is learnt

_GAINS = np.array([0.03, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1.0])
_FIRST_PERIODS = 4  # whose mean is the first level
_LEAP = 3.0  # mean errors, from which the last report has leapt, and may be noise however smooth the series is


@dataclass(frozen=True)
class Underlying:
    levels: Array  # of z, after each period
    offset: float  # c
    has_leapt: bool

    @classmethod
    def of(cls, values: Array, counted: bool) -> "Underlying":
        """Smooth the values of some periods in a row. `counted` says that they are numbers of events."""
        values = np.maximum(values, 0.0)
        offset = log_offset(values, float(counted))
        logs = np.log(values + offset)
        levels = _smoothed(logs, logs[:_FIRST_PERIODS].mean())
        errors = np.abs(logs[1:, None] - levels[:-1])
        best = int(errors.sum(axis=0).argmin())
        has_leapt = len(errors) > _FIRST_PERIODS and errors[-1, best] > _LEAP * errors[:-1, best].mean()
        return cls(levels[:, best], offset, bool(has_leapt))

    def logs_of(self, values: Array) -> Array:
        """Give z."""
        return np.log(np.maximum(values, 0) + self.offset)

    @property
    def range_now(self) -> tuple[float, float]:
        """Give the least and the most that the level may be. After a leap, it may still be what it was before."""
        candidates = self.levels[-2:] if self.has_leapt else self.levels[-1:]
        return float(candidates.min()), float(candidates.max())


@compiled
def _smoothed(logs: Array, first: float) -> Array:
    """Give the level after each period, as [period, gain]."""
    levels = np.empty((len(logs), len(_GAINS)))
    for column, gain in enumerate(_GAINS):
        level = first
        for period, value in enumerate(logs):
            level = levels[period, column] = level + gain * (value - level)
    return levels
