"""Levels that stand still, or drift slowly."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from benchmarks.learning.examples import REACH, Examples, at_origin, standing_alone
from benchmarks.learning.simulations.observing import observed, split
from epifit.data.periods import WEEK
from epifit.forecasting.predictors.pooling.panel import Panel

_BATCH = 40  # series with the same length of history and kind of report
_LOG_PAST_PERIODS = np.log(2), np.log(260)
_WALK_DEVIATIONS = 0, 0, 0.003, 0.015  # of a day's growth, each as likely
_TREND_DEVIATIONS = 0, 0, 0.002  # of a growth per day that lasts
_LOG10_SIZES = -2, 4  # of a day's value
_NOISE_OF_COUNTS, _NOISES_OF_LEVELS = 0.15, (0.03, 0.4)  # of a day's log: of beds, or of wastewater
_ADDITIVE_CHANCE = 0.6
_MONTHLY_CHANCE = 0.2
_BY_DAY_CHANCE = 0.5  # if not monthly
_MONTH = 30  # days


def steady(rng: Generator, batches: int) -> Iterator[Examples]:
    for _ in range(batches):
        past = int(np.exp(rng.uniform(*_LOG_PAST_PERIODS)))
        walk = rng.choice(_WALK_DEVIATIONS, (_BATCH, 1)) * rng.normal(0, 1, (_BATCH, WEEK * (past + REACH["week"])))
        trend = rng.choice(_TREND_DEVIATIONS, (_BATCH, 1)) * rng.normal(0, 1, (_BATCH, 1))
        additive = rng.random() < _ADDITIVE_CHANCE
        sizes = 10 ** rng.uniform(*_LOG10_SIZES, (_BATCH, 1))
        expected = sizes * np.exp(np.cumsum(walk + trend, axis=1))
        daily = observed(expected, rng, _NOISE_OF_COUNTS if additive else rng.choice(_NOISES_OF_LEVELS))
        if rng.random() < _MONTHLY_CHANCE:  # each of the first days then stands for a month
            months = daily.values[:, : past + REACH["month"]].astype(float) * _MONTH
            yield at_origin(Panel.of_levels(months, daily.events, additive, "month"), past - 1, alone=True)
        else:
            yield standing_alone(*split(daily, past, additive, by_day=rng.random() < _BY_DAY_CHANCE))
