"""One series' signals. A report is judged by a model that was fitted before it, and has followed the reports since."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from epifit.data.kinds import adds_up
from epifit.data.periods import YEAR
from epifit.data.series import Reports
from epifit.support.arrays import Array
from epifit.surveillance.completeness import Completeness
from epifit.surveillance.signals.evidence import Laws
from epifit.surveillance.signals.foresight import Stretch, foreseen

LEAST_REPORTS, LEAST_DAYS = 8, 14  # of history

_MOST_DAYS, _MOST_REPORTS = round(10 * YEAR), 1500  # of history
_HISTORY_A_STRIDE = 20  # the model is fitted again each time that the history has grown by a twentieth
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
    exposures = completeness.shares * (reports.spans if adds_up(reports.kind) else 1)
    doubts = completeness.variances / np.square(completeness.shares)
    events = np.full(len(reports.days), np.nan)  # what one adds to each report that is judged
    laws_by_block = []
    for fitted_at, stop in _blocks(first, len(reports.days)):
        start = max(int(reports.days.searchsorted(reports.days[fitted_at] - _MOST_DAYS)), fitted_at - _MOST_REPORTS)
        known = fitted_at - start
        if known < LEAST_REPORTS or reports.days[fitted_at] - reports.days[start] < LEAST_DAYS:
            continue
        rows = slice(start, stop)
        event = events[fitted_at:stop] = _one_event(reports, slice(start, fitted_at))
        counts = np.maximum(reports.values[rows], 0) / event
        days, spans = reports.days[rows], reports.spans[rows]
        stretch = Stretch(days, spans, counts, exposures[rows], doubts[rows], known, adds_up(reports.kind))
        laws_by_block.append(foreseen(stretch, country))

    expected, thresholds, p_values = np.full((3, len(reports.days)), np.nan)
    if laws_by_block:
        laws, judged = Laws.joined(laws_by_block), np.isfinite(events)
        expected[judged] = events[judged] * laws.means
        thresholds[judged] = events[judged] * laws.thresholds(alpha)
        p_values[judged] = laws.p_values(np.maximum(reports.values[judged], 0) / events[judged])
    return Verdicts(expected[first:], thresholds[first:], p_values[first:])


def _blocks(first: int, stop: int) -> Iterator[tuple[int, int]]:
    """The rows that share a fit. They depend on the length of the history alone, and not on which are asked for."""
    row = 0
    while row < stop:
        following = row + max(min(row, _MOST_REPORTS) // _HISTORY_A_STRIDE, 1)
        if following > first:
            yield row, min(following, stop)
        row = following


def _one_event(reports: Reports, history: slice) -> float:
    """What one event adds to a value, as the history alone shows it."""
    if reports.kind == "count" and (reports.whole or reports.rows(history).whole):
        return 1.0
    values = reports.values[history]
    positive = values[values > 0]
    if not len(positive):
        return 1.0
    is_sparse = len(positive) <= (1 - _SPARSE) * len(values)
    return float(positive.min()) / (1 if is_sparse else _EVENTS_IN_SMALLEST)
