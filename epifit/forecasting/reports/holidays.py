"""Dips that come at the same dates each year, or with a country's holidays.

Each day has an effect on the logarithm of its count, and a week's is the mean of its days'. Effects are read from the
kinks of the series: z is filtered by (1 − B)² / (1 − 0.6B)², which leaves nothing of a smooth course. Days are
compared with the same weekday, so that their pattern cancels.

A scan over the calendar finds the dates whose kinks recur. A ridge regression then gives the effect of each day around
them, and of each named holiday, with the ridge that the data make likeliest. That is done first for all regions'
mean. A region gets that effect in its own strength, and whatever it shows besides.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from epifit.data.dates_of_year import CHRISTMAS, DATES, YEAR_END, date_of
from epifit.data.periods import WEEK, YEAR
from epifit.data.spreading import spread
from epifit.forecasting.reports.cleaned import Cleaned
from epifit.forecasting.reports.occasions import Effects, Occasion, named_occasions
from epifit.support.arrays import Array, Integers, Mask

_FILTER = np.array([1, -2, 1]), np.poly([0.6, 0.6])
_RUN_IN = 3  # weeks after a gap, in which the filter has not settled
_ECHO_WEEKS = 10  # after which nothing is left of a dip in the filtered series
_HISTORY_YEARS, _HALF_LIFE_YEARS = 15, 8
_LEAST_YEARS = 1.1  # of reports, before a date can be seen twice
_MAD_TO_SD = 1.4826
_LEAST_SD = 0.01  # of a kink
_OFFSET_SHARE = 0.02  # of the median, so that 0 has a logarithm
_LARGEST_KINK = 3.0  # deviations that one year can show in the scan, so that a single accident finds no date
_STEP_OF = {1: "day", WEEK: "week"}  # by the days in a period
_SCANNED_DAYS = {"day": (1, 3), "week": (7, 14)}  # the lengths of the dips that are looked for
_SURE, _SURE_AT_YEAR_END = 5.5, 2.8  # deviations. Any date can show a kink by chance, and the year's end is expected
_TELLING_REGIONS = 5  # where so many show no dip together, the year's end is no longer expected to have one
_MOSTLY = 0.7  # of a dip's days, which lie at Christmas if it is that one
_LEAST_DIPS, _USUALLY = 3, 0.75  # years, and the share of all years, in which any other date must dip
_CLEAR_DAYS = 21  # on each side of a dip, which have reports
_LEAST_DEPTH = 0.15  # of the logarithm. A shallower dip can be the bend of a sharp season
_MOST_SCANNED = 40  # dates, the surest
_MARGIN = {"day": 1, "week": 3}  # days around those that were found
_LASTING = {"day": 0.7, "week": 4.0}  # days, over which effects are alike
_PRIOR_SDS = (0.05, 0.15, 0.45, 1.2)  # of a day's effect, of which the likeliest is taken
_LEAST_EVIDENCE = 4.0  # the log of the likelihood ratio against no effect
_STRENGTH_SD = 0.5  # of a region's share in all regions' effect, about 1
_KEPT_DESIGNS = 8  # since most regions have their dips at the same dates
_JITTER = 1e-6  # on the diagonal of a prior's correlations


@dataclass(frozen=True)
class _Kinks:
    """One filtered series by its reports' periods, up to the day `last`. A weight is a precision, and 0 if unknown."""

    span: int  # days in a period
    last: int
    values: Array
    weights: Array

    @classmethod
    def of(cls, cleaned: Cleaned) -> "_Kinks | None":
        days = min(len(cleaned.daily), round(_HISTORY_YEARS * YEAR))
        span = 1 if cleaned.step == "day" else WEEK
        levels = cleaned.daily[-days:] if span == 1 else cleaned.levels(cleaned.last, "week", days // WEEK)
        known, lag = np.isfinite(levels), WEEK // span
        if not (levels[known] > 0).any() or len(levels) <= 2 * _RUN_IN * lag:
            return None
        levels = np.interp(np.arange(len(levels)), np.flatnonzero(known), levels[known])
        levels += cleaned.unit / 2 + _OFFSET_SHARE * np.median(levels[levels > 0])
        settled = known.copy()
        for back in range(lag, _RUN_IN * lag, lag):
            settled[back:] &= known[:-back]
        settled[: _RUN_IN * lag] = False
        kinks = _filtered(np.log(levels / levels[0]), lag)
        nearby = np.convolve(np.pad(levels, WEEK, "edge"), np.ones(2 * WEEK + 1) / (2 * WEEK + 1), "valid")
        return cls(span, cleaned.last, kinks, _precisions(kinks, settled, cleaned.unit / nearby))

    @classmethod
    def mean_of(cls, regions: Sequence["_Kinks"]) -> "_Kinks":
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


def _kinks_left(by_day: Array, span: int) -> Array:
    """Give those of effects, in reports of `span` days. The effects can have a column for each occasion."""
    by_period = by_day.reshape(-1, span, *by_day.shape[1:]).mean(axis=1)
    return _filtered(by_period, WEEK // span)


def _filtered(values: Array, lag: int) -> Array:
    """Along the first axis, where B goes back that many rows."""
    return lfilter(*_filter(lag), values, axis=0)


@cache
def _filter(lag: int) -> tuple[Array, ...]:
    return tuple(np.kron(side, np.arange(lag) == 0)[: 2 * lag + 1] for side in _FILTER)


@cache
def _scanned(length: int, span: int) -> tuple[Integers, float, Mask, Mask]:
    """For a dip from each date on: its dates, the sum of its squared kinks, and whether it is at or near Christmas."""
    within, lag = (np.arange(DATES)[:, None] + np.arange(length)) % DATES, WEEK // span
    shape = _filtered((np.arange(_ECHO_WEEKS * lag) < length / span).astype(float), lag)
    return within, float(shape @ shape), CHRISTMAS[within].mean(axis=1) > _MOSTLY, YEAR_END[within].sum(axis=1) > 0


def _precisions(kinks: Array, known: Mask, chance: Array) -> Array:
    """`chance` is the variance that counting alone gives. Old years weigh less."""
    if not known.any():
        return np.zeros(len(kinks))
    shape = chance + np.median(chance[known]) + _LEAST_SD**2
    sd = _MAD_TO_SD * np.median(np.abs(kinks / np.sqrt(shape))[known])
    return known / np.maximum(np.square(sd) * shape, chance + _LEAST_SD**2)


class Shared(NamedTuple):
    """What the regions show together."""

    effects: Effects | None = None
    sure_at_year_end: float = _SURE_AT_YEAR_END  # for one region's own dip
    kinks: Mapping[Cleaned, _Kinks] = {}  # of those regions, which then need not be filtered again


def shared_effects(regions: Sequence[Cleaned], country: str | None) -> Shared:
    """Of the regions that report as most do. Among many with no dip, some would show one by chance."""
    by_region = {each: kinks for each in regions if _can_show(each, country) and (kinks := _Kinks.of(each))}
    alike: dict[tuple[int, int], list[_Kinks]] = {}
    for kinks in by_region.values():
        alike.setdefault((kinks.span, kinks.last), []).append(kinks)
    most = max(alike.values(), key=len, default=[])
    effects = _effects(_Kinks.mean_of(most), country, _SURE_AT_YEAR_END) if len(most) > 1 else None
    have_none = effects is None and len(most) >= _TELLING_REGIONS
    return Shared(effects, _SURE if have_none else _SURE_AT_YEAR_END, by_region)


def without_holidays(cleaned: Cleaned, shared: Shared, country: str | None) -> Cleaned:
    """As it would have been on ordinary days. Its `holidays` say how to put them back."""
    can_have_any = shared.effects or _can_show(cleaned, country)
    kinks = (shared.kinks.get(cleaned) or _Kinks.of(cleaned)) if can_have_any else None
    if kinks is None or not cleaned.additive or cleaned.step == "month":
        return cleaned
    borrowed = None
    if shared.effects:
        expected = _kinks_left(shared.effects.on(kinks.days), kinks.span)
        precision = _STRENGTH_SD**-2
        agreement = float(kinks.weights @ (expected * kinks.values))
        strength = max((agreement + precision) / float(kinks.weights @ expected**2 + precision), 0.0)
        borrowed = shared.effects.times(strength)
        kinks = replace(kinks, values=kinks.values - strength * expected)
    own = _effects(kinks, country, shared.sure_at_year_end) if _can_show(cleaned, country) else None
    effects = own.plus(borrowed) if own and borrowed else own or borrowed
    return cleaned if effects is None else _taken_out(cleaned, effects)


def _can_show(cleaned: Cleaned, country: str | None) -> bool:
    long_enough = bool(country) or len(cleaned.daily) > _LEAST_YEARS * YEAR
    return cleaned.additive and cleaned.step != "month" and long_enough


def _effects(kinks: _Kinks, country: str | None, sure_at_year_end: float) -> Effects | None:
    """None if the data are likelier without any."""
    step, days = _STEP_OF[kinks.span], kinks.days
    can_recur = len(days) > _LEAST_YEARS * YEAR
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
) -> tuple[Array, list[Occasion], Array]:
    """Give each date's effect by coefficient, the names of the holidays, and the kinks that each coefficient leaves."""
    apart, lasting = np.abs(np.subtract.outer(dates, dates)), _LASTING[_STEP_OF[span]]
    alike = np.exp(-np.minimum(apart, DATES - apart) / lasting) + _JITTER * np.eye(len(dates))
    by_date = np.zeros((DATES, len(dates)))
    by_date[list(dates)] = np.linalg.cholesky(alike)
    names, by_name = named_occasions(country, np.arange(last + 1 - days, last + 1), by_day=span == 1)
    return by_date, names, _kinks_left(np.hstack([by_date[_dates_until(last, days)], by_name]), span)


def _likeliest_ridge(design: Array, values: Array, weights: Array) -> Array | None:
    """The posterior mean, under the prior deviation whose marginal likelihood is the highest."""
    weighted = design.T * weights
    precisions, axes = np.linalg.eigh(weighted @ design)
    along_axes = axes.T @ (weighted @ values)
    prior_variances = np.square(_PRIOR_SDS)[:, None]
    variances = 1 / (np.maximum(precisions, 0) + 1 / prior_variances)
    evidence = (np.square(along_axes) * variances + np.log(variances / prior_variances)).sum(axis=1) / 2
    best = evidence.argmax()
    return axes @ (variances[best] * along_axes) if evidence[best] > _LEAST_EVIDENCE else None


def _recurring_dates(kinks: _Kinks, step: str, sure_at_year_end: float) -> Integers:
    """Those of dips that a matched filter is sure of, with their margins. Christmas takes the weeks around it.

    A rise alone is never taken: seasons often peak at the year's end, and their peaks are no fixed dates.
    """
    lag, sds = WEEK // kinks.span, np.sqrt(kinks.weights)
    bounded = np.clip(kinks.values * sds, -_LARGEST_KINK, _LARGEST_KINK) * sds
    matched, in_full = (_filtered(each[::-1], lag)[::-1] for each in (bounded, kinks.values * kinks.weights))
    dates = _dates_until(kinks.last, kinks.span * len(kinks.values))
    by_period = matched, in_full, kinks.weights
    sums, full_sums, weights = (np.bincount(dates, np.repeat(each, kinks.span), DATES) for each in by_period)
    found = np.zeros(DATES, bool)
    for length in _SCANNED_DAYS[step]:
        within, squared_kinks, at_christmas, near_christmas = _scanned(length, kinks.span)
        variances = weights[within].mean(axis=1) * squared_kinks
        scores = sums[within].sum(axis=1) / kinks.span / np.sqrt(variances + _JITTER)
        if scores[at_christmas].min() < -sure_at_year_end:
            found |= YEAR_END
        depths = -full_sums[within].sum(axis=1) / kinks.span / (variances + _JITTER)
        scores[near_christmas | (depths < _LEAST_DEPTH)] = 0
        deepest = np.argsort(scores)[:_MOST_SCANNED]
        for first in deepest[scores[deepest] < -_SURE]:
            if _recurs(kinks, matched, np.flatnonzero(dates == first), length):
                found[np.arange(first - _MARGIN[step], first + length + _MARGIN[step]) % DATES] = True
    return np.flatnonzero(found)


@lru_cache(maxsize=4)
def _dates_until(last: int, count: int) -> Integers:
    return date_of(np.arange(last + 1 - count, last + 1))


def _recurs(kinks: _Kinks, matched: Array, starts: Integers, length: int) -> bool:
    """Whether nearly every year dips from those days on. One whose reports start or stop nearby cannot tell."""
    by_day, known = np.repeat(matched, kinks.span), np.repeat(kinks.weights > 0, kinks.span)
    around = (known[max(start - _CLEAR_DAYS, 0) : start + length + _CLEAR_DAYS] for start in starts)
    dips = [by_day[start : start + length].sum() < 0 for start, own in zip(starts, around, strict=True) if own.all()]
    return sum(dips) >= max(_LEAST_DIPS, _USUALLY * len(starts))


def _taken_out(cleaned: Cleaned, effects: Effects) -> Cleaned:
    def ordinary(daily: Array) -> Array:
        if cleaned.step == "day":
            return daily / np.exp(effects.on(np.arange(cleaned.first, cleaned.last + 1)))
        count = len(daily) // WEEK
        ends = cleaned.last - WEEK * np.arange(count)[::-1]
        weeks = replace(cleaned, daily=daily).levels(cleaned.last, "week", count) / effects.of_weeks(ends)
        known, found = np.isfinite(weeks), daily.copy()
        smooth = spread(ends[known], np.full(known.sum(), WEEK), weeks[known])  # the old days had bent around each dip
        first = ends[known][0] - WEEK + 1 - cleaned.first
        found[first : first + len(smooth)] = np.where(np.isnan(smooth), found[first : first + len(smooth)], smooth)
        return found

    otherwise = None if cleaned.otherwise is None else ordinary(cleaned.otherwise)
    return replace(
        cleaned, daily=ordinary(cleaned.daily), otherwise=otherwise, holidays=effects, with_holidays=cleaned.daily
    )
