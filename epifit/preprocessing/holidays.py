"""This module finds dips that come at the same dates each year, or with a country's holidays.

Each day has an effect on the logarithm of its count, and a week's is the mean of its days'. Effects are read from the
kinks of the series: z is filtered by (1 − B)² / (1 − 0.6B)², which leaves nothing of a smooth course. Days are
compared with the same weekday, so that their pattern cancels.

A scan over the calendar finds the dates whose kinks recur. A ridge regression then gives the effect of each day around
them, and of each named holiday, with the ridge that the data make likeliest.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from epifit.data.periods import WEEK, YEAR
from epifit.preprocessing.calendar import (
    CHRISTMAS,
    DATES,
    YEAR_END,
    CalendarEffect,
    Effects,
    date_of,
    holiday_regressors,
)
from epifit.support.arrays import Array, Integers, Mask, compiled, interpolated
from epifit.support.ridge import normal_equations, ridge_posterior
from epifit.support.statistics import median

_POLE = 0.6  # of the filter
_RUN_IN = 3  # weeks after a gap, in which the filter has not settled
_NEARBY = 7  # periods on each side, whose mean gives a count's chance variance
_ECHO_WEEKS = 10  # after which nothing is left of a dip in the filtered series
_HALF_LIFE_YEARS = 8
RECURRING_YEARS = 1.1  # of reports, before a date can be seen twice
_MAD_TO_SD = 1.4826
_LEAST_SD = 0.01  # of a kink
_OFFSET_SHARE = 0.02  # of the median, so that 0 has a logarithm
_LARGEST_KINK = 3.0  # deviations that one year can show in the scan, so that a single accident finds no date
_STEP_OF = {1: "day", WEEK: "week"}  # by the days in a period
_SCANNED_DAYS = {"day": (1, 3), "week": (7, 14)}  # the lengths of the dips that are looked for
SURE, SURE_AT_YEAR_END = 5.5, 2.8  # deviations. Any date can show a kink by chance, and the year's end is expected
_MOSTLY = 0.7  # of a dip's days, which lie at Christmas if it is that one
_LEAST_DIPS, _USUALLY = 3, 0.75  # years, and the share of all years, in which any other date must dip
_CLEAR_DAYS = 21  # on each side of a dip, which have reports
_LEAST_DEPTH = 0.15  # of the logarithm. A shallower dip can be the bend of a sharp season
_MOST_SCANNED = 40  # dates, the surest
_MARGIN = {"day": 1, "week": 3}  # days around those that were found
_LASTING = {"day": 0.7, "week": 4.0}  # days, over which effects are alike
_PRIOR_SDS = (0.05, 0.15, 0.45, 1.2)  # of a day's effect, of which the likeliest is taken
_LEAST_EVIDENCE = 4.0  # the log of the likelihood ratio against no effect
_KEPT_DESIGNS = 8  # since most regions have their dips at the same dates
_JITTER = 1e-6  # on the diagonal of a prior's correlations


@dataclass(frozen=True)
class Kinks:
    """It holds one filtered series by its reports' periods, up to the day `last`.

    A weight is a precision, and 0 if unknown.
    """

    span: int  # days in a period
    last: int
    values: Array
    weights: Array

    @classmethod
    def of(cls, levels: Array, span: int, last: int, unit: float) -> "Kinks | None":
        """Filter the counts of days or weeks, of which NaN is unknown. `unit` is 1 where they are events."""
        known, lag = np.isfinite(levels), WEEK // span
        if not (levels[known] > 0).any() or len(levels) <= 2 * _RUN_IN * lag:
            return None
        levels = interpolated(levels)
        levels += unit / 2 + _OFFSET_SHARE * median(levels[levels > 0])
        settled = known.copy()
        for back in range(lag, _RUN_IN * lag, lag):
            settled[back:] &= known[:-back]
        settled[: _RUN_IN * lag] = False
        kinks = _filtered(np.log(levels / levels[0]), lag)
        return cls(span, last, kinks, _precisions(kinks, settled, unit / _nearby_means(levels)))

    @classmethod
    def mean_of(cls, regions: Sequence["Kinks"]) -> "Kinks":
        """They have the same periods, and the same last day."""
        periods = max(len(region.values) for region in regions)
        sums, weights = np.zeros(periods), np.zeros(periods)
        for region in regions:
            sums[-len(region.values) :] += region.weights * region.values
            weights[-len(region.values) :] += region.weights
        known = weights > 0
        means = np.divide(sums, weights, where=known, out=np.zeros(periods))
        chance = np.divide(1, weights, where=known, out=np.zeros(periods))
        return replace(regions[0], values=means, weights=_precisions(means, known, chance))

    @property
    def days(self) -> Integers:
        return np.arange(self.last + 1 - self.span * len(self.values), self.last + 1)


class _ByDate(NamedTuple):
    """It holds sums over the years, for each date."""

    matched: Array  # the matched filter of the bounded kinks
    matched_in_full: Array  # and of the kinks as they are
    weights: Array


def kinks_left(by_day: Array, span: int) -> Array:
    """Give the kinks that effects by day leave in reports of `span` days. There can be a column for each effect."""
    by_period = by_day.reshape(-1, span, *by_day.shape[1:]).mean(axis=1)
    columns = np.ascontiguousarray(by_period.reshape(len(by_period), -1).T)
    return np.array([_filtered(column, WEEK // span) for column in columns]).T.reshape(by_period.shape)


@compiled
def _filtered(values: Array, lag: int) -> Array:
    """Apply (1 − B) / (1 − 0.6B) twice, where B goes back that many periods."""
    for _ in range(2):
        before, values = values, values.copy()
        for period in range(lag, len(values)):
            values[period] += _POLE * values[period - lag] - before[period - lag]
    return values


@compiled
def _nearby_means(levels: Array) -> Array:
    """Give the mean of the periods within reach of each. The first and the last stand for those beyond them."""
    means = np.zeros(len(levels))
    for period in range(len(levels)):
        for other in range(period - _NEARBY, period + _NEARBY + 1):
            means[period] += levels[min(max(other, 0), len(levels) - 1)]
    return means / (2 * _NEARBY + 1)


@cache
def _scanned(length: int, span: int) -> tuple[float, Mask, Mask]:
    """Give, for a dip from each date on, the sum of its squared kinks, and whether it is at or near Christmas."""
    within, lag = (np.arange(DATES)[:, None] + np.arange(length)) % DATES, WEEK // span
    shape = _filtered((np.arange(_ECHO_WEEKS * lag) < length / span).astype(float), lag)
    return float(shape @ shape), CHRISTMAS[within].mean(axis=1) > _MOSTLY, YEAR_END[within].sum(axis=1) > 0


def _precisions(kinks: Array, known: Mask, chance: Array) -> Array:
    """`chance` is the variance that counting alone gives. Old years weigh less."""
    if not known.any():
        return np.zeros(len(kinks))
    shape = chance + median(chance[known]) + _LEAST_SD**2
    sd = _MAD_TO_SD * median(np.abs(kinks / np.sqrt(shape))[known])
    return known / np.maximum(np.square(sd) * shape, chance + _LEAST_SD**2)


def holiday_effects(kinks: Kinks, country: str | None, sure_at_year_end: float = SURE_AT_YEAR_END) -> Effects | None:
    """Give the effects of the dates and holidays, or None if the data are likelier without any."""
    step, days = _STEP_OF[kinks.span], kinks.days
    can_recur = len(days) > RECURRING_YEARS * YEAR
    dates = _recurring_dates(kinks, step, sure_at_year_end) if can_recur else np.empty(0, np.int64)
    if not len(dates) and not country:
        return None
    by_date, names, design = _regressors(kinks.span, kinks.last, len(days), tuple(dates.tolist()), country)
    years_back = (kinks.last - days[kinks.span - 1 :: kinks.span]) / YEAR
    coefficients = _likeliest_ridge(design, kinks.values, kinks.weights * 0.5 ** (years_back / _HALF_LIFE_YEARS))
    if coefficients is None:
        return None
    of_dates, of_names = np.split(coefficients, [len(dates)])
    return Effects(by_date @ of_dates, country, dict(zip(names, of_names.tolist(), strict=True)))


@lru_cache(maxsize=_KEPT_DESIGNS)
def _regressors(
    span: int, last: int, days: int, dates: tuple[int, ...], country: str | None
) -> tuple[Array, list[CalendarEffect], Array]:
    """Give each date's effect by coefficient, the names of the holidays, and the kinks that each coefficient leaves."""
    apart, lasting = np.abs(np.subtract.outer(dates, dates)), _LASTING[_STEP_OF[span]]
    alike = np.exp(-np.minimum(apart, DATES - apart) / lasting) + _JITTER * np.eye(len(dates))
    by_date = np.zeros((DATES, len(dates)))
    by_date[list(dates)] = np.linalg.cholesky(alike)
    names, by_name = holiday_regressors(country, np.arange(last + 1 - days, last + 1), by_day=span == 1)
    return by_date, names, kinks_left(np.hstack([by_date[_dates_until(last, days)], by_name]), span)


def _likeliest_ridge(design: Array, values: Array, weights: Array) -> Array | None:
    """Give the posterior mean, under the prior deviation whose marginal likelihood is the highest."""
    gram, moments = normal_equations(np.ascontiguousarray(design.T), values, weights)
    best, most_evidence = None, _LEAST_EVIDENCE
    for prior_sd in _PRIOR_SDS:
        penalty = np.eye(len(gram)) / prior_sd**2
        coefficients, _, log_determinant = ridge_posterior(gram, moments, penalty)
        evidence = (moments @ coefficients + log_determinant) / 2 - len(gram) * np.log(prior_sd)
        if evidence > most_evidence:
            best, most_evidence = coefficients, evidence
    return best


def _recurring_dates(kinks: Kinks, step: str, sure_at_year_end: float) -> Integers:
    """Give the dates of dips that a matched filter is sure of, with their margins. Christmas takes the weeks around it.

    A rise alone is never taken: seasons often peak at the year's end, and their peaks are no fixed dates.
    """
    dates, found = _dates_until(kinks.last, kinks.span * len(kinks.values)), np.zeros(DATES, bool)
    matched, by_date = _matched_by_date(kinks.values, kinks.weights, dates, kinks.span)
    for length in _SCANNED_DAYS[step]:
        squared_kinks, at_christmas, near_christmas = _scanned(length, kinks.span)
        scores, depths = _dips(by_date, length, kinks.span, squared_kinks)
        if scores[at_christmas].min() < -sure_at_year_end:
            found |= YEAR_END
        sure = np.flatnonzero((scores < -SURE) & (depths >= _LEAST_DEPTH) & ~near_christmas)
        for first in sorted(sure, key=scores.__getitem__)[:_MOST_SCANNED]:
            if _recurs(kinks, matched, np.flatnonzero(dates == first), length):
                found[np.arange(first - _MARGIN[step], first + length + _MARGIN[step]) % DATES] = True
    return np.flatnonzero(found)


@compiled
def _matched_by_date(kinks: Array, weights: Array, dates: Integers, span: int) -> tuple[Array, _ByDate]:
    """Give the matched filter of the bounded kinks by period, and the sums by date."""
    bounded, in_full = np.empty(len(kinks)), np.empty(len(kinks))  # backwards in time
    for period in range(len(kinks)):
        sd = np.sqrt(weights[period])
        bounded[-1 - period] = min(max(kinks[period] * sd, -_LARGEST_KINK), _LARGEST_KINK) * sd
        in_full[-1 - period] = kinks[period] * weights[period]
    matched, matched_in_full = _filtered(bounded, WEEK // span)[::-1], _filtered(in_full, WEEK // span)[::-1]
    by_date = _ByDate(np.zeros(DATES), np.zeros(DATES), np.zeros(DATES))
    for day, date in enumerate(dates):
        by_date.matched[date] += matched[day // span]
        by_date.matched_in_full[date] += matched_in_full[day // span]
        by_date.weights[date] += weights[day // span]
    return matched, by_date


@compiled
def _dips(by_date: _ByDate, length: int, span: int, squared_kinks: float) -> tuple[Array, Array]:
    """Give the score and the depth of a dip of `length` days from each date on."""
    scores, depths = np.empty(DATES), np.empty(DATES)
    for first in range(DATES):
        matched = matched_in_full = weight = 0.0
        for day in range(first - DATES, first - DATES + length):  # a negative one counts back from the last
            matched += by_date.matched[day]
            matched_in_full += by_date.matched_in_full[day]
            weight += by_date.weights[day]
        variance = weight / length * squared_kinks + _JITTER
        scores[first], depths[first] = matched / span / np.sqrt(variance), -matched_in_full / span / variance
    return scores, depths


@lru_cache(maxsize=4)
def _dates_until(last: int, count: int) -> Integers:
    return date_of(np.arange(last + 1 - count, last + 1))


def _recurs(kinks: Kinks, matched: Array, starts: Integers, length: int) -> bool:
    """Say whether nearly every year dips from those days on. One whose reports start or stop nearby cannot tell."""
    by_day, known = np.repeat(matched, kinks.span), np.repeat(kinks.weights > 0, kinks.span)
    around = (known[max(start - _CLEAR_DAYS, 0) : start + length + _CLEAR_DAYS] for start in starts)
    dips = [by_day[start : start + length].sum() < 0 for start, own in zip(starts, around, strict=True) if own.all()]
    return sum(dips) >= max(_LEAST_DIPS, _USUALLY * len(starts))
