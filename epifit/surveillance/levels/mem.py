"""The Moving Epidemic Method (Vega and others, 2013 and 2015) gives four thresholds from the seasons before this one.

It follows the defaults of the authors' R package, `mem`, but for the two limits at the end of `thresholds`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import ndtri

from epifit.forecasts.schemas import Level
from epifit.support.arrays import Array, Integers, compiled

_WEEKS_TAKEN = 30  # from all the seasons together
_LEAST_WEEKLY_SHARE = 0.028  # of its season, that one more week must add to be part of the epidemic
_BANDWIDTH_WEEKS = 1.0
_EPIDEMIC_SCORE = float(ndtri(0.95))
_INTENSITY_SCORES = ndtri([0.4, 0.9, 0.975])


@dataclass(frozen=True)
class SeasonValues:
    """It is a year from trough to trough, or as much of it as was reported."""

    values: Array
    weeks_a_period: float

    @cached_property
    def epidemic(self) -> slice:
        """Give the run of periods that holds the most, which is lengthened for as long as one more adds enough."""
        periods = len(self.values)
        most, firsts = _fullest_runs(self.values)
        smoothed = _smoother(periods + 1, _BANDWIDTH_WEEKS / self.weeks_a_period) @ most
        adds_enough = smoothed[1:] - smoothed[:-1] >= _LEAST_WEEKLY_SHARE * self.weeks_a_period * most[-1]
        length = max(int(adds_enough.cumprod().sum()), 1)
        return slice(int(firsts[length]), int(firsts[length]) + length)


@compiled
def _fullest_runs(values: Array) -> tuple[Array, Integers]:
    """Give the most that a run of each length holds, and where the first such run starts. No value is negative."""
    so_far, most = np.zeros(len(values) + 1), np.zeros(len(values) + 1)
    for period, value in enumerate(values):
        so_far[period + 1] = so_far[period] + value
    firsts = np.zeros(len(most), np.int64)
    for length in range(1, len(most)):
        for first in range(len(most) - length):
            if so_far[first + length] - so_far[first] > most[length]:
                most[length], firsts[length] = so_far[first + length] - so_far[first], first
    return most, firsts


@lru_cache(maxsize=64)
def _smoother(points: int, bandwidth: float) -> Array:
    """Give the matrix of a local linear regression with a normal kernel, on evenly spaced points."""
    distances = np.arange(points) - np.arange(points)[:, None]
    kernel = np.exp(-0.5 * np.square(distances / bandwidth))
    first_moment, second_moment = ((kernel * distances**power).sum(axis=1, keepdims=True) for power in (1, 2))
    weights = kernel * (second_moment - first_moment * distances)
    return weights / weights.sum(axis=1, keepdims=True)


def thresholds(seasons: Sequence[SeasonValues]) -> dict[Level, float]:
    """Give them from two seasons or more, each of which has a value above 0.

    A week that is above every past one is at least high, however far those seasons differ. And none is medium
    without being above the epidemic threshold.
    """
    taken = max(round(_WEEKS_TAKEN / len(seasons) / seasons[0].weeks_a_period), 1)
    highest = np.concatenate([_highest(season.values[season.epidemic], taken) for season in seasons])
    offset = 0 if highest.all() else 1
    logs = np.log(highest + offset)
    medium, high, very_high = (np.exp(logs.mean() + _INTENSITY_SCORES * logs.std(ddof=1)) - offset).tolist()
    before = np.concatenate([_highest(season.values[: season.epidemic.start], taken) for season in seasons])
    epidemic = float(before.mean() + _EPIDEMIC_SCORE * before.std(ddof=1)) if len(before) > 1 else medium
    record = float(highest.max())
    return {"epidemic": min(epidemic, medium), "medium": medium, "high": min(high, record), "very_high": very_high}


def _highest(values: Array, count: int) -> Array:
    return np.sort(values)[::-1][:count]
