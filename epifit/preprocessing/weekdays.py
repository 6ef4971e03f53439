"""A daily count has a weekday pattern: as it will be in the next reports, and as it was on each past day.

Both are shrunk towards no pattern as James and Stein would, so that noise does not pass for one.
"""

from datetime import date
from typing import NamedTuple

import numpy as np

from epifit.data.periods import WEEK
from epifit.preprocessing.cleaned import Cleaned
from epifit.support.arrays import TINY, TRACE, Array

# The pattern ahead.
_LAST_WEEKS, _LEAST_WEEKS = 5, 2  # from which it is read
_USUAL_DAY_NOISE = 0.03  # the variance of a day's logarithm around its weekday's, until the series shows its own
_LARGEST_DAY_NOISE = 2  # that one day can add to it
_MEDIAN_FROM = 20  # events a day. With fewer, the median of a weekday's factors is too coarse, and their mean is used
_SHRINKING_AHEAD = 1.3  # times the variance that counting noise gives the factors
_LEAST_VARIANCE = 1e-9
_OFFSET_SHARE = 0.01  # of a week's mean, in place of half an event where there are no events

# The pattern of the past.
_WEEKS_EACH_SIDE, _LEAST_DAYS = 13, 21
_HALF_WEIGHT_EVENTS = 50  # a day, in a week whose factors count half
_SHRINKING_PAST = 1.5  # times the variance of a weekday's mean factor
_LEAST_FREEDOM, _LEAST_WEIGHT, _LEAST_EFFECT = 0.5, 1e-9, 1e-12
_TRACE_SHARE = 1e-6  # of the highest value, in place of half an event where there are no events

_HALF_WEEK = WEEK // 2  # days on each side of a week's middle
_WEEK_MEAN = np.ones(WEEK) / WEEK


class Weekdays(NamedTuple):
    factors: Array  # of the seven days after the origin, with a mean of 1
    noise: float  # the variance of a day's logarithm that they and counting noise leave


NO_PATTERN = Weekdays(np.ones(WEEK), _USUAL_DAY_NOISE)


def weekdays(cleaned: Cleaned, origin: date) -> Weekdays:
    """Give the pattern as the last weeks were published, since the next reports will have the same silent days."""
    weeks = _last_whole_weeks(cleaned, origin)
    if len(weeks) < _LEAST_WEEKS or cleaned.step != "day":
        return NO_PATTERN
    means, unit = weeks.mean(axis=1, keepdims=True), cleaned.unit
    weekly_growth = np.gradient(np.log(means), axis=0)
    trend = np.exp(weekly_growth * np.arange(-_HALF_WEEK, _HALF_WEEK + 1) / WEEK)  # growth within a week is no pattern
    ratios = weeks / (means * trend)

    usual = np.median(ratios, axis=0)
    if means.min() <= _MEDIAN_FROM * unit or not usual.any():
        usual = ratios.mean(axis=0)
    by_chance = _SHRINKING_AHEAD * WEEK * unit / weeks.sum()
    trust = max(1 - by_chance / max(np.var(usual / usual.mean()), _LEAST_VARIANCE), 0)
    factors = trust * usual / usual.mean() + 1 - trust

    offset = unit / 2 if unit else _OFFSET_SHARE * means
    expected = factors * means * trend + offset
    squared_misses = np.minimum(np.square(np.log((weeks + offset) / expected)), _LARGEST_DAY_NOISE)
    beyond_counting = max((squared_misses - unit / expected).mean(), 0)
    return Weekdays(factors, float((beyond_counting * len(weeks) + _USUAL_DAY_NOISE) / (len(weeks) - 1)))


def _last_whole_weeks(cleaned: Cleaned, origin: date) -> Array:
    """Give the weeks that have a report on each day, and any case, as [week, day]."""
    reports, days = cleaned.reports, np.full(WEEK * _LAST_WEEKS, np.nan)
    positions = reports.days - origin.toordinal() + len(days) - 1
    is_trusted = (reports.days <= cleaned.last) | cleaned.overdue
    used = (positions >= 0) & (reports.spans == 1) & is_trusted
    days[positions[used]] = np.maximum(reports.values[used], 0)
    weeks = days.reshape(-1, WEEK)
    return weeks[np.isfinite(weeks).all(axis=1) & (np.nansum(weeks, axis=1) > 0)]


def past_weekday_factors(daily: Array, unit: float) -> Array:
    """Give each day its weekday's mean ratio to the week around it, over the nearest half year."""
    if len(daily) < _LEAST_DAYS:
        return np.ones(len(daily))
    level = _level_around(daily, unit)
    usable = level > 0
    weights = np.where(usable, level / (level + _HALF_WEIGHT_EVENTS * unit + TINY), 0)
    excess = np.where(usable, daily / np.where(usable, level, 1) - 1, 0)

    count = np.maximum(_over_same_weekday(weights), _LEAST_WEIGHT)
    effect = _over_same_weekday(weights * excess) / count
    scatter = _over_same_weekday(weights * excess**2) / count - effect**2
    by_chance = _over_the_week(scatter / np.maximum(count - 1, _LEAST_FREEDOM))
    trust = np.clip(1 - _SHRINKING_PAST * by_chance / (_over_the_week(effect**2) + _LEAST_EFFECT), 0, 1)
    return np.maximum(1 + effect * trust, 0)


def _level_around(daily: Array, unit: float) -> Array:
    """Give what each day would have with no pattern, from the week around it.

    It is NaN for the first and last three.
    """
    offset = unit / 2 or _TRACE_SHARE * np.nanmax(daily) or 1
    means = np.convolve(daily, _WEEK_MEAN, "valid")
    growth = np.nan_to_num(np.gradient(np.log(means + offset)))
    middles = means / (1 + 2 * np.square(growth))  # a week that grows by r a day has a mean of 1 + 2r² times its middle
    return np.pad(middles, _HALF_WEEK, constant_values=np.nan)


def _over_same_weekday(values: Array) -> Array:
    """Give, for each day, the sum over the nearest days of its weekday."""
    reach = WEEK * _WEEKS_EACH_SIDE
    comb = np.zeros(2 * reach + 1)
    comb[::WEEK] = 1
    return np.convolve(values, comb)[reach : reach + len(values)]


def _over_the_week(values: Array) -> Array:
    return np.convolve(np.pad(values, _HALF_WEEK, "symmetric"), _WEEK_MEAN, "valid")


def without_weekdays(cleaned: Cleaned) -> Array:
    """Give a daily count's mean over the week around each day. Anything else is smooth as it is."""
    if not cleaned.additive or cleaned.step != "day" or len(cleaned.daily) < 2 * WEEK:
        return cleaned.daily
    means = np.convolve(cleaned.daily, _WEEK_MEAN, "valid")
    offset = cleaned.unit / WEEK or TRACE * np.nanmax(cleaned.daily) or 1

    def carried_on(edge: float, week_inside: float) -> Array:
        """Give the three days beyond an edge, at the growth of the week that leads to it."""
        weekly_ratio = (edge + offset) / (week_inside + offset)
        return edge * weekly_ratio ** (np.arange(1, _HALF_WEEK + 1) / WEEK)

    return np.concatenate([carried_on(means[0], means[WEEK])[::-1], means, carried_on(means[-1], means[-1 - WEEK])])
