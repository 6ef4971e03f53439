"""This module decides what can be said in a word of where a series is heading."""

import numpy as np

from epifit.forecasts.schemas import STEADY_SHARE, Heading, LikelyTrend
from epifit.forecasts.underlying import Underlying
from epifit.support.arrays import Array

TREND_PERIODS = 2  # ahead, whose mean is held against the present level

_LIKELY = 2 / 3  # the chance from which a trend is named
_LEAST_CHANGE = 0.01  # of the level's logarithm


def likely_trend(underlying: Underlying, last: Array, ahead: Array) -> LikelyTrend:
    """Name it from each path's last period, and its next ones as [period, path].

    A path rises if it lies above the underlying level and its next report is above the last. So a report that only
    comes back from the noise of the last is no trend, and neither is a level that the last report has overshot.
    """
    level_ahead, (lowest, highest) = underlying.logs_of(ahead).mean(axis=0), underlying.range_now
    furthest = np.maximum(level_ahead - lowest, highest - level_ahead)
    chances: dict[Heading, float] = {
        "rising": float(np.mean((level_ahead > highest + _LEAST_CHANGE) & (ahead[0] > last))),
        "falling": float(np.mean((level_ahead < lowest - _LEAST_CHANGE) & (ahead[0] < last))),
        "steady": float(np.mean(furthest <= np.log1p(STEADY_SHARE))),
    }
    likely = (
        LikelyTrend(state=heading, probability=chance) for heading, chance in chances.items() if chance >= _LIKELY
    )
    return next(likely, LikelyTrend(state="unclear"))
