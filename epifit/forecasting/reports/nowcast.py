"""Step 2: what the last reports will become, where the data have revisions.

A report y holds a share p of its final value F, as `ladder.py` has learnt. The periods before it lead one to expect
a final value m, with a variance V. The two are weighed by their precision, as in Bühlmann's credibility:

    F ≈ m + pV (y − pm) / (p²V + W),   where W = p(1 − p)F + s²F² is the variance of y given F.

This is in counts, so a 0 has its say. A large report that is nearly complete gives y/p. A few cases give y + (1 − p)m:
those that are in, and those that are usually still to come. Each corrected value then helps to set the next one's m.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from epifit.data.revisions import Log
from epifit.data.series import Reports
from epifit.forecasting.quantiles import LEVELS
from epifit.forecasting.reports.ladder import Ladder, offset_of
from epifit.support.arrays import Array, Integers

_STUDENT = stdtrit(4, LEVELS) * np.sqrt(0.5)  # revisions have heavy tails; this has variance 1
_LEAST_CREDIBILITY = 0.2  # a last report that counts for less than this beside m is left to the forecast,
_MOSTLY_IN = 0.5  # unless it usually holds this share
_MOST_SET_ASIDE = {"day": 14, "week": 2, "month": 2}  # reports
_LEAST_SHARE = 0.02  # under which a report cannot be scaled up
_SURPRISE = 2.0  # standard deviations, past which it is rather m that is wrong
_ENOUGH_EVENTS, _MOST_CYCLES = 60, 4  # m is a mean over as many weeks or months as hold those events, up to so many
_GROWTH_KEPT = 0.7  # of the last growth, in m
_REMEMBERED_CYCLES = 26  # whose changes give V
_TURN = 3.0  # usual changes; m must not hold back a report that shows an epidemic turning
_LEAST_DRIFT = 0.1  # the share of m by which it is unsure, however steady the past
_PATTERN_DAYS, _PATTERN_EVENTS = 56, 20  # a weekday's factor is read from those days, and shrunk as by those events
_LARGEST_SIGMA = 1.5


@dataclass(frozen=True)
class Nowcast:
    reports: Reports  # with the last values corrected
    variance: Array  # of each value
    counting: Array  # the part of that which is chance in the cases to come, and independent from day to day
    least: Array  # what each will be at least
    offset: float

    def sigma(self, rows: Integers) -> float:
        """Of the logarithm of their sum."""
        shared = np.sqrt(self.variance[rows] - self.counting[rows]).sum()
        total = np.maximum(self.reports.values[rows], 0).sum() + self.offset
        return min(float(np.sqrt(shared**2 + self.counting[rows].sum()) / total), _LARGEST_SIGMA)

    def quantiles(self, rows: Integers) -> Array:
        shifted = np.maximum(self.reports.values[rows, None], 0) + self.offset
        sigmas = np.minimum(np.sqrt(self.variance[rows, None]) / shifted, _LARGEST_SIGMA)
        return np.maximum(shifted * np.exp(sigmas * _STUDENT) - self.offset, self.least[rows, None])


def nowcast(ladder: Ladder, log: Log, reports: Reports) -> Nowcast:
    """`log` has the region's revisions, and `reports` are its values as they stand."""
    shares, share_variances = ladder.shares_in(log).at(ladder.lags(reports.days))
    values, unit = reports.values.copy(), float(reports.whole)
    variances, credibilities = np.zeros(len(values)), np.ones(len(values))
    growing = np.flatnonzero(((shares != 1) | (share_variances > 0)) & (values >= 0))
    cycle = 7 if reports.step == "day" else 1  # reports, of which the weekday pattern cancels
    drift = _drift(values[: growing.min(initial=len(values))], cycle, unit)
    for row in growing.tolist():
        trend = _expected(reports.days[: row + 1], np.maximum(values[:row], 0), cycle, unit)
        expected, growth = trend or (values[row] / max(shares[row], _LEAST_SHARE), 1.0)
        values[row], variances[row], credibilities[row] = _weighed(
            values[row], shares[row], share_variances[row], expected, max(drift, abs(growth)), unit
        )
    only_grows = not (np.diff(log.values)[np.diff(log.days) == 0] < 0).any()
    least = np.maximum(reports.values, 0) * only_grows
    counting = np.minimum(variances, unit * np.maximum(values - reports.values, 0))
    says_little = (credibilities < _LEAST_CREDIBILITY) & (shares < _MOSTLY_IN)
    faint = int(np.cumprod(says_little[::-1]).sum())
    kept = slice(max(len(values) - min(faint, _MOST_SET_ASIDE[reports.step]), 2))
    corrected = replace(reports, values=np.minimum(values, reports.ceiling)).rows(kept)
    return Nowcast(corrected, variances[kept], counting[kept], least[kept], offset_of(log.values))


def _weighed(
    reported: float, share: float, share_variance: float, expected: float, drift: float, unit: float
) -> tuple[float, float, float]:
    """The final value, its variance, and the report's part in it from 0 to 1."""
    scaled_up = reported / max(share, _LEAST_SHARE)
    size = max(expected, scaled_up * (share >= _LEAST_SHARE))
    report_variance = unit * share * abs(1 - share) * size + share_variance * size**2
    prior_variance = unit * expected + (drift * expected) ** 2
    surprise = reported - share * expected
    if share >= _LEAST_SHARE:
        unexplained = surprise**2 - _SURPRISE**2 * (share**2 * prior_variance + report_variance)
        prior_variance += max(unexplained, 0) / share**2
    total_variance = share**2 * prior_variance + report_variance
    if total_variance == 0:
        return max(expected, reported), prior_variance, float(share >= _LEAST_SHARE)
    gain = share * prior_variance / total_variance
    final = max(expected + gain * surprise, reported * (share < 1))
    return final, prior_variance * max(1 - gain * share, 0), gain * share


def _expected(days: Integers, earlier: Array, cycle: int, unit: float) -> tuple[float, float] | None:
    """m for the last of `days`, from the values before it: their recent mean, moved on by some of its growth.

    That growth comes with it.
    """
    if len(earlier) < cycle:
        return None
    window = cycle * _steady_cycles(earlier, cycle, unit)
    recent, before = earlier[-window:].sum() + unit / 2, earlier[-2 * window : -window].sum() + unit / 2
    growth = 0.0
    if len(earlier) >= 2 * window and recent and before:
        growth, noise = np.log(recent / before), unit / recent + unit / before
        growth = np.clip(_GROWTH_KEPT * growth * max(1 - noise / (growth**2 + 1e-12), 0), -1, 1)
    level = recent / window * np.exp(growth * (window + 1) / (2 * window))
    return float(level * (_weekday_factor(days, earlier, unit) if cycle > 1 else 1)), float(growth)


def _steady_cycles(earlier: Array, cycle: int, unit: float) -> int:
    """As many of the last as are needed to hold enough events, if they differ by no more than chance."""
    sums = earlier[::-1][: min(_MOST_CYCLES, len(earlier) // cycle) * cycle].reshape(-1, cycle).sum(axis=1)
    for count in range(1, len(sums)):
        mean = sums[:count].mean()
        differs = abs(sums[count] - mean) > _SURPRISE * np.sqrt((mean + sums[count]) / 2 * (1 + 1 / count))
        if differs or count * mean >= _ENOUGH_EVENTS * unit:
            return count
    return len(sums)


def _weekday_factor(days: Integers, earlier: Array, unit: float) -> float:
    count = min(len(earlier) // 7 * 7, _PATTERN_DAYS)
    values, alike = earlier[-count:], days[-count - 1 : -1] % 7 == days[-1] % 7
    if not (alike.any() and values.any()):
        return 1.0
    cushion = _PATTERN_EVENTS * unit
    return float((values[alike].sum() + cushion) / (values.mean() * alike.sum() + cushion))


def _drift(settled: Array, cycle: int, unit: float) -> float:
    """How far the level may move in a cycle beyond counting noise, as a share of itself."""
    values = np.maximum(settled[-_REMEMBERED_CYCLES * cycle :], 0)
    sums, changes = values[cycle:] + values[:-cycle], values[cycle:] - values[:-cycle]
    if len(sums) < 3 or not sums.any():
        return 1.0
    by_chance = unit * sums.sum() * (1 + _SURPRISE * np.sqrt(2 / len(sums)))
    beyond_chance = max(np.square(changes).sum() - by_chance, 0) / np.square(sums / 2).sum()
    return max(_TURN * float(np.sqrt(beyond_chance)), _LEAST_DRIFT)
