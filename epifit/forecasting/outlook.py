"""One series' forecast day by day, from which daily, weekly and cumulative quantiles are read."""

from dataclasses import dataclass

import numpy as np

from epifit.arrays import Array
from epifit.forecasting.members import Combination
from epifit.forecasting.quantiles import quantiles
from epifit.forecasting.renewal import WEEKS
from epifit.forecasting.reports import OFFSET, Reports
from epifit.forecasting.spread import ErrorHistory, Spread, prior_for

_LATER_DAMPING = 0.6  # the share of a week's change that the next week keeps, past the weeks forecast directly
_MOST_ERROR = 2.0


@dataclass(frozen=True)
class Outlook:
    """Arrays have an entry for each day after the origin, in whole weeks."""

    is_count: bool
    smooth: Array  # the median, without the weekday pattern
    pattern: Array  # the weekday's factor, with any overdue reports
    error: Array  # s of a week's value around that day, or of a stock on it
    dispersion: Array
    day_noise: float  # what a single day adds to s²
    skew: float

    def daily(self, own: Array | None = None) -> Array:
        """`own` is another model's path, to be the median in place of `smooth`."""
        median, towards = self._centres(own)
        if not self.is_count:
            return quantiles(median, self.error, self.dispersion, self.skew, towards)
        # What a week's φ has beyond Poisson noise is error in the week's level, which its days share in proportion.
        own_noise = np.minimum(self.dispersion, 1)
        shared = (self.dispersion - own_noise) / (7 * self.smooth + OFFSET)
        return quantiles(median, np.sqrt(self.error**2 + shared + self.day_noise), own_noise, self.skew, towards)

    def weekly(self, own: Array | None = None) -> Array:
        """Quantiles of each week's sum, or of a stock on its last day."""
        if not self.is_count:
            return self.daily(own)[6::7]
        median, towards = (path.reshape(-1, 7).sum(axis=1) for path in self._centres(own))
        return quantiles(median, self.error[3::7], self.dispersion[3::7], self.skew, towards)

    def accumulated(self, own: Array) -> Array:
        """Quantiles of the sum from the origin to each day. Errors in the trend persist, so they add up in full."""
        median, towards = self._centres(own)
        error = np.cumsum((towards + 1e-9) * self.error) / np.cumsum(towards + 1e-9)
        error = np.sqrt(error**2 + self.day_noise / np.arange(1, len(error) + 1) ** 2)
        sums = quantiles(median.cumsum(), error, self.dispersion, self.skew, towards.cumsum())
        return np.maximum.accumulate(sums, axis=0)

    def _centres(self, own: Array | None) -> tuple[Array, Array]:
        return (self.smooth if own is None else own) * self.pattern, self.smooth * self.pattern


def outlook_of(name: str, combination: Combination, weeks: int) -> Outlook:
    reports = combination.signal.reports
    history = ErrorHistory(combination, prior_for(name, combination))
    spread = history.spread(len(reports.lag) - 1)
    # The members count from the last report. Days since then that are missing, and not zero, have already passed.
    passed = 0 if np.isfinite(reports.published[-1]) else int(reports.lag[-1])
    changes, error = _extended(combination.forecast[-1], spread, max(weeks + 1 + passed // 7, WEEKS))
    levels = np.maximum((reports.level[-1] + OFFSET) * np.exp(changes) - OFFSET, 0.05)
    days, ends = np.arange(1.0, 7 * len(levels) + 1), 7.0 * np.arange(len(levels) + 1)
    logs = np.log([max(reports.level[-1], 0.05), *levels])
    kept = slice(passed, passed + 7 * weeks)
    dispersion = np.full(7 * weeks, spread.dispersion)
    if not reports.is_count:
        early = np.minimum(days[kept] / 7, 1)
        smooth = np.exp(np.interp(days, ends, np.logaddexp(logs, 0))) - 1
        error = np.interp(days, ends[1:], error)[kept] * early**0.7
        return Outlook(
            False, np.maximum(smooth[kept], 0), np.ones(7 * weeks), error, dispersion * early, 0.0, spread.skew
        )
    shares, day_noise = _weekdays(reports)
    pattern = np.resize(shares, 7 * weeks)
    smooth = np.exp(np.interp(days, ends - 3, logs))
    seen = (smooth * np.resize(np.roll(shares, passed), len(days))).reshape(-1, 7).sum(axis=1)
    smooth *= np.repeat(levels / seen, 7)
    if weeks:  # overdue reports come with the first day that usually has one
        first = int(np.argmax(pattern > 0.5))
        pattern[first] += max(history.medians[-1, 0] - levels[0], 0) / smooth[kept][first]
    error = np.interp(days, ends - 3, [0.4 * error[0], *error])[kept]
    return Outlook(True, smooth[kept], pattern, error, dispersion, day_noise, spread.skew)


def _extended(changes: Array, spread: Spread, weeks: int) -> tuple[Array, Array]:
    later = np.arange(1, weeks - WEEKS + 1)
    drift = (changes[-1] - changes[-2]) * np.cumsum(_LATER_DAMPING**later)
    error = np.concatenate([spread.error, spread.error[-1] * (1 + later / WEEKS) ** 0.7])
    return np.concatenate([changes, changes[-1] + drift]), np.minimum(error, _MOST_ERROR)


def _weekdays(reports: Reports) -> tuple[Array, float]:
    """The next seven days' factors, as published over the last five weeks, and the variance that they leave."""
    days = np.maximum(np.concatenate([np.full(35, np.nan), reports.published])[-35:], 0).reshape(5, 7)
    days = days[np.isfinite(days).all(axis=1) & (np.nansum(days, axis=1) > 0)]
    if not len(days):
        return np.ones(7), 0.05
    mean = days.mean(axis=1, keepdims=True)
    factors = days / mean
    usual = np.median(factors, axis=0) if mean.min() > 20 and np.median(factors, axis=0).any() else factors.mean(axis=0)
    # Shrunk as James and Stein would: what chance alone could give to so few events is no pattern.
    trust = max(1 - 1.3 * 7 / days.sum() / max(np.var(usual / usual.mean()), 1e-9), 0)
    shares = trust * usual / usual.mean() + 1 - trust
    expected = shares * mean + 0.5
    left = np.minimum(np.square(np.log((days + 0.5) / expected)), 2) - 1 / expected
    return shares, float((max(left.mean(), 0) * len(days) + 0.03) / max(len(days) - 1, 1))
