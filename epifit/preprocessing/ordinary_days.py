"""This module gives a series as it would have been without its holidays.

Their effects are found first in the mean of all regions. A region gets that effect in its own strength, and whatever
it shows besides.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from epifit.data.periods import WEEK, YEAR
from epifit.data.spreading import spread
from epifit.preprocessing.calendar import Effects
from epifit.preprocessing.cleaned import Cleaned
from epifit.preprocessing.holidays import RECURRING_YEARS, SURE, SURE_AT_YEAR_END, Kinks, holiday_effects, kinks_left
from epifit.preprocessing.seasonality import HISTORY_YEARS
from epifit.support.arrays import Array

_TELLING_REGIONS = 5  # where so many show no dip together, the year's end is no longer expected to have one
_STRENGTH_SD = 0.5  # of a region's share in all regions' effect, about 1


class SharedHolidays(NamedTuple):
    """It holds what the regions show together."""

    effects: Effects | None = None
    sure_at_year_end: float = SURE_AT_YEAR_END  # for one region's own dip
    kinks: Mapping[Cleaned, Kinks] = {}  # of those regions, which then need not be filtered again


def shared_effects(regions: Sequence[Cleaned], country: str | None) -> SharedHolidays:
    """Give the effects of the regions that report as most do. Among many with no dip, some would show one by chance."""
    by_region = {each: kinks for each in regions if _can_show(each, country) and (kinks := _kinks_of(each))}
    alike: dict[tuple[int, int], list[Kinks]] = {}
    for kinks in by_region.values():
        alike.setdefault((kinks.span, kinks.last), []).append(kinks)
    most = max(alike.values(), key=len, default=[])
    effects = holiday_effects(Kinks.mean_of(most), country, SURE_AT_YEAR_END) if len(most) > 1 else None
    have_none = effects is None and len(most) >= _TELLING_REGIONS
    return SharedHolidays(effects, SURE if have_none else SURE_AT_YEAR_END, by_region)


def without_holidays(cleaned: Cleaned, shared: SharedHolidays, country: str | None) -> Cleaned:
    """Give the series as it would have been on ordinary days. Its `holidays` say how to put them back."""
    can_have_any = shared.effects or _can_show(cleaned, country)
    kinks = (shared.kinks.get(cleaned) or _kinks_of(cleaned)) if can_have_any else None
    if kinks is None or not cleaned.additive or cleaned.step == "month":
        return cleaned
    borrowed = None
    if shared.effects:
        expected = kinks_left(shared.effects.on(kinks.days), kinks.span)
        precision = _STRENGTH_SD**-2
        agreement = float(kinks.weights @ (expected * kinks.values))
        strength = max((agreement + precision) / float(kinks.weights @ expected**2 + precision), 0.0)
        borrowed = shared.effects.times(strength)
        kinks = replace(kinks, values=kinks.values - strength * expected)
    own = holiday_effects(kinks, country, shared.sure_at_year_end) if _can_show(cleaned, country) else None
    effects = own.plus(borrowed) if own and borrowed else own or borrowed
    return cleaned if effects is None else _taken_out(cleaned, effects)


def _kinks_of(cleaned: Cleaned) -> Kinks | None:
    days = min(len(cleaned.daily), round(HISTORY_YEARS * YEAR))
    if cleaned.step == "day":
        return Kinks.of(cleaned.daily[-days:], 1, cleaned.last, cleaned.unit)
    return Kinks.of(cleaned.levels(cleaned.last, "week", days // WEEK), WEEK, cleaned.last, cleaned.unit)


def _can_show(cleaned: Cleaned, country: str | None) -> bool:
    long_enough = bool(country) or len(cleaned.daily) > RECURRING_YEARS * YEAR
    return cleaned.additive and cleaned.step != "month" and long_enough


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
