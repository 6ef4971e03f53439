"""The reproduction number, from the renewal equation.

    I(t) = R(t) Λ(t) + noise,   Λ(t) = Σ w(s) I(t − s),   variance of the noise = μ + φμ².

log R is a local linear trend: it takes random steps, now and then a jump, and drifts at a slope that changes. Now and
then a day's report is an accident, such as a holiday. A Kalman smoother gives the posterior on each day from all the
data. That is averaged over a grid of step sizes and of φ, each weighted by its likelihood. So Rt is smoothed as much as
this series' own noise calls for, and no more.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import ndtr, ndtri

from epifit.forecasting.reports.clean import DAYS_IN, Cleaned
from epifit.forecasting.rt.generation import moments
from epifit.support.arrays import Array, compiled, interpolated

# The standard deviation a day of log R and of its slope, and the chance a day of a jump.
_COURSES = (
    (0.003, 0.001, 0),
    (0.002, 0.0025, 0),
    (0.004, 0.006, 0),
    (0.01, 0.015, 0),
    (0.01, 0.0003, 0.03),
    (0.02, 0.0003, 0.03),
)
_OVERDISPERSIONS = (0.0002, 0.004, 0.012, 0.03, 0.07, 0.2)  # φ of one report
_ACCIDENTS, _ACCIDENT_SD = (0, 0.15), 0.45  # the chances that a day's report is one, and the sd of its logarithm
_GRID = np.array([(a, b, phi, c, chance) for (a, b, c), phi, chance in product(_COURSES, _OVERDISPERSIONS, _ACCIDENTS)])
_ACCIDENT_ODDS = 0.1  # that a series has any, before its reports are seen
_SLOPE_KEPT = 0.95  # from one day to the next
_JUMP_SD = 0.5  # of log R, when it jumps
_PRIOR_SD = 0.7  # of log R before any data
_JUDGED_DAYS = 90  # the last ones, whose likelihood weighs the grid
_NEWTON_STEPS = 4
_PATTERN_WEEKS = 13  # on either side
_MANY = 30  # events, from which a count's logarithm is as good as normal
_SCORE = ndtri(0.95)


@dataclass(frozen=True)
class Reproduction:
    """The posterior of log R on each day of the cleaned series, and NaN where that is unknown."""

    mean: Array
    sd: Array
    incidence: Array  # without the weekday pattern

    def quantile(self, side: int) -> Array:
        """The 5% point, the median or the 95% point of R."""
        return np.exp(self.mean + side * _SCORE * self.sd)

    @property
    def probability_growing(self) -> float:
        return float(ndtr(self.mean[-1] / self.sd[-1]))


def reproduction(cleaned: Cleaned, weights: Array, days: int, sigma: float = 0.0) -> Reproduction:
    """On the last `days` days. `sigma` is the nowcast's uncertainty of the last level."""
    period = round(DAYS_IN[cleaned.step])
    daily = cleaned.daily[-(days + len(weights)) :]
    known, pattern = np.isfinite(daily), _weekday_pattern(daily, cleaned.unit) if period == 1 else np.ones(len(daily))
    incidence = interpolated(np.where(pattern > 0.05, daily / np.maximum(pattern, 0.05), np.nan))
    # A series that is no count is taken as so many events that counting noise vanishes.
    events = 1.0 if cleaned.unit else 1e6 / (incidence.mean() or 1)
    pressure, guessed = _pressure(incidence * events, weights)
    blocks = (np.arange(len(daily)) + -len(daily) % period) // period
    counts, expected, unsure, whole = (
        np.bincount(blocks, each)
        for each in (np.nan_to_num(daily) * events, pressure * pattern * known, guessed / period, known)
    )
    # Within a long period most infectors are among its own cases,
    # so its noise is largely on both sides of the equation.
    exposed = min(2 * (moments(weights)[0] / period) ** 2, 1) if period > 1 else 1.0
    extra = 0.25 * np.square(unsure)
    extra[-max(7 // period, 1) :] += exposed * sigma**2 * max(7 // period, 1)
    mean, variance = _posterior(1.0 * counts, np.where(whole > period / 2, expected, 0), extra, exposed, period)
    middles, rows = np.arange(len(counts)) * period + (period - 1) / 2 - -len(daily) % period, np.arange(len(daily))
    since = np.maximum(rows - middles[-1], 0)  # the days of the last period that lie past its middle
    level = np.interp(rows, middles, mean[:, 0]) + since * mean[-1, 1]
    sd = np.interp(rows, middles, np.sqrt(variance[:, 0])) + 0.7 * since * np.sqrt(variance[-1, 1])
    return Reproduction(np.where(known, level, np.nan)[-days:], np.where(known, sd, np.nan)[-days:], incidence[-days:])


def _weekday_pattern(daily: Array, unit: float) -> Array:
    """Each day's factor: its weekday's mean ratio to the week around it, over the nearest half year.

    It is shrunk towards 1 as James and Stein would, so that noise does not pass for a pattern.
    """
    if len(daily) < 21:
        return np.ones(len(daily))
    offset = unit / 2 or 1e-6 * np.nanmax(daily) or 1
    around = np.convolve(daily, np.ones(7) / 7, "same")
    bend = np.nan_to_num(np.gradient(np.log(around[3:-3] + offset)))
    around[:3] = around[-3:] = np.nan
    around[3:-3] /= 1 + 2 * np.square(bend)  # a growing week's mean lies above its middle
    usable = around > 0
    weight = np.where(usable, around / (around + 50 * unit + 1e-300), 0)
    excess = np.where(usable, daily / np.where(usable, around, 1) - 1, 0)
    same_weekday = np.zeros(14 * _PATTERN_WEEKS + 1)
    same_weekday[::7] = 1
    count, total, squares = (
        np.convolve(weight * each, same_weekday)[7 * _PATTERN_WEEKS :][: len(daily)] for each in (1, excess, excess**2)
    )
    count = np.maximum(count, 1e-9)

    def weekly(values: Array) -> Array:
        return np.convolve(np.pad(values, 3, "symmetric"), np.ones(7) / 7, "valid")

    effect = total / count
    chance = weekly((squares / count - effect**2) / np.maximum(count - 1, 0.5))
    return np.maximum(1 + effect * np.clip(1 - 1.5 * chance / (weekly(effect**2) + 1e-12), 0, 1), 0)


def _pressure(incidence: Array, weights: Array) -> tuple[Array, Array]:
    """Λ, and the share of it that comes from before the data, where the first days' growth is carried back."""
    half = max(min(len(incidence) // 2, 7), 1)
    first, second = incidence[:half].sum() + 0.5, incidence[half : 2 * half].sum() + 0.5
    rate = np.clip(np.log(second / first) / half, -0.1, 0.5)
    before = first * np.exp(rate * np.arange(-len(weights), 0)) / np.exp(rate * np.arange(half)).sum()
    pressure, guessed = (
        np.convolve(np.append(before, own), weights, "valid")[:-1] for own in (incidence, 0 * incidence)
    )
    return pressure, guessed / np.maximum(pressure, 1e-300)


def _posterior(counts: Array, expected: Array, extra: Array, exposed: float, period: int) -> tuple[Array, Array]:
    """The means and variances of log R and its slope, as [period, 2]. The likelihood is linearised at the mode."""
    judged = max(_JUDGED_DAYS // period, 26)
    level = np.log((counts + 0.5) / (expected + 0.5))
    for step in range(_NEWTON_STEPS + 1):
        fitted = np.maximum(expected * np.exp(level), 1e-9)
        # Cases that nobody in the data can have caused are imports, and say nothing of R.
        noise = np.where(expected > 0.02, exposed / fitted + extra, np.inf)
        plain = np.log(np.maximum(counts, 1) / np.maximum(expected, 1e-9))
        seen = np.where(np.minimum(fitted, counts) > _MANY, plain, level + np.clip(counts / fitted - 1, -1, 12))
        grid = (
            _GRID[(_GRID[:, 4] == 0) | (period == 1)] * [1, 1, exposed, 1, 1]
            if step == _NEWTON_STEPS
            else np.array([[0.05, 0.006, 0.02 * exposed, 0, 0]])
        )
        means, variances, fits = _smooth(seen, noise, grid, period, len(counts) - judged)
        level = means[0, :, 0].clip(-6, 6)
    chances = np.exp(fits - fits.max()) * np.where(grid[:, 4] > 0, _ACCIDENT_ODDS, 1)
    mean = np.tensordot(chances / chances.sum(), means, 1)
    return mean, np.tensordot(chances / chances.sum(), variances + np.square(means - mean), 1)


@compiled
def _density(miss: float, variance: float) -> float:
    return np.exp(-min(miss * miss / (2 * variance), 300)) / np.sqrt(variance)


@compiled
def _smooth(seen: Array, noise: Array, grid: Array, period: int, judged_from: int) -> tuple[Array, Array, Array]:
    """For each row of the grid, Kalman's filter and then Rauch, Tung and Striebel's smoother."""
    count = len(seen)
    means, variances, fits = np.empty((len(grid), count, 2)), np.empty((len(grid), count, 2)), np.zeros(len(grid))
    prior, post = np.empty((count, 5)), np.empty((count, 5))  # level, slope, and the covariance's three entries
    kept, jump = _SLOPE_KEPT**period, _JUMP_SD**2
    reach = (1 - kept) / (1 - _SLOPE_KEPT)
    for g in range(len(grid)):
        step, turn = grid[g, 0] ** 2 * period, grid[g, 1] ** 2 * (1 - kept**2) / (1 - _SLOPE_KEPT**2)
        x, v, a, b, c = 0.0, 0.0, _PRIOR_SD**2, 0.0, grid[g, 1] ** 2 / (1 - _SLOPE_KEPT**2)
        for t in range(count):
            if t:
                x, v = x + reach * v, kept * v
                a, b, c = (
                    a + reach * (2 * b + reach * c) + step + turn * (reach - 1) ** 2 / 3,
                    kept * (b + reach * c) + turn * (reach - 1) / 2,
                    kept**2 * c + turn,
                )
            miss, total = seen[t] - x, a + noise[t] + grid[g, 2]
            if noise[t] < np.inf:
                jumps, slips = min(grid[g, 3] * period, 0.5), grid[g, 4] * (period == 1)
                calm = (1 - jumps - slips) * _density(miss, total)
                jumped, slipped = jumps * _density(miss, total + jump), slips * _density(miss, total + _ACCIDENT_SD**2)
                whole = calm + jumped + slipped
                fits[g] += np.log(whole) * (t >= judged_from)
                # The two variances that give the mixture's gain.
                gain = (
                    calm * a / total + jumped * (a + jump) / (total + jump) + slipped * a / (total + _ACCIDENT_SD**2)
                ) / whole
                a += (
                    (calm + jumped) / (calm / total + jumped / (total + jump) + 1e-300) - total
                    if jumped > 1e-3 * whole
                    else 0
                )
                total = a / min(gain, 1 - 1e-9)
            prior[t, 0], prior[t, 1], prior[t, 2], prior[t, 3], prior[t, 4] = x, v, a, b, c
            if noise[t] < np.inf:
                x, v = x + a / total * miss, v + b / total * miss
                a, b, c = a - a * a / total, b - a * b / total, c - b * b / total
            post[t, 0], post[t, 1], post[t, 2], post[t, 3], post[t, 4] = x, v, a, b, c
        for t in range(count - 1, -1, -1):
            if t < count - 1:
                pa, pb, pc, qa, qb, qc = (
                    post[t, 2],
                    post[t, 3],
                    post[t, 4],
                    prior[t + 1, 2],
                    prior[t + 1, 3],
                    prior[t + 1, 4],
                )
                m0, m1, m2, m3, det = pa + reach * pb, kept * pb, pb + reach * pc, kept * pc, qa * qc - qb * qb
                j0, j1, j2, j3 = (
                    (m0 * qc - m1 * qb) / det,
                    (m1 * qa - m0 * qb) / det,
                    (m2 * qc - m3 * qb) / det,
                    (m3 * qa - m2 * qb) / det,
                )
                dx, dv, da, db, dc = x - prior[t + 1, 0], v - prior[t + 1, 1], a - qa, b - qb, c - qc
                x, v = post[t, 0] + j0 * dx + j1 * dv, post[t, 1] + j2 * dx + j3 * dv
                a = pa + j0 * j0 * da + 2 * j0 * j1 * db + j1 * j1 * dc
                b = pb + j0 * j2 * da + (j0 * j3 + j1 * j2) * db + j1 * j3 * dc
                c = pc + j2 * j2 * da + 2 * j2 * j3 * db + j3 * j3 * dc
            means[g, t, 0], means[g, t, 1], variances[g, t, 0], variances[g, t, 1] = x, v, max(a, 1e-12), max(c, 1e-12)
    return means, variances, fits
