"""A dataset's signals, region by region, and as rows."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from epifit.data.dataset import Dataset
from epifit.data.series import Reports
from epifit.schemas.surveillance import SignalQuestion, SignalRow
from epifit.support.arrays import Array, significant
from epifit.surveillance.choice import regions_asked, series_asked
from epifit.surveillance.completeness import Delays
from epifit.surveillance.signals.judging import LEAST_DAYS, LEAST_REPORTS, judge

SIGNAL_COLUMNS = tuple(SignalRow.model_fields)
TOO_SHORT = f"It takes {LEAST_REPORTS} earlier reports, over {LEAST_DAYS} days or more, to know what to expect."


@dataclass(frozen=True)
class Signals:
    """Of one series in one region, by report. What cannot be judged is NaN."""

    region: str
    series: str
    reports: Reports
    expected: Array
    thresholds: Array
    p_values: Array
    completeness: Array


class SignalTable:
    """The question is checked at once, and the signals are worked out as they are read."""

    def __init__(self, dataset: Dataset, question: SignalQuestion) -> None:
        self._dataset, self._question = dataset, question.check_order()
        self._regions = regions_asked(dataset, question.region)
        self.series = series_asked(dataset, question.series)
        self._delays = Delays(dataset, question.as_of)
        self._first_day = (question.start or date.min).toordinal()

    @property
    def most_rows(self) -> int:
        last_day = min(self._question.end or date.max, self._question.as_of or date.max).toordinal()
        regions = (self._dataset.regions[region].reports for region in self._regions)
        days = (reports[name].days for reports in regions for name in self.series if name in reports)
        return sum(int(np.count_nonzero((own >= self._first_day) & (own <= last_day))) for own in days)

    def __iter__(self) -> Iterator[Signals]:
        for region in self._regions:
            yield from self.of_region(region)

    def of_region(self, region: str) -> Iterator[Signals]:
        seen = self._dataset.seen(region, self._question.end, self._question.as_of)
        for name in self.series:
            if seen and name in seen.reports and seen.reports[name].days[-1] >= self._first_day:
                yield self.judged(region, name, seen.reports[name], self._first_day)

    def rows(self) -> Iterator[dict[str, Any]]:
        return _rows(self, self._question.alpha)

    def judged(self, region: str, name: str, reports: Reports, first_day: int) -> Signals:
        first = int(reports.days.searchsorted(first_day))
        completeness = self._delays.completeness(region, name, reports)
        verdicts = judge(reports, first, completeness, self._question.alpha, self._question.holidays)
        thresholds = np.floor(verdicts.thresholds) if reports.whole else verdicts.thresholds
        figures = [verdicts.expected, np.minimum(thresholds, reports.ceiling), verdicts.p_values]
        expected, thresholds, p_values, shares = significant(np.array([*figures, completeness.shares[first:]]))
        own = reports.rows(slice(first, None))
        return Signals(region, name, own, np.minimum(expected, reports.ceiling), thresholds, p_values, shares)


def _rows(signals: Iterable[Signals], alpha: float) -> Iterator[dict[str, Any]]:
    for own in signals:
        columns = own.reports.days, own.reports.values, own.expected, own.thresholds, own.p_values, own.completeness
        for day, observed, expected, threshold, p_value, share in zip(*(c.tolist() for c in columns), strict=True):
            is_judged = not math.isnan(p_value)
            yield {
                "region": own.region,
                "date": date.fromordinal(day).isoformat(),
                "series": own.series,
                "observed": observed,
                "expected": expected if is_judged else None,
                "threshold": threshold if is_judged else None,
                "p_value": p_value if is_judged else None,
                "alarm": p_value < alpha if is_judged else None,
                "completeness": share,
                "reason": None if is_judged else TOO_SHORT,
            }
