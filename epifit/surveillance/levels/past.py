"""Levels come from the past seasons that were well reported, are over, and were not odd."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epifit.data.periods import DAYS_IN, WEEK, YEAR
from epifit.preprocessing.seasons import PeriodValues, Years
from epifit.support.arrays import Integers
from epifit.support.statistics import median
from epifit.surveillance.levels import mem

UNLIKE = 5.0  # the factor on the usual peak, up or down, from which a season is odd

_SETTLED_DAYS = 13 * WEEK  # after a peak, from which its season can count
_CORE_DAYS = 10 * WEEK  # on each side of the usual peak
_CORE_REPORTED = 0.7  # the share of those that must have reports
_REAL_EPIDEMIC = 0.5  # of the usual peak
_FAR_ABOVE = 3.0  # times every other season's peak, from which one is odd too
_RARE = 0.2  # the share of seasons that can be far too high. More are a pattern, such as a cycle of two years
_LEAST_OTHERS = 3  # seasons, beside which one can be called far too high


@dataclass(frozen=True)
class PastSeason:
    number: int
    ends: Integers
    season: mem.SeasonValues

    @cached_property
    def peak(self) -> float:
        return float(self.season.values.max())

    @property
    def peak_day(self) -> int:
        return int(self.ends[self.season.values.argmax()])


def well_reported(years: Years, periods: PeriodValues) -> Iterator[PastSeason]:
    """Give the seasons whose peak cannot well have been missed."""
    middles, period_days = periods.middles, DAYS_IN[periods.step]
    numbers = years.numbers_of(middles)
    in_core = np.abs(middles - years.usual_peak(0) - numbers * YEAR) <= _CORE_DAYS
    for number in range(numbers[0], numbers[-1] + 1):
        own = slice(*numbers.searchsorted([number, number + 1]))
        if np.count_nonzero(in_core[own]) * period_days >= _CORE_REPORTED * 2 * _CORE_DAYS:
            yield PastSeason(number, periods.ends[own], mem.SeasonValues(periods.values[own], period_days / WEEK))


def over(seasons: list[PastSeason], years: Years, today: int, last_day: int) -> list[PastSeason]:
    """Drop the one that is under way: its peak is recent, its epidemic goes on, or a late one may yet come."""
    settled = [each for each in seasons if today - each.peak_day >= _SETTLED_DAYS]
    if not settled or settled[-1].number < years.number_of(last_day):
        return settled
    *earlier, last = settled
    has_ended = last.season.epidemic.stop < len(last.ends)
    was_real = bool(earlier) and last.peak >= _REAL_EPIDEMIC * median(np.array([each.peak for each in earlier]))
    is_too_late = last_day - years.usual_peak(last.number) >= _SETTLED_DAYS
    return settled if has_ended and (was_real or is_too_late) else earlier


def odd_ones(seasons: list[PastSeason]) -> tuple[list[PastSeason], list[PastSeason]]:
    """Give those that were nearly empty, and those that were far above the others."""
    peaks = sorted(each.peak for each in seasons if each.peak > 0)
    usual = peaks[len(peaks) // 2] if peaks else np.inf  # the higher of two middle ones, since empty years come in runs
    empty = [each for each in seasons if each.peak < usual / UNLIKE]
    peaks = [peak for peak in peaks if peak >= usual / UNLIKE]
    if len(peaks) <= _LEAST_OTHERS:
        return empty, []
    limit = max(min(UNLIKE * usual, _FAR_ABOVE * peaks[-2]), peaks[_LEAST_OTHERS - 1])
    far_above = [each for each in seasons if each.peak > limit]
    return empty, far_above if len(far_above) <= max(_RARE * len(seasons), 1) else []
