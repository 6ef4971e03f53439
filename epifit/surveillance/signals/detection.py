"""This module gives a dataset's signals, region by region, and as rows."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Any

import numpy as np

from epifit.data.dataset import Dataset
from epifit.data.fields import check_order
from epifit.data.series import TimeSeries
from epifit.data.snapshot import Snapshot
from epifit.preprocessing.delays import Completeness, Delays
from epifit.support.arrays import Array, Integers, Mask, significant
from epifit.surveillance.choice import regions_asked, series_asked
from epifit.surveillance.schemas import SignalQuestion, SignalRow
from epifit.surveillance.signals.episodes import NO_EPISODE, episode_starts, has_ended
from epifit.surveillance.signals.judging import LEAST_DAYS, LEAST_REPORTS, judge

SIGNAL_COLUMNS = tuple(SignalRow.model_fields)
_LOOKED_BACK = 16  # reports at first, and then twice as many each time
_KEPT_DATES = 4096  # since most regions report on the same days
TOO_SHORT = f"It takes {LEAST_REPORTS} earlier reports, over {LEAST_DAYS} days or more, to know what to expect."


@dataclass(frozen=True)
class Signals:
    """It holds the signals of one series in one region, by report. What cannot be judged is NaN."""

    region: str
    series: str
    reports: TimeSeries
    expected: Array
    thresholds: Array
    p_values: Array
    completeness: Array
    episode_starts: Integers


class SignalTable:
    """The question is checked at once, and the signals are worked out as they are read."""

    def __init__(self, dataset: Dataset, question: SignalQuestion) -> None:
        check_order(question.start, question.end)
        self._dataset, self._question = dataset, question
        self._regions = regions_asked(dataset, question.region)
        self.series = series_asked(dataset, question.series)
        self._delays = Delays(Snapshot(dataset, dataset.end, question.as_of))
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

    def judged(self, region: str, name: str, reports: TimeSeries, first_day: int) -> Signals:
        first = int(reports.days.searchsorted(first_day))
        completeness = self._delays.completeness(region, name, reports)
        verdicts = judge(reports, first, completeness, self._question.alpha, self._question.holidays)
        thresholds = np.floor(verdicts.thresholds) if reports.whole else verdicts.thresholds
        figures = [verdicts.expected, np.minimum(thresholds, reports.ceiling), verdicts.p_values]
        expected, thresholds, p_values, shares = significant(np.array([*figures, completeness.shares[first:]]))
        starts = self._episode_starts(reports, completeness, p_values < self._question.alpha)
        own, expected = reports.rows(slice(first, None)), np.minimum(expected, reports.ceiling)
        return Signals(region, name, own, expected, thresholds, p_values, shares, starts)

    def _episode_starts(self, reports: TimeSeries, completeness: Completeness, are_unusual: Mask) -> Integers:
        """Give them for the last reports. Earlier ones are judged as far back as the first episode may reach."""
        asked, alpha, country = len(are_unusual), self._question.alpha, self._question.holidays
        first = len(reports.days) - asked
        while first and are_unusual.any():
            first_unusual = first + int(are_unusual.argmax())
            if has_ended(reports.days, first - 1, first_unusual):
                break
            looked_back = len(are_unusual) - asked
            earlier = max(first - max(looked_back, _LOOKED_BACK), 0)
            before = judge(reports.rows(slice(first)), earlier, completeness.before(first), alpha, country)
            first, are_unusual = earlier, np.append(significant(before.p_values) < alpha, are_unusual)
        return episode_starts(reports.days[first:], are_unusual)[len(are_unusual) - asked :]


@lru_cache(maxsize=_KEPT_DATES)
def _in_iso(day: int) -> str:
    return date.fromordinal(day).isoformat()


def _rows(signals: Iterable[Signals], alpha: float) -> Iterator[dict[str, Any]]:
    for own in signals:
        columns = own.reports.days, own.reports.values, own.expected, own.thresholds, own.p_values, own.completeness
        by_report = zip(*(column.tolist() for column in (*columns, own.episode_starts)), strict=True)
        for day, observed, expected, threshold, p_value, share, episode_start in by_report:
            is_judged = not math.isnan(p_value)
            yield {
                "region": own.region,
                "date": _in_iso(day),
                "series": own.series,
                "observed": observed,
                "expected": expected if is_judged else None,
                "threshold": threshold if is_judged else None,
                "p_value": p_value if is_judged else None,
                "alarm": p_value < alpha if is_judged else None,
                "completeness": share,
                "reason": None if is_judged else TOO_SHORT,
                "episode_start": None if episode_start == NO_EPISODE else _in_iso(episode_start),
            }
