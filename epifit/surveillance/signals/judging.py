"""One series' signals. A report is judged by a model that was fitted before it, and has followed the reports since."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from epifit.data.kinds import adds_up
from epifit.data.periods import YEAR
from epifit.data.series import Reports
from epifit.support.arrays import Array
from epifit.surveillance.completeness import Completeness
from epifit.surveillance.signals.foresight import Stretch, foreseen

LEAST_REPORTS, LEAST_DAYS = 8, 14  # of history

_MOST_DAYS, _MOST_REPORTS = round(10 * YEAR), 1500  # of history
_FITS_A_DOUBLING = 24  # of the history's length
_SPARSE = 0.2  # the share of zeros from which a rate's smallest value is taken to be one event
_EVENTS_IN_SMALLEST = 1e4  # otherwise, which is so many that the law is in effect a gamma law


@dataclass(frozen=True)
class Verdicts:
    """By report, and NaN where the history is too short."""

    expected: Array
    thresholds: Array
    p_values: Array


def judge(reports: Reports, first: int, completeness: Completeness, alpha: float, country: str | None) -> Verdicts:
    """The reports from row `first` on."""
    expected, thresholds, p_values = np.full((3, len(reports.days)), np.nan)
    exposures = completeness.shares * (reports.spans if adds_up(reports.kind) else 1)
    doubts = completeness.variances / np.square(completeness.shares)
    for fitted_at, stop in _blocks(first, len(reports.days)):
        start = max(int(np.searchsorted(reports.days, reports.days[fitted_at] - _MOST_DAYS)), fitted_at - _MOST_REPORTS)
        if fitted_at - start < LEAST_REPORTS or reports.days[fitted_at] - reports.days[start] < LEAST_DAYS:
            continue
        rows, later = slice(start, stop), slice(fitted_at, stop)
        event = _one_event(reports.rows(slice(start, fitted_at)))
        counts = np.maximum(reports.values[rows], 0) / event
        known = fitted_at - start
        days, spans = reports.days[rows], reports.spans[rows]
        stretch = Stretch(days, spans, counts, exposures[rows], doubts[rows], known, adds_up(reports.kind))
        laws = foreseen(stretch, country)
        expected[later] = event * laws.means
        thresholds[later] = event * laws.thresholds(alpha)
        p_values[later] = laws.p_values(counts[known:])
    return Verdicts(expected[first:], thresholds[first:], p_values[first:])


def _blocks(first: int, stop: int) -> Iterator[tuple[int, int]]:
    """The rows that share a fit. They depend on the length of the history alone, and not on which are asked for."""
    row = first - first % _stride(first)
    while row < stop:
        yield row, min(row + _stride(row), stop)
        row += _stride(row)


def _stride(row: int) -> int:
    doublings = max(min(row, _MOST_REPORTS) // _FITS_A_DOUBLING, 1).bit_length() - 1
    return 2**doublings


def _one_event(history: Reports) -> float:
    """What one event adds to a value."""
    positive = history.values[history.values > 0]
    if not len(positive) or (history.kind == "count" and history.whole):
        return 1.0
    is_sparse = len(positive) <= (1 - _SPARSE) * len(history.values)
    return float(positive.min()) / (1 if is_sparse else _EVENTS_IN_SMALLEST)
