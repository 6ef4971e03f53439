"""A feature, the scales that many share, and the measures that several steps take."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from epifit.forecasting.predictors.features.situation import Situation
from epifit.forecasting.predictors.pooling.statistics import earlier, fading, mean
from epifit.support.arrays import Array

_NOISE_FLOOR = 0.003  # of z, below which differences in smoothness mean nothing


@dataclass(frozen=True)
class Scale:
    """The network is shown factor × (value − centre), which is of the order of 1, and 0 for what is unknown."""

    factor: float = 1.0
    centre: float = 0.0


GROWTH = Scale(2)  # for a period's change in z
DISTANCE = Scale(0.5)  # for a distance between two levels, in z
LOG_SIZE = Scale(0.5, centre=-2)  # for what `log_size` gives. A usual error is e⁻², or 14%


@dataclass(frozen=True)
class Feature:
    name: str
    meaning: str
    value: Callable[[Situation], Array]  # [region, 1], or [1, 1] if it is the same for all. NaN is unknown
    scale: Scale = Scale()


def when(back: int) -> str:
    """A period, for a feature's meaning."""
    if back == 0:
        return "in the last period"
    periods = "1 period" if abs(back) == 1 else f"{abs(back)} periods"
    return f"{periods} {'back' if back > 0 else 'ahead'}"


def periods_back(values: Array, back: int) -> Array:
    """The value that many periods before the origin."""
    return earlier(values, back, 1)


def is_known(values: Array) -> Array:
    return np.isfinite(values).astype(float)


def below_highest(logs: Array, periods: int) -> Array:
    """The last z less the highest of that many last periods: 0 at a peak, and otherwise negative."""
    return logs[:, -1:] - np.fmax.reduce(logs[:, -periods:], axis=1, keepdims=True)


def above_lowest(logs: Array, periods: int) -> Array:
    return logs[:, -1:] - np.fmin.reduce(logs[:, -periods:], axis=1, keepdims=True)


def above_mean(logs: Array, periods: int) -> Array:
    return logs[:, -1:] - mean(logs[:, -periods:])


def log_size(errors: Array, half_life: float) -> Array:
    """The logarithm of their recent mean size."""
    size = mean(np.abs(errors), fading(errors.shape[1], half_life))
    return np.log(size + _NOISE_FLOOR)
