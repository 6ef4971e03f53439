"""What was known of a series on each past day, with the accidents of reporting taken out.

Every row is made from its own day's past alone. Forecasts from past rows are therefore honest,
and their errors include what late and lumpy reports did to them at the time.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epifit.arrays import Array, Integers, Mask, compiled

OFFSET = 2.0  # added to a level before its logarithm is taken
WINDOW = 49  # days that each row looks back
_LONGEST_SILENCE = 22  # days; a longer run of zeros is believed
_UNLIKELY_ZEROS = 8.0  # a run of zeros where this many events were due is a run without reports
_LONG_SPAN = 5  # days; a report that covers as many is most of a week
_DUMP = 2.5  # a day this many times its expectation holds old cases


@dataclass(frozen=True)
class Reports:
    """A row for each day. `daily[t]` ends with the last report on or before day t, which is `lag[t]` days old."""

    daily: Array
    lag: Integers
    reported: Array  # as published: the week's sum of a count, or the day's stock
    published: Array  # each single day's own figure
    age: Integers  # days since the first report
    is_count: bool

    @cached_property
    def sums(self) -> Array:
        """[day, days back]: the sum of the 7 days that end there."""
        total = np.concatenate([np.zeros((len(self.daily), 1)), self.daily.cumsum(axis=1)], axis=1)
        return np.maximum(total[:, 7:] - total[:, :-7], 0)[:, ::-1]

    @cached_property
    def level(self) -> Array:
        """What is forecast, as it stood on each day: the week's sum of a count, or the value of a stock."""
        return self.sums[:, 0] if self.is_count else self.daily[:, -1]

    @cached_property
    def weekly_growth(self) -> Array:
        """[day, weeks back]: the change in the log of the 7-day sum."""
        return -np.diff(np.log(self.sums[:, :42:7] + OFFSET))

    @cached_property
    def weight(self) -> Array:
        """How many weeks of fresh evidence each row is: none on a day without a report."""
        before = np.concatenate([[0], self.lag[:-1]])
        return np.where((self.lag == 0) & (self.age >= 13), np.minimum(before + 1, 7) / 7, 0.0)


def reports_of(daily: Array, is_count: bool) -> Reports:
    if not is_count:
        return Reports(*_stock_rows(daily), daily, daily, _ages(daily), is_count=False)
    week = np.convolve(daily, np.ones(7))[: len(daily)]
    return Reports(*_count_rows(daily, np.isfinite(daily)), week, daily, _ages(daily), is_count=True)


def _ages(values: Array) -> Integers:
    return np.arange(len(values)) - int(np.argmax(np.isfinite(values)))


@compiled
def _last_report(counts: Array, today: int) -> int:
    last = today
    while last > 0 and np.isnan(counts[last]):
        last -= 1
    busy = last
    while busy > 0 and not counts[busy] > 0 and last - busy <= _LONGEST_SILENCE:
        busy -= 1
    recent = earlier = 0.0
    for back in range(min(35, busy + 1)):
        if counts[busy - back] > 0:
            recent += counts[busy - back] * (back < 7)
            earlier += counts[busy - back] * (back >= 7)
    due = (last - busy) * min(recent, earlier / 2) / 7  # one lone dump makes nothing due
    # Even a few cases can be awaited, if these weekdays have had no report for three weeks.
    habit = last - busy < 7 and busy >= 21 and recent + earlier >= 2.5 * _UNLIKELY_ZEROS
    for day in range(busy + 1, last + 1):
        habit = habit and not (counts[day - 7] > 0 or counts[day - 14] > 0 or counts[day - 21] > 0)
    return busy if habit or (last - busy <= _LONGEST_SILENCE and due > _UNLIKELY_ZEROS) else last


@compiled
def _count_rows(counts: Array, covered: Mask) -> tuple[Array, Integers]:
    rows, lags = np.empty((len(counts), WINDOW)), np.empty(len(counts), np.int64)
    even, spans = _spread(counts, covered)
    scratch = np.empty(WINDOW)
    for today in range(len(counts)):
        last = _last_report(counts, today)
        lags[today] = today - last
        row = rows[today]
        for i in range(WINDOW):
            day = last - WINDOW + 1 + i
            # A report after `last` must not reach back into this row.
            row[i] = np.nan if day < 0 else even[day] if spans[day, 1] <= last else counts[day]
        _fill(row)
        for i in range(max(WINDOW + 13 - last, 7), WINDOW):
            day = last - WINDOW + 1 + i
            span = spans[day, 1] - spans[day, 0] + 1 if spans[day, 1] <= last else 1
            if row[i] > 10 and row[i] > 1.5 * row[i - 7]:
                _trim(row, i, span, _sustained(even, spans, day, last), scratch)
            elif span >= _LONG_SPAN and row[i - 7] > 10 and row[i] < row[i - 7] / 4:
                row[i] = row[i - 7] / _DUMP  # a week's report that has swallowed a correction
    return rows, lags


@compiled
def _spread(counts: Array, covered: Mask) -> tuple[Array, Integers]:
    """Share each report evenly with the silent days before it. A negative one tells nothing of its days."""
    even, spans = np.empty(len(counts)), np.empty((len(counts), 2), np.int64)
    for day in range(len(counts)):
        first = day
        if not np.isnan(counts[day]):
            while first > 0 and covered[first - 1] and np.isnan(counts[first - 1]):
                first -= 1
            quiet = first
            while quiet > 0 and covered[quiet - 1] and not abs(counts[quiet - 1]) > 0:
                quiet -= 1
            if abs(counts[day]) >= 5 and day - quiet <= _LONGEST_SILENCE:
                first = quiet
        for own in range(first, day + 1):
            even[own] = counts[day] / (day - first + 1) if counts[day] >= 0 else np.nan
            spans[own, 0], spans[own, 1] = first, day
    return even, spans


@compiled
def _fill(row: Array) -> None:
    """Give an unknown day the value of the same weekday nearby, moved by the growth between the two weeks."""
    for i in range(len(row)):
        if not row[i] >= 0:
            row[i] = row[i - 7] * _weekly_ratio(row, i) if i >= 7 else np.nan
    for i in range(len(row) - 1, -1, -1):
        if np.isnan(row[i]):
            if i + 7 < len(row):
                row[i] = row[i + 7] / _weekly_ratio(row, min(i + 14, len(row) - 1))
            else:
                total = count = 0.0
                for value in row:
                    if value >= 0:
                        total, count = total + value, count + 1
                row[i] = total / max(count, 1)


@compiled
def _weekly_ratio(row: Array, around: int) -> float:
    now = before = 3.0
    for i in range(max(around - 6, 7), min(around + 7, len(row))):
        if row[i] >= 0 and row[i - 7] >= 0:
            now, before = now + row[i], before + row[i - 7]
    return min(max(now / before, 0.25), 4.0)


@compiled
def _sustained(even: Array, spans: Integers, day: int, last: int) -> float:
    """The second highest of the two reports on each side. A dump stands alone, and a new outbreak does not."""
    highest = second = 0.0
    for side in range(2):
        near = day
        for _ in range(2):
            near = spans[near, side] + 2 * side - 1
            if near < 0 or near > last or spans[near, 1] > last:
                break
            if even[near] > second:
                highest, second = max(highest, even[near]), min(highest, even[near])
    return second


@compiled
def _trim(row: Array, i: int, span: int, sustained: float, ratios: Array) -> None:
    """Cut a dump of old cases down to what its neighbours and the week before suggest."""
    count = 0
    for j in range(max(i - 6, 7), min(i + 5, len(row))):
        if j != i:
            ratio, k = (row[j] + 1) / (row[j - 7] + 1), count
            while k and ratios[k - 1] > ratio:
                ratios[k] = ratios[k - 1]
                k -= 1
            ratios[k] = ratio
            count += 1
    growth, mean = max(ratios[count // 2], 0.7), 0.0
    for j in range(i - 7, i):
        mean += row[j] / 7
    expected = max(row[i - 7] * growth, mean * np.sqrt(growth), sustained)
    if i + 7 < len(row):
        expected = max(expected, min(row[i + 7], row[i]) / max(growth, 1.0))
    ceiling = _DUMP * expected + 4 * np.sqrt(expected) + 5
    if row[i] > ceiling:
        # A whole week's jump may well be real. A day's is replaced by a little over its weekday's value.
        row[i] = max(ceiling, row[i] / 3) if span >= _LONG_SPAN else max(1.1 * row[i - 7] * growth, 0.5 * expected)


@compiled
def _stock_rows(values: Array) -> tuple[Array, Integers]:
    """Gaps are interpolated, and a jump such as a purge of closed cases moves the level and not the growth."""
    days = len(values)
    rows, lags, changes = np.zeros((days, WINDOW)), np.zeros(days, np.int64), np.zeros(days)
    last, first, typical = -1, -1, 0.1
    for today in range(days):
        if not np.isnan(values[today]):
            if last >= 0:
                change = np.log((values[today] + 1) / (values[last] + 1)) / (today - last)
                most = 5 * typical + 0.05 + 2 / np.sqrt(values[last] + 1)
                change = min(max(change, -most), most)
                typical += 0.1 * (abs(change) - typical)
                for day in range(last + 1, today + 1):
                    changes[day] = change
            last, first = today, today if first < 0 else first
        lags[today] = today - last
        if last >= 0:
            value = values[last] + 1
            for back in range(WINDOW):
                rows[today, WINDOW - 1 - back] = max(value - 1, 0.0)
                value *= np.exp(-changes[last - back if last - back > first else min(first + 1 + back % 7, last)])
    return rows, lags
