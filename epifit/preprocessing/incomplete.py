"""Where the data have no revisions, last reports that fall far below a steady trend are set aside.

A shortfall is the logarithm of a report over what the trend leads one to expect, and so is negative.
"""

from dataclasses import replace
from datetime import date

import numpy as np

from epifit.data.periods import WEEK, steps_from
from epifit.preprocessing.cleaned import Cleaned
from epifit.support.arrays import TINY, TRACE, Array, compiled, trailing
from epifit.support.notices import Notice

INCOMPLETE = "incomplete_reports"

_STEADY_DAYS, _LOOKED_AT_DAYS = 14, 7  # the days that show the trend, and the last ones, which are held against it
_STEADY_PERIODS, _MOST_SHORT_PERIODS = 7, 3  # the same in weeks or months
_TREND_PERIODS = 2  # the last of the steady ones, whose growth is carried on
_PLAINLY_SHORT = np.log(0.5)
_SIGMAS = 4.0  # of the steady growth, which a plain shortfall also exceeds
_FIRST_SIGMAS = 1.5  # which the first short week or month exceeds
_LEAST_SHORTFALL = 0.05
_STEEPENING = 1.5  # each shortfall of late reports is so many times the last, where an epidemic's fall is even
_DEEPEST_FALL = 0.01  # a fall to 0 counts as one to this share


def without_incomplete(cleaned: Cleaned, name: str) -> Cleaned:
    """The last report is plainly incomplete if it is under half of what a steady trend leads one to expect."""
    if not cleaned.additive or cleaned.overdue:
        return cleaned
    shortfalls = _short_days(cleaned) if cleaned.step == "day" else _short_periods(cleaned)
    if not len(shortfalls):
        return cleaned
    last = int(steps_from(cleaned.last, cleaned.step, np.array(-len(shortfalls))))
    message = (
        f"The reports of {name} after {date.fromordinal(last)} look incomplete: "
        f"the last is {-np.expm1(shortfalls[-1]):.0%} below a steady trend. "
        "They were set aside. If the fall is real, the forecast is too high."
    )
    return replace(cleaned.until(last), notes=[*cleaned.notes, Notice(code=INCOMPLETE, message=message, series=name)])


def _short_days(cleaned: Cleaned) -> Array:
    """Give the shortfall of each of the last days that are incomplete. Growth is over a week, so weekdays cancel."""
    count = WEEK + _STEADY_DAYS + _LOOKED_AT_DAYS
    values = cleaned.daily[-count:]
    if not _is_usable(values, count, _LOOKED_AT_DAYS):
        return np.empty(0)
    steady, last = np.split(_growth(values, WEEK), [_STEADY_DAYS])
    shortfalls = last - np.median(steady[-WEEK:])
    sigma = _sigma(steady, cleaned.unit, values[-_LOOKED_AT_DAYS - WEEK : -WEEK].min())
    is_plain = shortfalls[-1] <= min(_PLAINLY_SHORT, -_SIGMAS * sigma)
    # An epidemic that turns does so over more days than a report takes to arrive.
    is_sudden = shortfalls[-1] - shortfalls[0] <= _PLAINLY_SHORT
    if not (is_plain and is_sudden):
        return np.empty(0)
    return shortfalls[-trailing(shortfalls < -max(sigma, _LEAST_SHORTFALL)) :]


def _short_periods(cleaned: Cleaned) -> Array:
    """Give the shortfall of weeks or months: of as many last ones as fall ever more steeply from a steady trend."""
    levels = cleaned.levels(cleaned.last, cleaned.step, 1 + _STEADY_PERIODS + _MOST_SHORT_PERIODS)
    if _has_not_fallen(levels):
        return np.empty(0)
    for short in range(_MOST_SHORT_PERIODS, 0, -1):
        count = 1 + _STEADY_PERIODS + short
        values = levels[-count:]
        if not _is_usable(values, count, short):
            continue
        growth = _growth(values, 1)
        steady, last = growth[:_STEADY_PERIODS], growth[_STEADY_PERIODS:]
        falls = last - steady[-_TREND_PERIODS:].mean()
        if falls.sum() > _PLAINLY_SHORT:
            continue
        sigma = _sigma(steady, cleaned.unit, values[-short - 1])
        is_plain = falls.sum() <= -_SIGMAS * sigma * np.sqrt(short)
        begins_here = falls[0] < -max(_FIRST_SIGMAS * sigma, _LEAST_SHORTFALL) and (short == 1 or last[0] < 0)
        steepens = (falls[1:] < _STEEPENING * falls[:-1]).all()
        if is_plain and begins_here and steepens:
            return np.cumsum(falls)
    return np.empty(0)


@compiled
def _has_not_fallen(levels: Array) -> bool:
    """Say quickly, as is true of most series, that the last level is nowhere near half of what any trend foretells."""
    for short in range(1, _MOST_SHORT_PERIODS + 1):
        steady = levels[-1 - short]
        trend = (steady / levels[-1 - short - _TREND_PERIODS]) ** (short / _TREND_PERIODS)
        if np.log(levels[-1] / (steady * trend)) <= _PLAINLY_SHORT + TRACE:
            return False
    return True


def _is_usable(values: Array, count: int, looked_at: int) -> bool:
    return len(values) == count and bool((values[:-looked_at] > 0).all()) and not np.isnan(values).any()


def _growth(values: Array, apart: int) -> Array:
    before = np.maximum(values[:-apart], TINY)
    return np.log(np.maximum(values[apart:], _DEEPEST_FALL * before) / before)


def _sigma(steady_growth: Array, unit: float, events: float) -> float:
    """Give a growth rate's sd, from its past scatter and the counting noise of the two reports that it compares."""
    return float(np.sqrt(np.var(steady_growth) + unit * 2 / events))
