"""The baseline's regression has a level, a trend, the season's height and shape, and the day of the week."""

from typing import NamedTuple

import numpy as np

from epifit.data.periods import WEEK, YEAR
from epifit.support.arrays import Array, Integers

# The deviation that each group of coefficients is thought to have, on the log scale, before the data are seen.
_LEVEL_SIZE = 100.0
_TREND_SIZE = 0.1  # a year
_HEIGHT_SIZE, _SHAPE_SIZE = 0.5, 0.15  # of the standardised seasonal curve, and of its square
_WEEKDAY_SIZE = 0.3


class Regressors(NamedTuple):
    values: Array  # [term, report]
    groups: Integers  # by term. Those of a group share a prior, whose size is learnt
    sizes: Array  # by group
    smooth: int  # how many terms come before those of the weekdays


def terms_of(days: Integers, spans: Integers, curve: Array, known: int) -> Regressors:
    """Give them for reports that end on those days, of which the first `known` will be fitted.

    The seasonal curve is of log(count + 1), which flattens small counts. So its height and shape are fitted again.
    """
    years = (days - (days[0] + days[known - 1]) / 2) / YEAR
    rows, sizes = [np.ones(len(days)), years], [_LEVEL_SIZE, _TREND_SIZE]
    if curve.any():
        standardised = curve / np.sqrt(curve[:known] @ curve[:known] / known)
        rows += [standardised, np.square(standardised) - 1]
        sizes += [_HEIGHT_SIZE, _SHAPE_SIZE]
    smooth = len(rows)
    if spans[:known].min() < WEEK:
        rows += list(_weekday_shares(days, spans) - 1 / WEEK)
        sizes.append(_WEEKDAY_SIZE)
    return Regressors(np.array(rows), np.minimum(np.arange(len(rows)), smooth), np.array(sizes), smooth)


def _weekday_shares(days: Integers, spans: Integers) -> Array:
    """Give the share of each report's days that fall on each weekday, as [weekday, report]."""
    days_back = (days - np.arange(WEEK)[:, None]) % WEEK
    return np.ceil((spans - days_back) / WEEK) / spans
