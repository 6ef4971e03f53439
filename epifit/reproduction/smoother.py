"""These are Kalman's filter, and Rauch, Tung and Striebel's smoother, for log R as a local linear trend.

From one day to the next,

    level′ = level + slope + a step,   slope′ = 0.95 slope + a turn,

and each period shows the level with noise. Now and then the level jumps, or a day's report is an accident, such as a
holiday. A report then has one of three normal distributions, and their mixture is taken as the one that gives the same
gain.
"""

from typing import NamedTuple

import numpy as np

from epifit.support.arrays import TINY, Array, compiled

_SLOPE_KEPT = 0.95  # from one day to the next
_PRIOR_SD = 0.7  # of log R before any data
_JUMP_SD = 0.5  # of log R, when it jumps
_ACCIDENT_SD = 0.45  # of the logarithm of a report that is one
_MOST_JUMPS = 0.5  # the chance of one in a period, however long
_NEGLIGIBLE_JUMP = 1e-3  # a posterior chance
_LARGEST_GAIN = 1 - 1e-9
_LARGEST_EXPONENT = 300  # in a density, so that it never is 0
_LEAST_VARIANCE = 1e-12


class Regime(NamedTuple):
    """It says how log R moves, and how it is seen."""

    step_sd: float  # a day
    turn_sd: float  # a day
    jump_chance: float  # a day
    overdispersion: float  # φ of one report
    accident_chance: float  # of a day's report


_STEP_SD, _TURN_SD, _JUMP_CHANCE, _OVERDISPERSION, _ACCIDENT_CHANCE = range(len(Regime._fields))  # as columns


class _Belief(NamedTuple):
    """It is a normal distribution of log R and its slope a day."""

    level: float
    slope: float
    level_variance: float
    covariance: float
    slope_variance: float


class _Motion(NamedTuple):
    """It holds the motion over one period."""

    slope_kept: float
    slope_days: float  # for which the slope acts on the level, as it fades
    step_variance: float
    turn_variance: float


@compiled
def smoothed(
    seen: Array, noise: Array, regimes: Array, period_days: int, judged_from: int, first: int
) -> tuple[Array, Array, Array]:
    """Give the means and the variances, as [regime, period, level or slope], and each regime's log-likelihood.

    `seen` is log R in each period, with the variance `noise`, which is infinite where it is unknown. `regimes` has a
    `Regime` in each row. Only the periods from `judged_from` count in the likelihood, and only those from `first`
    are given.
    """
    periods, count = len(seen), len(regimes)
    means, variances = np.empty((count, periods - first, 2)), np.empty((count, periods - first, 2))
    log_likelihoods = np.zeros(count)
    step_sds, turn_sds = regimes[:, _STEP_SD], regimes[:, _TURN_SD]
    motions = [_motion(step_sds[number], turn_sds[number], period_days) for number in range(count)]
    initial = [_Belief(0.0, 0.0, _PRIOR_SD**2, 0.0, turn_sd**2 / (1 - _SLOPE_KEPT**2)) for turn_sd in turn_sds]
    # These are from before and after each report, by period and regime. The periods up to `first` share one row.
    predicted, filtered = initial * (periods - first), initial * (periods - first)
    for period in range(periods):
        row, row_before = max(period - first, 0) * count, max(period - first - 1, 0) * count
        for number in range(count):  # side by side, so that the processor need not wait for each one's divisions
            place = row + number
            prior = belief = _advanced(filtered[row_before + number], motions[number]) if period else initial[number]
            if noise[period] < np.inf:
                jump_chance = min(regimes[number, _JUMP_CHANCE] * period_days, _MOST_JUMPS)
                accident_chance = regimes[number, _ACCIDENT_CHANCE]
                miss_variance = prior.level_variance + noise[period] + regimes[number, _OVERDISPERSION]
                if jump_chance or accident_chance or period >= judged_from:
                    prior, belief, density = _seen(prior, seen[period], miss_variance, jump_chance, accident_chance)
                    log_likelihoods[number] += np.log(density) if period >= judged_from else 0.0
                else:  # its density is not needed, and the update is Kalman's own
                    belief = _updated(prior, seen[period], max(miss_variance, prior.level_variance / _LARGEST_GAIN))
            predicted[place], filtered[place] = prior, belief
    for period in range(periods - first - 1, -1, -1):
        for number in range(count):
            place, later = period * count + number, (period + 1) * count + number
            if later < len(filtered):
                filtered[place] = _with_hindsight(filtered[place], predicted[later], filtered[later], motions[number])
            belief = filtered[place]
            means[number, period, 0], means[number, period, 1] = belief.level, belief.slope
            variances[number, period, 0] = max(belief.level_variance, _LEAST_VARIANCE)
            variances[number, period, 1] = max(belief.slope_variance, _LEAST_VARIANCE)
    return means, variances, log_likelihoods


@compiled
def _motion(step_sd: float, turn_sd: float, days: int) -> _Motion:
    kept = _SLOPE_KEPT**days
    turn_variance = turn_sd**2 * (1 - kept**2) / (1 - _SLOPE_KEPT**2)
    return _Motion(kept, (1 - kept) / (1 - _SLOPE_KEPT), step_sd**2 * days, turn_variance)


@compiled
def _advanced(now: _Belief, motion: _Motion) -> _Belief:
    """Move the belief one period on. A turn within it moves the level too, as in an integrated random walk."""
    kept, days, turns = motion.slope_kept, motion.slope_days, motion.turn_variance
    by_slope = days * (2 * now.covariance + days * now.slope_variance)
    return _Belief(
        level=now.level + days * now.slope,
        slope=kept * now.slope,
        level_variance=now.level_variance + by_slope + motion.step_variance + turns * (days - 1) ** 2 / 3,
        covariance=kept * (now.covariance + days * now.slope_variance) + turns * (days - 1) / 2,
        slope_variance=kept**2 * now.slope_variance + turns,
    )


@compiled
def _seen(
    prior: _Belief, seen: float, miss_variance: float, jump_chance: float, accident_chance: float
) -> tuple[_Belief, _Belief, float]:
    """Give the prior as widened by a likely jump, the belief after the report, and the report's density."""
    miss, variance = seen - prior.level, prior.level_variance
    with_jump, with_accident = miss_variance + _JUMP_SD**2, miss_variance + _ACCIDENT_SD**2
    calm = (1 - jump_chance - accident_chance) * _density(miss, miss_variance)
    jump = jump_chance * _density(miss, with_jump) if jump_chance else 0.0
    accident = accident_chance * _density(miss, with_accident) if accident_chance else 0.0
    density = calm + jump + accident

    # A jump is in the level, and so raises the gain. An accident is in the report, and lowers it.
    gain = calm * variance / miss_variance + jump * (variance + _JUMP_SD**2) / with_jump
    gain = (gain + accident * variance / with_accident) / density
    if jump > _NEGLIGIBLE_JUMP * density:
        harmonic_mean = (calm + jump) / (calm / miss_variance + jump / with_jump + TINY)
        variance += harmonic_mean - miss_variance
    total = variance / min(gain, _LARGEST_GAIN)  # the variance of a miss that gives this gain

    widened = _Belief(prior.level, prior.slope, variance, prior.covariance, prior.slope_variance)
    return widened, _updated(widened, seen, total), density


@compiled
def _updated(prior: _Belief, seen: float, miss_variance: float) -> _Belief:
    level_gain, slope_gain = prior.level_variance / miss_variance, prior.covariance / miss_variance
    return _Belief(
        level=prior.level + level_gain * (seen - prior.level),
        slope=prior.slope + slope_gain * (seen - prior.level),
        level_variance=prior.level_variance - level_gain * prior.level_variance,
        covariance=prior.covariance - level_gain * prior.covariance,
        slope_variance=prior.slope_variance - slope_gain * prior.covariance,
    )


@compiled
def _density(miss: float, variance: float) -> float:
    """Give the density of a normal distribution, but for its constant."""
    return np.exp(-min(miss * miss / (2 * variance), _LARGEST_EXPONENT)) / np.sqrt(variance)


@compiled
def _with_hindsight(now: _Belief, predicted: _Belief, later: _Belief, motion: _Motion) -> _Belief:
    """Give `now`, given that the next period was `predicted` from it, and is `later` in the light of all the data.

    With P the covariance and F the motion, the gain is J = P Fᵀ P(predicted)⁻¹. The mean then moves by J times the
    next period's change, and P by J ΔP Jᵀ.
    """
    # M = P Fᵀ, in which 0 is the level and 1 the slope.
    m00, m01 = now.level_variance + motion.slope_days * now.covariance, motion.slope_kept * now.covariance
    m10, m11 = now.covariance + motion.slope_days * now.slope_variance, motion.slope_kept * now.slope_variance
    p00, p01, p11 = predicted.level_variance, predicted.covariance, predicted.slope_variance
    inverse = 1 / (p00 * p11 - p01 * p01)  # of the determinant
    j00, j01 = (m00 * p11 - m01 * p01) * inverse, (m01 * p00 - m00 * p01) * inverse
    j10, j11 = (m10 * p11 - m11 * p01) * inverse, (m11 * p00 - m10 * p01) * inverse

    d_level, d_slope = later.level - predicted.level, later.slope - predicted.slope
    d00, d01, d11 = later.level_variance - p00, later.covariance - p01, later.slope_variance - p11
    return _Belief(
        level=now.level + j00 * d_level + j01 * d_slope,
        slope=now.slope + j10 * d_level + j11 * d_slope,
        level_variance=now.level_variance + j00 * j00 * d00 + 2 * j00 * j01 * d01 + j01 * j01 * d11,
        covariance=now.covariance + j00 * j10 * d00 + (j00 * j11 + j01 * j10) * d01 + j01 * j11 * d11,
        slope_variance=now.slope_variance + j10 * j10 * d00 + 2 * j10 * j11 * d01 + j11 * j11 * d11,
    )
