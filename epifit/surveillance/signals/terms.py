"""The terms of the regression: a level, a trend, the season, the year's end and the day of the week."""

from typing import NamedTuple

import numpy as np

from epifit.data.dates_of_year import CHRISTMAS_EVE, date_of
from epifit.data.periods import WEEK, YEAR
from epifit.support.arrays import Array, Integers, Mask

_LEAST_SEASONAL_DAYS = 364  # a season is learnt from a whole year, or not at all

# The deviation that each group of coefficients is thought to have, on the log scale, before the data are seen.
_LEVEL_SIZE = 100.0
_TREND_SIZE = 0.1  # a year
_HARMONIC_SIZES = (0.3, 0.1, 0.03, 0.03)
_YEAR_END_SIZE = 0.1
_WEEKDAY_SIZE = 0.3

# In days from Christmas Eve: the days before it, Christmas, the days to New Year's Day, and the weeks that catch up.
_YEAR_END_EDGES = (-4, 0, 3, 9, 14, 21, 28)


class Terms(NamedTuple):
    past: Array  # [term, report], of those that are fitted
    later: Array  # [report, term]
    groups: Integers  # by term. Those of a group share a prior, whose size is learnt
    sizes: Array  # by group


def terms_of(days: Integers, spans: Integers, known: int) -> Terms:
    """For reports that end on those days, of which the first `known` will be fitted."""
    middles = days - (spans - 1) / 2
    years = (middles - middles[:known].mean()) / YEAR
    blocks = [(np.ones((len(days), 1)), _LEVEL_SIZE), (years[:, None], _TREND_SIZE)]
    if days[known - 1] - days[0] + spans[0] >= _LEAST_SEASONAL_DAYS:
        for cycles, size in enumerate(_HARMONIC_SIZES, start=1):
            angles = 2 * np.pi * cycles * middles / YEAR
            blocks.append((np.column_stack([np.cos(angles), np.sin(angles)]), size))
        blocks.append((_year_end_shares(days, spans), _YEAR_END_SIZE))
    if (spans[:known] < WEEK).any():
        blocks.append((_weekday_shares(days, spans) - 1 / WEEK, _WEEKDAY_SIZE))
    groups = np.repeat(np.arange(len(blocks)), [values.shape[1] for values, _ in blocks])
    by_term = np.hstack([values for values, _ in blocks]).T
    sizes = np.array([size for _, size in blocks])
    return Terms(past=by_term[:, :known].copy(), later=by_term[:, known:].T.copy(), groups=groups, sizes=sizes)


def shares_of_days(days: Integers, spans: Integers, every_day: Integers, marks: Mask) -> Array:
    """[report, mark]: the share of a report's days that have it, from [day, mark] over `every_day`."""
    so_far, ends = np.cumsum(marks, axis=0), days - every_day[0]
    return (so_far[ends] - so_far[ends - spans]) / spans[:, None]


def _year_end_shares(days: Integers, spans: Integers) -> Array:
    """[report, part of the year's end]: the share of the report's days that fall in it."""
    every_day = np.arange((days - spans).min(), days[-1] + 1)
    part_of_day = np.digitize(date_of(every_day) - CHRISTMAS_EVE, _YEAR_END_EDGES)
    return shares_of_days(days, spans, every_day, part_of_day[:, None] == np.arange(1, len(_YEAR_END_EDGES)))


def _weekday_shares(days: Integers, spans: Integers) -> Array:
    """[report, weekday]: the share of the report's days that fall on it."""
    days_back = (days[:, None] - np.arange(WEEK)) % WEEK
    return np.ceil((spans[:, None] - days_back) / WEEK) / spans[:, None]
