"""It invents outbreaks that have just broken out of a long, quiet past. Time is in weeks after the outbreak's start."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from epifit.data.periods import WEEK
from epifit.forecasters.auto.inputs import REACH
from epifit.support.arrays import Array
from training.examples import Case
from training.simulations.observing import by_week, observed

_BATCH = 30  # series with the same length of history and kind of report
_LOG_PAST_WEEKS = np.log([12, 300])
_AGES = 0.5, 6  # the range of an outbreak's weeks at the origin
_LOG10_LEVELS = -0.8, 2.5  # of a quiet day
_LOG_HEIGHTS = 1.0, 5.5  # of the peak over the quiet level
_LOG_RISE_WEEKS = np.log([0.4, 5])  # in which the logarithm gets most of the way up
_LOG_LASTING_WEEKS = np.log([4, 40])  # in which it falls back
_NOISE = 0.1  # of a day's log
_ADDITIVE_CHANCE, _BY_DAY_CHANCE = 0.85, 0.4


def flares(rng: Generator, batches: int) -> Iterator[Case]:
    for _ in range(batches):
        past = int(np.exp(rng.uniform(*_LOG_PAST_WEEKS)))
        weeks = np.arange(WEEK * (past + REACH["week"])) / WEEK - past + _each(_AGES, rng)
        daily = observed(10 ** _each(_LOG10_LEVELS, rng) * np.exp(_log_excess(np.maximum(weeks, 0), rng)), rng, _NOISE)
        additive, by_day = rng.random() < _ADDITIVE_CHANCE, rng.random() < _BY_DAY_CHANCE
        yield by_week(daily, past, additive, by_day)


def _each(bounds: tuple[float, float] | Array, rng: Generator) -> Array:
    return rng.uniform(*bounds, (_BATCH, 1))


def _log_excess(weeks: Array, rng: Generator) -> Array:
    rise, lasting = np.exp(_each(_LOG_RISE_WEEKS, rng)), np.exp(_each(_LOG_LASTING_WEEKS, rng))
    return _each(_LOG_HEIGHTS, rng) * -np.expm1(-weeks / rise) * np.exp(-np.square(weeks / (rise + lasting)))
