"""A nowcast says what the last reports will become, where the data have revisions.

A report y holds a share p of its final value F, as `ladder.py` has learnt. The periods before it lead one to expect
a final value m, with a variance V (`expectation.py`). The two are weighed by their precision, as in Bühlmann's
credibility:

    F ≈ m + pV (y − pm) / (p²V + W),   where W = p(1 − p)F + s²F² is the variance of y given F.

This is in counts, so a 0 has its say. A large report that is nearly complete gives y/p. A few cases give y + (1 − p)m:
those that are in, and those that are usually still to come. Each corrected value then helps to set the next one's m.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from epifit.data.ladder import Ladder, offset_of
from epifit.data.periods import WEEK
from epifit.data.series import TimeSeries
from epifit.data.vintages import Vintages
from epifit.preprocessing.expectation import drift_of, expectation
from epifit.support.arrays import Array, Integers, trailing

_FREEDOM = 4  # of a Student-t distribution, since revisions have heavy tails
_STUDENT_SD = np.sqrt(_FREEDOM / (_FREEDOM - 2))
_LEAST_CREDIBILITY = 0.2  # a last report that counts for less than this beside m is left to the forecast,
_MOSTLY_IN = 0.5  # unless it usually holds this share
_MOST_SET_ASIDE = {"day": 14, "week": 2, "month": 2}  # reports
_LEAST_KEPT = 2  # reports
_LEAST_SHARE = 0.02  # under which a report cannot be scaled up
_SURPRISE = 2.0  # standard deviations, past which it is rather m that is wrong
_LARGEST_SIGMA = 1.5  # of a logarithm
_UNKNOWN_GROWTH = 1.0  # of the logarithm, before a first report


@dataclass(frozen=True)
class Nowcast:
    reports: TimeSeries  # with the last values corrected
    variance: Array  # of each value
    counting: Array  # the part of that which is chance in the cases to come, and independent from day to day
    least: Array  # what each will be at least
    offset: float  # which keeps the logarithm of 0 finite

    def sigma(self, rows: Integers) -> float:
        """Give the sd of the logarithm of their sum. But for counting noise, their errors all go the same way."""
        shared_sd = np.sqrt(self.variance[rows] - self.counting[rows]).sum()
        sd = np.sqrt(shared_sd**2 + self.counting[rows].sum())
        total = np.maximum(self.reports.values[rows], 0).sum() + self.offset
        return min(float(sd / total), _LARGEST_SIGMA)

    def quantiles(self, rows: Integers, levels: Sequence[float]) -> Array:
        """Give the quantiles of their final values, as [report, level]."""
        medians = np.maximum(self.reports.values[rows, None], 0) + self.offset
        sigmas = np.minimum(np.sqrt(self.variance[rows, None]) / medians, _LARGEST_SIGMA)
        scores = stdtrit(_FREEDOM, levels) / _STUDENT_SD
        return np.maximum(medians * np.exp(sigmas * scores) - self.offset, self.least[rows, None])


class _Report(NamedTuple):
    value: float  # y
    share: float  # p
    share_variance: float  # s²

    @property
    def scaled_up(self) -> float:
        return self.value / max(self.share, _LEAST_SHARE)


class _Final(NamedTuple):
    value: float  # F
    variance: float
    credibility: float  # the report's part in it, from 0 to 1


def nowcast(ladder: Ladder, log: Vintages, reports: TimeSeries) -> Nowcast:
    """`log` has the region's revisions, and `reports` are its values as they stand."""
    shares, share_variances = ladder.shares_in(log).at(ladder.lags(reports.days))
    values, variances, credibilities = _final_values(reports, shares, share_variances)

    still_to_come = np.maximum(values - reports.values, 0)
    counting = np.minimum(variances, reports.whole * still_to_come)
    least = np.maximum(reports.values, 0) * _only_grows(log)

    says_little = (credibilities < _LEAST_CREDIBILITY) & (shares < _MOSTLY_IN)
    set_aside = min(trailing(says_little), _MOST_SET_ASIDE[reports.step])
    kept = slice(max(len(values) - set_aside, _LEAST_KEPT))
    corrected = replace(reports, values=np.minimum(values, reports.ceiling)).rows(kept)
    return Nowcast(corrected, variances[kept], counting[kept], least[kept], offset_of(log.values))


def _only_grows(log: Vintages) -> bool:
    """Say whether no report has ever been revised downwards."""
    is_a_revision = np.diff(log.days) == 0
    return not (np.diff(log.values)[is_a_revision] < 0).any()


def _final_values(reports: TimeSeries, shares: Array, share_variances: Array) -> tuple[Array, Array, Array]:
    """Give the three parts of `_Final`, for each report. They are worked out from the oldest that can still change."""
    values, unit = reports.values.copy(), float(reports.whole)
    variances, credibilities = np.zeros(len(values)), np.ones(len(values))
    can_change = np.flatnonzero(((shares != 1) | (share_variances > 0)) & (values >= 0))
    cycle = WEEK if reports.step == "day" else 1
    settled = values[: can_change.min(initial=len(values))]
    usual_drift = drift_of(settled, cycle, unit)
    for row in can_change.tolist():
        report = _Report(values[row], shares[row], share_variances[row])
        trend = expectation(reports.days[: row + 1], np.maximum(values[:row], 0), cycle, unit)
        expected, growth = trend or (report.scaled_up, _UNKNOWN_GROWTH)
        drift = max(usual_drift, abs(growth))
        values[row], variances[row], credibilities[row] = _weighed(report, expected, drift, unit)
    return values, variances, credibilities


def _weighed(report: _Report, expected: float, drift: float, unit: float) -> _Final:
    """Apply the equation above.

    `expected` is m, and it is unsure by the share `drift` of itself besides counting noise.
    """
    share, can_be_scaled = report.share, report.share >= _LEAST_SHARE
    size = max(expected, report.scaled_up) if can_be_scaled else expected  # F, as far as W needs it
    report_variance = unit * share * abs(1 - share) * size + report.share_variance * size**2
    prior_variance = unit * expected + (drift * expected) ** 2
    surprise = report.value - share * expected
    if can_be_scaled:
        unexplained = surprise**2 - _SURPRISE**2 * (share**2 * prior_variance + report_variance)
        prior_variance += max(unexplained, 0) / share**2
    total_variance = share**2 * prior_variance + report_variance
    if total_variance == 0:
        return _Final(max(expected, report.value), prior_variance, float(can_be_scaled))
    gain = share * prior_variance / total_variance
    at_least = report.value if share < 1 else 0.0
    credibility = gain * share
    return _Final(max(expected + gain * surprise, at_least), prior_variance * max(1 - credibility, 0), credibility)
