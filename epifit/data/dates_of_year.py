"""The dates of the year, and those around its end, when surveillance is disturbed in most countries."""

from datetime import date

import numpy as np

from epifit.support.arrays import Integers

DATES = 366  # of a year, counted from 1 March, so that a leap day moves no other
CHRISTMAS_EVE = (date(2001, 12, 24) - date(2001, 3, 1)).days
CHRISTMAS = np.isin(np.arange(DATES) - CHRISTMAS_EVE, np.arange(-1, 11))  # to the second of January and a day more
YEAR_END = np.isin(np.arange(DATES) - CHRISTMAS_EVE, np.arange(-4, 24))  # with the reports that come late

_EPOCH = date(1970, 1, 1).toordinal()
_MONTHS_BEFORE_MARCH = np.timedelta64(2, "M")


def date_of(days: Integers) -> Integers:
    """Each day's number among the `DATES`."""
    as_dates = (days - _EPOCH).astype("datetime64[D]")
    years = (as_dates.astype("datetime64[M]") - _MONTHS_BEFORE_MARCH).astype("datetime64[Y]")
    first_of_march = (years.astype("datetime64[M]") + _MONTHS_BEFORE_MARCH).astype("datetime64[D]")
    return (as_dates - first_of_march).astype(np.int64)
