"""This module invents levels that stand still, or drift slowly."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from epifit.data.periods import WEEK
from epifit.forecasters.auto.inputs import REACH
from epifit.forecasters.auto.panel import Panel
from training.examples import Case
from training.simulations.observing import by_week, observed

_BATCH = 40  # series with the same length of history and kind of report
_LOG_PAST_PERIODS = np.log(2), np.log(400)
_LONG_PAST = 50, 300  # periods, which half of the batches have
_WALK_DEVIATIONS = 0, 0, 0.003, 0.015  # of a day's growth, each as likely
_TREND_DEVIATIONS = 0, 0, 0.002  # of a growth per day that lasts
_STILL_CHANCE, _LOG10_RARE_SIZES = 0.5, (-1.5, 1)
_LOG10_SIZES = -2, 4  # of a day's value
_NOISE_OF_COUNTS, _NOISES_OF_LEVELS = 0.15, (0.03, 0.4, 0.5)  # of a day's log: of beds, or of wastewater
_ADDITIVE_CHANCE = 0.6
_MONTHLY_CHANCE = 0.2
_BY_DAY_CHANCE = 0.5  # if not monthly
_MONTH = 30  # days


def steady(rng: Generator, batches: int) -> Iterator[Case]:
    for _ in range(batches):
        past = int(rng.choice([np.exp(rng.uniform(*_LOG_PAST_PERIODS)), rng.uniform(*_LONG_PAST)]))
        walk = rng.choice(_WALK_DEVIATIONS, (_BATCH, 1)) * rng.normal(0, 1, (_BATCH, WEEK * (past + REACH["week"])))
        trend = rng.choice(_TREND_DEVIATIONS, (_BATCH, 1)) * rng.normal(0, 1, (_BATCH, 1))
        additive = rng.random() < _ADDITIVE_CHANCE
        stands_still = rng.random() < _STILL_CHANCE
        sizes = 10 ** rng.uniform(*(_LOG10_RARE_SIZES if stands_still and additive else _LOG10_SIZES), (_BATCH, 1))
        expected = sizes * np.exp(np.cumsum(walk + trend, axis=1) * (not stands_still))
        daily = observed(expected, rng, _NOISE_OF_COUNTS if additive else rng.choice(_NOISES_OF_LEVELS))
        if rng.random() < _MONTHLY_CHANCE:  # each of the first days then stands for a month
            months = daily.values[:, : past + REACH["month"]].astype(float) * _MONTH
            yield Case.cut(Panel.of_levels(months, daily.events, additive, "month"), past - 1, alone=True, kept=_BATCH)
        else:
            yield by_week(daily, past, additive, by_day=rng.random() < _BY_DAY_CHANCE)
