"""What holidays add: the errors that come back on the same dates each year, or round a country's public holidays."""

from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np

from epifit.data.dates_of_year import DATES, YEAR_END, date_of
from epifit.data.periods import WEEK
from epifit.support.arrays import Array, Integers, compiled
from epifit.support.countries import holidays_in, weekend_days
from epifit.surveillance.signals.ridge import ridge
from epifit.surveillance.signals.terms import shares_of_days

_PRIOR_VARIANCE = 0.25  # of a holiday's effect on one day's log, and of the share of past years' error that comes back
_CLEAR = 2.0  # standard errors, within which an effect is taken to be chance
_ECHOES = 2  # the first terms: at the year's end, and in the rest of it
_TRIMMED_FROM = 3  # years, from which the highest and the lowest are left out


@dataclass(frozen=True)
class Calendar:
    """By report."""

    dates: Integers  # of its last day, among those of the year
    spans: Integers
    parts_of_year: Array  # [report, 2]: 1 in the first at the year's end, and in the second otherwise
    holidays: Array  # [report, occasion]: the share of its days that are a holiday, or follow one

    @classmethod
    def of(cls, days: Integers, spans: Integers, country: str | None) -> "Calendar":
        dates = date_of(days)
        parts_of_year = np.column_stack([YEAR_END[dates], ~YEAR_END[dates]]).astype(float)
        holidays = _holiday_shares(days, spans, country) if country else np.zeros((len(days), 0))
        return cls(dates, spans, parts_of_year, holidays)

    def effects(self, errors: Array, information: Array) -> Array:
        """On each report's log, by regression of the first errors, which are those whose `information` is given."""
        known = len(information)
        echoes = _echoes(errors, self.dates, self.spans)[:, None] * self.parts_of_year
        terms = np.concatenate([echoes, self.holidays], axis=1)
        priors = np.full(terms.shape[1], _PRIOR_VARIANCE)
        coefficients, covariance = ridge(terms[:known].T.copy(), errors[:known], information, priors)
        coefficients[np.square(coefficients) < _CLEAR**2 * covariance.diagonal()] = 0
        coefficients[:_ECHOES] = coefficients[:_ECHOES].clip(0, 1)
        return terms @ coefficients


@compiled
def _echoes(errors: Array, dates: Integers, spans: Integers) -> Array:
    """For each report, the trimmed mean of the errors on its dates in the years before. Few years count for less."""
    years, total = np.zeros(DATES), np.zeros(DATES)
    highest, lowest = np.full(DATES, -np.inf), np.full(DATES, np.inf)
    echoes = np.zeros(len(errors))
    for row in range(len(errors)):
        covered = min(spans[row], DATES)
        for day in range(dates[row] - covered + 1, dates[row] + 1):  # a negative one counts back from the last
            if years[day] >= _TRIMMED_FROM:
                usual = (total[day] - highest[day] - lowest[day]) / (years[day] - 2)
            else:
                usual = total[day] / (years[day] + 1)
            echoes[row] += usual / covered
            years[day] += 1
            total[day] += errors[row]
            highest[day], lowest[day] = max(highest[day], errors[row]), min(lowest[day], errors[row])
    return echoes


def _holiday_shares(days: Integers, spans: Integers, country: str) -> Array:
    """Of holidays that take a working day, of the next two working days, and of the day a week later."""
    first, last = int((days - spans).min()) - WEEK, int(days[-1])
    every_day = np.arange(first, last + 1)
    holidays, weekends = _days_off(country, range(date.fromordinal(first).year, date.fromordinal(last).year + 1))
    is_weekday = ~np.isin(every_day, weekends)
    days_off = every_day[is_weekday & np.isin(every_day, holidays)]
    working = np.append(np.setdiff1d(every_day[is_weekday], days_off), [last + 1, last + 2])
    next_working = np.searchsorted(working, days_off)
    occasions = (days_off, working[next_working], working[next_working + 1], days_off + WEEK)
    marks = np.column_stack([np.isin(every_day, occasion) for occasion in occasions])
    return shares_of_days(days, spans, every_day, marks)


@lru_cache(maxsize=32)
def _days_off(country: str, years: range) -> tuple[Integers, Integers]:
    """Give the holidays, and the days of the weekends."""
    holidays = np.array([day.toordinal() for day in holidays_in(country, years)], np.int64)
    return holidays, np.array([day.toordinal() for day in weekend_days(country, years)], np.int64)
