"""This module estimates the reproduction number of the past, from the renewal equation.

    I(t) = R(t) Λ(t) + noise,   Λ(t) = Σ w(s) I(t − s),   variance of the noise = μ + φμ².

`smoother.py` gives the posterior of log R on each day from all the data. That is averaged over a grid of regimes, each
weighted by its likelihood. So Rt is smoothed as much as this series' own noise calls for, and no more.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np
from scipy.special import ndtr, ndtri

from epifit.data.periods import DAYS_IN, WEEK
from epifit.preprocessing.cleaned import Cleaned
from epifit.preprocessing.weekdays import past_weekday_factors
from epifit.reproduction.generation_interval import noise_share
from epifit.reproduction.smoother import Regime, smoothed
from epifit.support.arrays import TINY, Array, Mask, compiled, compiled_across_files, interpolated

_EDGE_SDS = ndtri(0.95)  # standard deviations to each edge of a 90% interval

# How log R moves: the `step_sd`, `turn_sd` and `jump_chance` of a regime.
_MOVEMENTS = (
    (0.003, 0.001, 0),
    (0.002, 0.0025, 0),
    (0.004, 0.006, 0),
    (0.01, 0.015, 0),
    (0.01, 0.0003, 0.03),
    (0.02, 0.0003, 0.03),
)
_OVERDISPERSIONS = (0.0002, 0.004, 0.012, 0.03, 0.07, 0.2)
_ACCIDENT_CHANCES = (0, 0.15)
_REGIMES = [
    Regime(*movement, overdispersion, accident_chance)
    for movement, overdispersion, accident_chance in product(_MOVEMENTS, _OVERDISPERSIONS, _ACCIDENT_CHANCES)
]
_LOOSE = Regime(step_sd=0.05, turn_sd=0.006, jump_chance=0, overdispersion=0.02, accident_chance=0)  # finds the mode
_ACCIDENT_ODDS = 0.1  # that a series has any, before its reports are seen
_JUDGED_DAYS, _LEAST_JUDGED_PERIODS = 90, 26  # the last ones, whose likelihood weighs the regimes

_NEWTON_STEPS = 4
_LARGEST_STEP, _LARGEST_LOG_R = 12, 6  # in one of them
_HALF_AN_EVENT, _LEAST_EXPECTED = 0.5, 1e-9  # which keep a ratio of counts finite
_MANY = 30  # events, from which a count's logarithm is as good as normal
_NO_COUNTING = 1e6  # events a day that a series which is no count is taken as, so that counting noise vanishes
_LEAST_PRESSURE = 0.02  # cases that nobody in the data can have caused are imports, and say nothing of R
_SILENT_WEEKDAY = 0.05  # a factor under which a day says nothing of incidence
_LEAST_EARLY_RATE, _MOST_EARLY_RATE = -0.1, 0.5  # a day, between which growth before the data is guessed
_GUESS_SD = 0.5  # of the logarithm of the part of Λ that is so guessed
_SLOPE_SD_SHARE = 0.7  # of the slope's uncertainty, which adds to the level's past the middle of the last period


@dataclass(frozen=True)
class Reproduction:
    """It holds the posterior of log R on each day of the cleaned series, and NaN where that is unknown."""

    mean: Array
    sd: Array
    incidence: Array  # without the weekday pattern

    @property
    def median(self) -> Array:
        return np.exp(self.mean)

    @property
    def lower(self) -> Array:
        """Give the lower end of the 90% interval of R."""
        return np.exp(self.mean - _EDGE_SDS * self.sd)

    @property
    def upper(self) -> Array:
        return np.exp(self.mean + _EDGE_SDS * self.sd)

    @property
    def probability_growing(self) -> float:
        return float(ndtr(self.mean[-1] / self.sd[-1]))


@dataclass(frozen=True)
class _Periods:
    """It holds the reports' own periods, in events. The last ends with the data, and the first can be cut short."""

    days: int  # in each
    counts: Array  # I
    pressure: Array  # Λ, or 0 where most of the period is unknown
    extra_variance: Array  # of log R, from a guessed Λ or a nowcast I
    noise_share: float  # the part of the noise in I that reaches R


def reproduction(
    cleaned: Cleaned, weights: Array, days: int, sigma: float = 0.0, today_alone: bool = False
) -> Reproduction:
    """Estimate R from the last `days` days. `sigma` is the nowcast's uncertainty of the last level.

    With `today_alone`, only the last day is given, which takes half the time.
    """
    daily = cleaned.daily[-(days + len(weights)) :]
    pattern = past_weekday_factors(daily, cleaned.unit) if cleaned.step == "day" else np.ones(len(daily))
    without_pattern = daily / np.maximum(pattern, _SILENT_WEEKDAY)
    incidence = interpolated(np.where(pattern > _SILENT_WEEKDAY, without_pattern, np.nan))

    events = 1.0 if cleaned.unit else _NO_COUNTING / (incidence.mean() or 1)
    period_days = round(DAYS_IN[cleaned.step])
    periods = _in_periods(daily * events, incidence * events, pattern, weights, period_days, sigma)
    first, shown = (len(periods.counts) - 1, daily[-1:]) if today_alone else (0, daily)
    mean, sd = _by_day(*_posterior(periods, first), period_days, len(shown))
    mean[np.isnan(shown)] = sd[np.isnan(shown)] = np.nan
    return Reproduction(mean[-days:], sd[-days:], incidence[-days:])


def _in_periods(daily: Array, incidence: Array, pattern: Array, weights: Array, days: int, sigma: float) -> _Periods:
    known = np.isfinite(daily)
    lacking_days = -len(daily) % days  # of the first period
    first_days = np.maximum(np.arange(-lacking_days, len(daily), days), 0)

    def summed(values: Array | Mask) -> Array:
        return np.add.reduceat(values, first_days, dtype=float)

    pressure, guessed_share = _pressure(incidence, weights)
    share = noise_share(weights, days) if days > 1 else 1.0
    extra_variance = np.square(_GUESS_SD * summed(guessed_share / days))
    # The nowcast's error is common to the last week's reports, which the smoother takes as independent.
    last_week = max(WEEK // days, 1)
    extra_variance[-last_week:] += share * sigma**2 * last_week
    expected = np.where(summed(known) > days / 2, summed(pressure * pattern * known), 0)
    return _Periods(days, summed(np.where(known, daily, 0)), expected, extra_variance, share)


def _pressure(incidence: Array, weights: Array) -> tuple[Array, Array]:
    """Give Λ, and the share of it that comes from before the data, where the first days' growth is carried back."""
    span = max(min(len(incidence) // 2, WEEK), 1)
    first = incidence[:span].sum() + _HALF_AN_EVENT
    second = incidence[span : 2 * span].sum() + _HALF_AN_EVENT
    rate = min(max(np.log(second / first) / span, _LEAST_EARLY_RATE), _MOST_EARLY_RATE)
    before = first * np.exp(rate * np.arange(-len(weights), 0)) / np.exp(rate * np.arange(span)).sum()

    def caused_by(within_the_data: Array) -> Array:
        return np.convolve(np.concatenate([before, within_the_data]), weights, "valid")[:-1]

    pressure = caused_by(incidence)
    guessed = np.zeros(len(incidence))
    guessed[: len(weights)] = caused_by(guessed[: len(weights)])
    return pressure, guessed / np.maximum(pressure, TINY)


def _posterior(periods: _Periods, first: int) -> tuple[Array, Array]:
    """Give the means and variances of log R and its slope, as [period, 2]. The likelihood is linearised at the mode."""
    judged_from = len(periods.counts) - max(_JUDGED_DAYS // periods.days, _LEAST_JUDGED_PERIODS)
    loose, regimes, prior_odds = _regimes(periods.days, periods.noise_share)
    observed = periods.counts, periods.pressure, periods.extra_variance, periods.noise_share
    at_the_mode = _linearised_at_the_mode(*observed, loose, periods.days)
    return _mixture(*smoothed(*at_the_mode, regimes, periods.days, judged_from, first), prior_odds)


@compiled_across_files
def _linearised_at_the_mode(
    counts: Array, pressure: Array, extra_variance: Array, share: float, loose: Array, period_days: int
) -> tuple[Array, Array]:
    """Find the mode of log R under the loose regime by Newton's method, and linearise the likelihood there."""
    log_r = np.log((counts + _HALF_AN_EVENT) / (pressure + _HALF_AN_EVENT))
    for _ in range(_NEWTON_STEPS):
        seen, noise = _linearised(counts, pressure, extra_variance, share, log_r)
        means, _variances, _likelihoods = smoothed(seen, noise, loose, period_days, len(log_r), 0)
        for period in range(len(log_r)):
            log_r[period] = min(max(means[0, period, 0], -_LARGEST_LOG_R), _LARGEST_LOG_R)
    return _linearised(counts, pressure, extra_variance, share, log_r)


def _mixture(means: Array, variances: Array, log_likelihoods: Array, prior_odds: Array) -> tuple[Array, Array]:
    """Give the means and the variances over all regimes, each weighted by its posterior chance."""
    odds = np.exp(log_likelihoods - log_likelihoods.max()) * prior_odds
    chances, shape = odds / odds.sum(), means.shape[1:]
    mean = (chances @ means.reshape(len(chances), -1)).reshape(shape)
    return mean, (chances @ (variances + np.square(means - mean)).reshape(len(chances), -1)).reshape(shape)


@lru_cache(maxsize=16)
def _regimes(period_days: int, noise_share: float) -> tuple[Array, Array, Array]:
    """Give the loose regime and the grid, as the smoother takes them, and the grid's prior odds.

    Only a day is an accident.
    """
    grid = [regime for regime in _REGIMES if period_days == 1 or not regime.accident_chance]
    rows = np.array([regime._replace(overdispersion=regime.overdispersion * noise_share) for regime in (_LOOSE, *grid)])
    return rows[:1], rows[1:], np.array([_ACCIDENT_ODDS if regime.accident_chance else 1 for regime in grid])


@compiled
def _linearised(
    counts: Array, pressure: Array, extra_variance: Array, share: float, log_r: Array
) -> tuple[Array, Array]:
    """Give what each period shows of log R, and its variance, with Poisson's distribution as normal around `log_r`."""
    seen, variances = np.empty(len(counts)), np.empty(len(counts))
    for period, count in enumerate(counts):
        fitted = max(pressure[period] * np.exp(log_r[period]), _LEAST_EXPECTED)
        if min(fitted, count) > _MANY:
            seen[period] = np.log(count / max(pressure[period], _LEAST_EXPECTED))
        else:
            seen[period] = log_r[period] + min(count / fitted - 1, _LARGEST_STEP)
        variances[period] = share / fitted + extra_variance[period] if pressure[period] > _LEAST_PRESSURE else np.inf
    return seen, variances


def _by_day(means: Array, variances: Array, period_days: int, count: int) -> tuple[Array, Array]:
    """Give the mean and the sd of log R, on lines between the periods' middles, and along its slope after the last."""
    (levels, slopes), (level_sds, slope_sds) = means.T, np.sqrt(variances.T)
    days = np.arange(count)
    periods_to_come = np.arange(len(levels))[::-1]
    middles = days[-1] - period_days * periods_to_come - (period_days - 1) / 2
    past_last_middle = np.maximum(days - middles[-1], 0)
    mean = np.interp(days, middles, levels) + past_last_middle * slopes[-1]
    sd = np.interp(days, middles, level_sds) + _SLOPE_SD_SHARE * past_last_middle * slope_sds[-1]
    return mean, sd
