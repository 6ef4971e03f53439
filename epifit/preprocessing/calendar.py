"""Some days can have an effect of their own: the dates of the year, and a country's holidays by name."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache

import numpy as np

from epifit.data.periods import WEEK, as_dates
from epifit.support.arrays import Array, Integers
from epifit.support.countries import holidays_in, weekend_days

_ANY = "any holiday"
_OWN_SIZE = 0.6  # of one holiday's own effect, beside that of any
_AROUND_SIZE = 0.2  # of each day's in the week before a holiday that moves, and in the week after it
_MOVING_DAYS = 7  # by which its date differs between years
EFFECT_DOUBT = 0.3  # the deviation of an effect in one year, over its size

CalendarEffect = tuple[str, int, int]  # a holiday's name, and the first and the last day after it that are meant
DATES = 366  # of a year, counted from 1 March, so that a leap day moves no other
CHRISTMAS_EVE = (date(2001, 12, 24) - date(2001, 3, 1)).days
CHRISTMAS = np.isin(np.arange(DATES) - CHRISTMAS_EVE, np.arange(-1, 11))  # to the second of January and a day more
YEAR_END = np.isin(np.arange(DATES) - CHRISTMAS_EVE, np.arange(-4, 24))  # with the reports that come late

_MONTHS_BEFORE_MARCH = np.timedelta64(2, "M")


def date_of(days: Integers) -> Integers:
    """Give each day's number among the `DATES`."""
    dates = as_dates(days)
    years = (dates.astype("datetime64[M]") - _MONTHS_BEFORE_MARCH).astype("datetime64[Y]")
    first_of_march = (years.astype("datetime64[M]") + _MONTHS_BEFORE_MARCH).astype("datetime64[D]")
    return (dates - first_of_march).astype(np.int64)


def holiday_regressors(country: str | None, days: Integers, by_day: bool) -> tuple[list[CalendarEffect], Array]:
    """Give the calendar effects, and as [day, effect] each one's usual size on its days.

    Daily reports can show one a day late.
    """
    if country is None:
        return [], np.zeros((len(days), 0))
    holidays = _holidays(country, int(days[0]), int(days[-1]))
    calendar_effects = [(name, 0, 0) for name in holidays]
    if by_day:
        calendar_effects += [(_ANY, later, later) for later in (1, 2)]
    for name in (name for name, own in holidays.items() if name != _ANY and _moves(own)):
        calendar_effects += [(name, -WEEK + 1, -1), (name, 1, WEEK - 1)]
    return calendar_effects, _sizes(holidays, calendar_effects, days)


def _moves(days: Integers) -> bool:
    return bool(len(days) and np.ptp(date_of(days)) > _MOVING_DAYS)


@lru_cache(maxsize=32)
def _holidays(country: str, first: int, last: int) -> dict[str, Integers]:
    """Give the holidays by name, in the years of those days and one on each side.

    "Any" are those that take a working day.
    """
    years = range(date.fromordinal(first).year - 1, date.fromordinal(last).year + 2)
    found: dict[str, list[date]] = {_ANY: []}
    weekend = weekend_days(country, years)
    for day, names in holidays_in(country, years).items():
        for name in [*names, *([] if day in weekend else [_ANY])]:
            found.setdefault(name, []).append(day)
    return {name: np.array([day.toordinal() for day in own], np.int64) for name, own in found.items()}


def _sizes(holidays: Mapping[str, Integers], calendar_effects: list[CalendarEffect], days: Integers) -> Array:
    """`days` follow one another."""
    sizes = np.zeros((len(days), len(calendar_effects)))
    for column, (name, first, last) in enumerate(calendar_effects):
        rows = holidays.get(name, days[:0])[:, None] + np.arange(first, last + 1) - days[0]
        size = 1 if name == _ANY else _OWN_SIZE if first == last else _AROUND_SIZE
        sizes[rows[(rows >= 0) & (rows < len(days))], column] = size
    return sizes


@dataclass(frozen=True)
class Effects:
    """It holds the effects on the logarithm of a day's count."""

    by_date: Array
    country: str | None
    by_holiday: dict[CalendarEffect, float]

    def on(self, days: Integers) -> Array:
        """`days` follow one another."""
        effects = self.by_date[date_of(days)]
        if self.country is None or not len(days):
            return effects
        sizes = _sizes(_holidays(self.country, int(days[0]), int(days[-1])), list(self.by_holiday), days)
        return effects + sizes @ np.array(list(self.by_holiday.values()))

    def of_weeks(self, ends: Integers) -> Array:
        """Give the factors on the weekly reports that end on those days, which follow one another."""
        days = np.arange(ends[0] - WEEK + 1, ends[-1] + 1)
        return np.exp(self.on(days).reshape(-1, WEEK).mean(axis=1))

    def times(self, strength: float) -> "Effects":
        by_holiday = {calendar_effect: strength * effect for calendar_effect, effect in self.by_holiday.items()}
        return replace(self, by_date=strength * self.by_date, by_holiday=by_holiday)

    def plus(self, other: "Effects") -> "Effects":
        calendar_effects = self.by_holiday | other.by_holiday
        by_holiday = {each: self.by_holiday.get(each, 0) + other.by_holiday.get(each, 0) for each in calendar_effects}
        return replace(self, by_date=self.by_date + other.by_date, by_holiday=by_holiday)
