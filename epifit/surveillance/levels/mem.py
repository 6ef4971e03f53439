"""The Moving Epidemic Method (Vega and others, 2013 and 2015): four levels from the seasons before this one."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from epifit.schemas.surveillance import Level
from epifit.support.arrays import Array

_WEEKS_TAKEN = 30  # from all the seasons together
_LEAST_WEEKLY_SHARE = 0.028  # of its season, that one more week must add to be part of the epidemic
_SMOOTHING = np.array([0.25, 0.5, 0.25])
_EPIDEMIC_SCORE = float(ndtri(0.95))
_INTENSITY_SCORES = ndtri([0.4, 0.9, 0.975])


@dataclass(frozen=True)
class Season:
    """A year from trough to trough, or as much of it as was reported."""

    values: Array
    weeks_a_period: float

    @property
    def epidemic(self) -> slice:
        """The run of periods that holds the most, which is lengthened for as long as one more adds enough."""
        so_far = np.append(0, np.cumsum(self.values))
        periods = len(self.values)
        ends = np.minimum(np.arange(periods)[:, None] + np.arange(periods + 1), periods)
        sums = so_far[ends] - so_far[:-1, None]  # [first period, length]
        gains = np.diff(sums.max(axis=0))
        smoothed = np.convolve(np.concatenate([gains[:1], gains, gains[-1:]]), _SMOOTHING, "valid")
        adds_enough = smoothed >= _LEAST_WEEKLY_SHARE * self.weeks_a_period * so_far[-1]
        length = max(int(np.cumprod(adds_enough).sum()), 1)
        first = int(sums[:, length].argmax())
        return slice(first, first + length)


def thresholds(seasons: Sequence[Season]) -> dict[Level, float]:
    """Each season must have a value above 0."""
    taken = max(round(_WEEKS_TAKEN / len(seasons) / seasons[0].weeks_a_period), 1)
    highest = np.concatenate([_highest(season.values, taken) for season in seasons])
    logs = np.log(highest[highest > 0])
    medium, high, very_high = np.exp(logs.mean() + _INTENSITY_SCORES * logs.std(ddof=1)).tolist()
    before = np.concatenate([_highest(season.values[: season.epidemic.start], taken) for season in seasons])
    epidemic = float(before.mean() + _EPIDEMIC_SCORE * before.std(ddof=1)) if len(before) > 1 else medium
    return {"epidemic": min(epidemic, medium), "medium": medium, "high": high, "very_high": very_high}


def _highest(values: Array, count: int) -> Array:
    return np.sort(values)[::-1][:count]
