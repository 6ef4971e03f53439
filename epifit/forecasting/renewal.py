"""The mechanistic member: cases renew themselves at a damped Rt, and other series follow cases with a delay.

Both equations are linear, so they hold for 7-day sums as they do for days, and weekday patterns drop out.
Forecasts are changes in the log level, as [day, weeks ahead].
"""

import numpy as np

from epifit.arrays import Array
from epifit.forecasting.reports import OFFSET, Reports
from epifit.forecasting.trend import Trend

WEEKS = 4  # forecast directly; later weeks are extrapolated

_DAMPING = 0.95  # the share of ln Rt that is left after each day
_DAYS_AFTER_CASES = {"new_deaths": 14, "recovered": 14, "hospitalized": 11, "intensive_care": 14, "active": 9}


def _gamma(mean: float, shape: float, days: int) -> Array:
    """Weights for 1 to `days` days back."""
    lag = np.arange(1.0, days + 1)
    weights = lag ** (shape - 1) * np.exp(-shape * lag / mean)
    return weights / weights.sum()


GENERATION = _gamma(mean=5.0, shape=3.0, days=14)


def reproduction_number(growth_per_day: Array) -> Array:
    """Rt from the growth rate, by the Euler-Lotka equation."""
    return 1 / (np.exp(-np.multiply.outer(growth_per_day, np.arange(1, len(GENERATION) + 1))) @ GENERATION)


def renew(reports: Reports, trend: Trend) -> Array:
    """I(t) = R(t) Σ w(s) I(t - s), with ln R(t) shrunk for noise and fading to 0."""
    memory = len(GENERATION)
    path = np.empty((memory + 1 + 7 * WEEKS, len(reports.daily)))
    path[: memory + 1] = reports.sums[:, memory::-1].T + OFFSET
    log_r = np.log(path[memory] / (GENERATION[::-1] @ path[:memory])) * 0.02 / (0.02 + trend.noise)
    log_r = np.tanh(log_r)
    for day in range(memory + 1, len(path)):
        log_r *= _DAMPING
        path[day] = np.exp(log_r) * (GENERATION[::-1] @ path[day - memory : day])
    return np.log(np.maximum(path[memory + 7 :: 7], OFFSET) / path[memory]).T


def follow(name: str, reports: Reports, trend: Trend, cases: Reports, cases_ahead: Array) -> Array:
    """The delayed cases, past and forecast, times the series' recent ratio to them."""
    delay = _gamma(_DAYS_AFTER_CASES[name], 3.0 if reports.is_count else 1.5, 28)
    past = cases.sums[:, ::-1] + OFFSET
    weeks = np.arange(WEEKS + 1)
    between = np.array([np.interp(np.arange(1, 7 * WEEKS + 1) / 7, weeks, weeks == k) for k in weeks[1:]])
    path = np.hstack([past, past[:, -1:] * np.exp(cases_ahead @ between)])
    today = past.shape[1] - 1
    due = np.column_stack([path[:, day - 28 : day] @ delay[::-1] for day in range(today - 14, path.shape[1], 7)])
    own = (reports.sums if reports.is_count else reports.daily[:, ::-1])[:, 14::-7]
    # The noisier the series, the more weeks its ratio is pooled over.
    pooling = (trend.noise / (trend.noise + 0.02))[:, None] ** [2, 1, 0]
    ratio = ((pooling * own).sum(axis=1) + 0.3) / (pooling * due[:, :3]).sum(axis=1)
    return np.log((ratio[:, None] * due[:, 3:] + OFFSET) / (reports.level[:, None] + OFFSET))
