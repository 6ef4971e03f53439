"""The level, growth and acceleration behind noisy reports.

Log incidence is a Gaussian process whose growth rate drifts smoothly. It is seen through weekly
sums, and through the last days beside the same days a week before, so weekday patterns cancel.
Large, clean counts are followed closely, and small or rough ones are smoothed.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from epifit.arrays import Array
from epifit.forecasting.reports import OFFSET, Reports

_WEEKS = 6
_LAST_DAYS = (1, 2, 4)
_SLOW_DRIFT, _SLOW_DAYS = 0.2, 50.0  # the growth rate's Matérn-3/2 part: deviation per week, and time scale
_FAST_DRIFT, _FAST_DAYS = 0.08, 2.5  # its exponential part
_LATENESS = 0.6  # noise that moves a report to the next day, beside noise that is independent


@dataclass(frozen=True)
class Trend:
    """A value for each day. Rates are changes of the logarithm in a week."""

    correction: Array  # the true level over the reported one, as a logarithm
    growth: Array
    turn: Array  # the change in growth over the last week
    earlier_turn: Array  # and over the two weeks before
    rise: Array  # the change in level over five weeks
    latest: Array  # how far the last three days lie above the week's line, for their weekdays
    roughness: Array  # the variance that reporting adds to the log level
    noise: Array  # with that of counting
    clarity: Array  # near 1 where single days can be trusted, and near 0 where they cannot


def trend_of(reports: Reports) -> Trend:
    daily, sums = reports.daily, reports.sums
    logs = np.log(daily + 1)
    last_days = [
        np.log((daily[:, -n:].sum(axis=1) + OFFSET * n / 7) / (daily[:, -7 - n : -7].sum(axis=1) + OFFSET * n / 7))
        for n in _LAST_DAYS
    ]
    seen = np.column_stack([reports.weekly_growth, *last_days])
    # Days that share one report are equal, and say nothing of the days within the week.
    equal = np.diff(daily[:, -15:]) == 0
    by_day = ~equal[:, [-1, -2, -8, -9]].any(axis=1) & (reports.age >= 10)
    shared = 0.01 * equal.mean(axis=1) * reports.is_count
    jitter = np.minimum(np.square(np.diff(logs[:, -21:] - logs[:, -28:-7])), 1).mean(axis=1) / 28
    counting = 1 / (sums[:, :15:7] @ [0.5, 0.3, 0.2] + OFFSET)
    roughness = 0.25 * jitter + shared
    noise = 1.5 * counting + roughness + 0.001
    states = np.empty((len(daily), 6))
    for rows, size in ((by_day, seen.shape[1]), (~by_day, _WEEKS - 1)):
        whiten, signal, gain = _posterior(size)
        states[rows] = (seen[rows, :size] @ whiten / (signal + noise[rows, None])) @ gain
    week_noise, today, growth, turn, earlier_turn, rise = states.T
    correction = -noise * week_noise
    if not reports.is_count:
        correction += today + np.log((sums[:, 0] + OFFSET) / (7 * reports.level + OFFSET))
    latest = _above_the_week(logs) - seen[:, 0] * 2 / 7
    clarity = 0.004 / (0.004 + counting + jitter + shared)
    return Trend(correction, growth, turn, earlier_turn, rise, latest, roughness, noise, clarity)


def _above_the_week(logs: Array) -> Array:
    """Medians throughout, so that one holiday moves neither the weekday pattern nor the last days."""
    total = np.cumsum(logs, axis=1)
    swing = logs[:, -38:-3] - (total[:, -35:] - total[:, -42:-7]) / 7
    pattern = np.roll(np.sort(swing.reshape(-1, 5, 7), axis=1)[:, 2], -3, axis=1)
    plain = logs[:, -7:] - pattern
    return np.sort(plain[:, -3:], axis=1)[:, 1] - plain.mean(axis=1)


@cache
def _posterior(size: int) -> tuple[Array, Array, Array]:
    """A basis in which the first `size` observations are independent, their signal's variance, and the states' gain."""
    days = 7 * _WEEKS
    apart = np.abs(np.subtract.outer(np.arange(days), np.arange(days)))
    slow = np.sqrt(3) * apart / _SLOW_DAYS
    growth = _SLOW_DRIFT**2 * (1 + slow) * np.exp(-slow) + _FAST_DRIFT**2 * np.exp(-apart / _FAST_DAYS)
    summing = np.tri(days) / 7
    signal = summing @ growth @ summing.T
    noise = 7 * (np.eye(days) + _LATENESS * (2 * np.eye(days) - (apart == 1)))

    def mean(back: int, count: int) -> Array:
        weights = np.zeros(days)
        weights[days - back - count : days - back] = 1 / count
        return weights

    def slope(back: int) -> Array:
        return (mean(back, 1) - mean(back + 3, 1)) * 7 / 3

    weeks = [mean(7 * k, 7) - mean(7 * k + 7, 7) for k in range(_WEEKS - 1)]
    view = np.array([*weeks, *(mean(0, n) - mean(7, n) for n in _LAST_DAYS)][:size])
    root = np.linalg.inv(np.linalg.cholesky(view @ noise @ view.T))
    variances, rotation = np.linalg.eigh(root @ view @ signal @ view.T @ root.T)
    whiten = root.T @ rotation
    states = [mean(0, 1) - mean(0, 7), slope(0), slope(0) - slope(7), slope(7) - slope(21), mean(0, 7) - mean(35, 7)]
    # The first row estimates the last week's noise, per unit of its variance.
    return whiten, variances, (np.vstack([mean(0, 7) @ noise, np.array(states) @ signal]) @ view.T @ whiten).T
