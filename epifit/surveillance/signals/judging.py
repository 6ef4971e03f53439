"""This module judges one series' signals.

A report is judged by a model that was fitted before it, and has followed the reports since.
"""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from epifit.data.kinds import adds_up
from epifit.data.periods import DAYS_IN, YEAR
from epifit.data.series import TimeSeries
from epifit.preprocessing.delays import Completeness
from epifit.support.arrays import Array
from epifit.surveillance.signals.one_step import one_step_predictions
from epifit.surveillance.signals.p_values import Distributions
from epifit.surveillance.signals.stretch import Stretch

LEAST_REPORTS, LEAST_DAYS = 8, 14  # of history

_MOST_DAYS, _MOST_REPORTS = round(10 * YEAR), 1500  # of history
_SETTLED_YEARS = 3.5  # of history, from which the model is fitted once a year. With half as many, it is four times
_KEPT_LENGTHS = 16  # of history, since most regions share one
_SPARSE = 0.2  # the share of zeros from which a rate's smallest value is taken to be one event
_EVENTS_IN_SMALLEST = 1e4  # otherwise, which is so many that the distribution is in effect a gamma distribution


@dataclass(frozen=True)
class Verdicts:
    """It holds the verdicts by report, and NaN where the history is too short."""

    expected: Array
    thresholds: Array
    p_values: Array


def judge(reports: TimeSeries, first: int, completeness: Completeness, alpha: float, country: str | None) -> Verdicts:
    """Judge the reports from row `first` on."""
    exposures = completeness.shares * (reports.spans if adds_up(reports.kind) else 1)
    doubts = completeness.variances / np.square(completeness.shares)
    events = np.full(len(reports.days), np.nan)  # what one adds to each report that is judged

    by_block = []
    for fitted_at, stop in _blocks(reports, first):
        start = max(int(reports.days.searchsorted(reports.days[fitted_at] - _MOST_DAYS)), fitted_at - _MOST_REPORTS)
        known = fitted_at - start
        if known < LEAST_REPORTS or reports.days[fitted_at] - reports.days[start] < LEAST_DAYS:
            continue
        rows, history = slice(start, stop), reports.rows(slice(start, fitted_at))
        event = events[fitted_at:stop] = _one_event(history)
        counts = np.maximum(reports.values[rows], 0) / event
        by_report = reports.days[rows], reports.spans[rows], counts, exposures[rows], doubts[rows]
        by_block.append(one_step_predictions(Stretch(*by_report, known, history.step, adds_up(reports.kind)), country))

    expected, thresholds, p_values = np.full((3, len(reports.days)), np.nan)
    if by_block:
        judged = np.flatnonzero(np.isfinite(events))
        distributions, asked = Distributions.joined(by_block, judged >= first), judged[judged >= first]
        expected[asked] = events[asked] * distributions.means
        thresholds[asked] = events[asked] * distributions.thresholds(alpha)
        p_values[asked] = distributions.p_values(np.maximum(reports.values[asked], 0) / events[asked])
    return Verdicts(expected[first:], thresholds[first:], p_values[first:])


def _blocks(reports: TimeSeries, first: int) -> Iterator[tuple[int, int]]:
    """Give the rows that share a fit. They depend on the length of the history alone, and not on `first`."""
    first_step = reports.rows(slice(LEAST_REPORTS)).step  # which later reports do not change
    fits = _rows_of_fits(len(reports.days), int(YEAR / DAYS_IN[first_step]))
    return pairwise(fits[bisect_right(fits, first) - 1 :])


@lru_cache(maxsize=_KEPT_LENGTHS)
def _rows_of_fits(reports: int, year: int) -> list[int]:
    """Give each row at which the model is fitted, and then the number of reports."""
    rows = [0]
    while rows[-1] < reports:
        maturity = min(rows[-1] / (_SETTLED_YEARS * year), 1)
        rows.append(min(rows[-1] + max(int(year * maturity**2), 1), reports))
    return rows


def _one_event(history: TimeSeries) -> float:
    """Say what one event adds to a value, as the history alone shows it."""
    if history.kind == "count" and history.whole:
        return 1.0
    values = history.values
    positive = values[values > 0]
    if not len(positive):
        return 1.0
    is_sparse = len(positive) <= (1 - _SPARSE) * len(values)
    return float(positive.min()) / (1 if is_sparse else _EVENTS_IN_SMALLEST)
