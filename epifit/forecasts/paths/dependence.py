"""The correlations of a Gaussian copula say how a forecast's errors hang together from period to period.

The normal score of the error h periods ahead has three parts:

    score(h) = a(h) noise(h) + √(1 − a²) (b(h) timing + √(1 − b²) course(h)).

Noise is new in each period, and cancels in a sum. Its share a² is read from how little the intervals widen, and from
the size of the counts. A season that comes early is too high while it rises and too low while it falls, so b follows
the median's slope. The course wanders: its correlation is p + (1 − p) exp(−|τ − τ′|^γ), with τ = α log t + β t.

All of it is read from the quantiles themselves, and from no later ones than the third or those of the periods in
question. So a longer forecast starts with the same paths. `make learn` fits the constants to past errors.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from epifit.data.periods import WEEK, YEAR
from epifit.forecasts.quantiles import LOWER, MEDIAN, SCORES, UPPER
from epifit.support.arrays import Array

LEAST_PERIODS = 3  # from which the noise is read
_LEAST_NOISE, _MOST_NOISE = 1e-4, 0.9  # shares of the variance. No level is known exactly
_MEAN_ABOVE_MEDIAN = 1 / 6  # of a Poisson count, on average
_LEAST_VARIANCE = 1e-8
_KEPT_HORIZONS = 4
_TIMING_ONSET, _TIMING_MEMORY = 4.0, YEAR / WEEK / 2  # weeks. It takes some to be early, and each season has its own


class Dependence(NamedTuple):
    first_noise: float  # the share of noise in the rest of the first period's variance, if that never grows
    widening: float  # times the growth of the variance up to the third period, which is taken from that
    timing: float  # weeks by which a season is early or late
    lasting: float  # p
    early_turnover: float  # α
    turnover: float  # β, per week
    smoothness: float  # γ

    def correlations(self, logs: Array, now: Array, counting: Array, weeks: float) -> Array:
        """Give them as [..., period, period], from the quantiles of z as [..., period, level].

        `now` is the last z, as [..., 1]. `counting` is each period's Poisson variance, and `weeks` its length.
        """
        variances = np.square((logs[..., UPPER] - logs[..., LOWER]) / (2 * SCORES[UPPER])) + _LEAST_VARIANCE
        times = weeks * np.arange(1, variances.shape[-1] + 1)
        noise = self._noise_shares(variances, counting)
        slopes = (logs[..., MEDIAN] - np.concatenate([now, logs[..., :-1, MEDIAN]], axis=-1)) / weeks
        of_timing = np.tanh(self.timing * times / (times + _TIMING_ONSET) * slopes / np.sqrt(variances))
        timing_kept, course_kept = self._by_distance(len(times), weeks)
        timing = _outer(of_timing) * timing_kept
        course = _outer(np.sqrt(1 - np.square(of_timing))) * course_kept
        return _outer(np.sqrt(1 - noise)) * (timing + course) + noise[..., None] * np.eye(len(times))

    def _noise_shares(self, variances: Array, counting: Array) -> Array:
        beyond_counting = variances - counting
        first, third = beyond_counting[..., 0, None], beyond_counting[..., LEAST_PERIODS - 1, None]
        other_noise = np.maximum(self.first_noise * first - self.widening * np.maximum(third - first, 0), 0)
        return np.minimum(np.maximum((counting + other_noise) / variances, _LEAST_NOISE), _MOST_NOISE)

    @lru_cache(maxsize=_KEPT_HORIZONS)  # noqa: B019
    def _by_distance(self, periods: int, weeks: float) -> tuple[Array, Array]:
        """Give the correlations of the timing and of the course, which depend on the horizons alone."""
        times = weeks * np.arange(1, periods + 1)
        clock = self.early_turnover * np.log(times) + self.turnover * times
        of_course = self.lasting + (1 - self.lasting) * np.exp(-(np.abs(clock[:, None] - clock) ** self.smoothness))
        return np.exp(-np.abs(times[:, None] - times) / _TIMING_MEMORY), of_course


# Steps that are independent of each other, so that two horizons' correlation is the root of their ratio.
RANDOM_WALK = Dependence(first_noise=1, widening=0.5, timing=0, lasting=0, early_turnover=0.5, turnover=0, smoothness=1)


def counting_variance(medians: Array, unit: Array | float) -> Array:
    """Give the variance of log(count + 1) under Poisson's distribution, by the delta method.

    `unit` is 1 for events, and otherwise 0.
    """
    means = medians + _MEAN_ABOVE_MEDIAN
    return unit * means / np.square(means + 1)


def _outer(values: Array) -> Array:
    return values[..., :, None] * values[..., None, :]
