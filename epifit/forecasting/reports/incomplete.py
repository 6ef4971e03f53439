"""Step 2, where the data have no revisions: setting aside last reports that fall far below a steady trend."""

from datetime import date

import numpy as np

from epifit.data.periods import steps_from
from epifit.forecasting.reports.clean import Cleaned, cut_to
from epifit.support.arrays import Array
from epifit.support.notices import Notice

INCOMPLETE = "incomplete_reports"

_STEADY_DAYS, _LOOKED_AT_DAYS = 14, 7  # the days that show the trend, and the last ones, which are held against it
_STEADY_PERIODS, _MOST_SHORT_PERIODS = 7, 3  # the same in weeks or months
_PLAINLY_SHORT = np.log(0.5)
_SIGMAS = 4.0
_LEAST_SHORTFALL = 0.05  # of a logarithm
_STEEPENING = 1.5  # each shortfall of late reports is so many times the last, where an epidemic's fall is even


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
        f"the last is {-np.expm1(shortfalls[-1]):.0%} below "
        "a steady trend. They were set aside. If the fall is real, the forecast is too high."
    )
    return cut_to(cleaned, last, Notice(code=INCOMPLETE, message=message, series=name))


def _growth(values: Array, apart: int) -> Array:
    """A fall to 0 counts as one to a hundredth."""
    before = np.maximum(values[:-apart], 1e-300)
    return np.log(np.maximum(values[apart:], 0.01 * before) / before)


def _is_usable(values: Array, count: int, looked_at: int) -> bool:
    return len(values) == count and bool((values[:-looked_at] > 0).all()) and not np.isnan(values).any()


def _short_days(cleaned: Cleaned) -> Array:
    """The logarithm of each incomplete day over its trend."""
    count = _STEADY_DAYS + _LOOKED_AT_DAYS + 7
    if not _is_usable(values := cleaned.daily[-count:], count, _LOOKED_AT_DAYS):
        return np.empty(0)
    steady, last = np.split(_growth(values, 7), [_STEADY_DAYS])
    shortfalls = last - np.median(steady[-7:])
    sigma = np.sqrt(np.var(steady) + cleaned.unit * 2 / values[-_LOOKED_AT_DAYS - 7 : -7].min())
    # An epidemic that turns does so over more days than a report takes to arrive.
    if shortfalls[-1] > min(_PLAINLY_SHORT, -_SIGMAS * sigma) or shortfalls[-1] - shortfalls[0] > _PLAINLY_SHORT:
        return np.empty(0)
    return shortfalls[-int(np.cumprod(shortfalls[::-1] < -max(sigma, _LEAST_SHORTFALL)).sum()) :]


def _short_periods(cleaned: Cleaned) -> Array:
    """The same for weeks or months: of as many last ones as fall ever more steeply from a steady trend."""
    for short in range(_MOST_SHORT_PERIODS, 0, -1):
        count = _STEADY_PERIODS + short + 1
        if not _is_usable(values := cleaned.levels(cleaned.last, cleaned.step, count), count, short):
            continue
        steady, last = np.split(_growth(values, 1), [_STEADY_PERIODS])
        falls = last - np.median(steady[-2:])
        sigma = np.sqrt(np.var(steady) + cleaned.unit * 2 / values[-short - 1])
        plain = falls.sum() <= min(_PLAINLY_SHORT, -_SIGMAS * sigma * np.sqrt(short))
        began = falls[0] < -max(1.5 * sigma, _LEAST_SHORTFALL) and (short == 1 or last[0] < 0)
        if plain and began and (falls[1:] < _STEEPENING * falls[:-1]).all():
            return np.cumsum(falls)
    return np.empty(0)
