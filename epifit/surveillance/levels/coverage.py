"""This module judges whether more or fewer are reporting than in past seasons, which makes counts unfit to compare.

A count over its share, such as visits for influenza over their percentage of all visits, shows how much is reported.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from epifit.data.kinds import CEILINGS
from epifit.data.periods import YEAR, forecast_step
from epifit.data.series import TimeSeries, values_at
from epifit.preprocessing.seasons import PeriodValues, by_period
from epifit.support.arrays import Array, Integers
from epifit.support.statistics import median, quantile
from epifit.surveillance.levels.past import PastSeason

_LEAST_PERIODS = 20
_LEAST_CORRELATION = 0.6  # of the changes of a count with those of its own share
_COMPARED_DAYS = YEAR / 4  # the last, which are held against the same days of earlier years
_EARLIER_YEARS = 10
_CHANGED = 1.5  # times, up or down
_OUT_OF_SEASON = 0.25  # the quantile of a year's values that stands for its quiet months
_LEAST_EVENTS = 5.0  # in a quiet period, under which its growth is chance


@dataclass(frozen=True)
class Coverage:
    name: str  # of the share
    share: TimeSeries
    now: float  # the count that each unit of the share stands for, in the last period
    change: float  # the factor by which that has grown


def changed_coverage(counts: TimeSeries, beside: Mapping[str, TimeSeries]) -> Coverage | None:
    """Give None unless one of the shares or rates `beside` the counts is theirs, and shows a change."""
    if counts.kind != "count":
        return None
    shares = {name: each for name, each in beside.items() if each.kind in ("rate", *CEILINGS)}
    found = (_coverage(counts, name, share.rows(share.days <= counts.days[-1])) for name, share in shares.items())
    return next((each for each in found if each and not 1 / _CHANGED < each.change < _CHANGED), None)


def _coverage(counts: TimeSeries, name: str, share: TimeSeries) -> Coverage | None:
    if not len(share.days):
        return None
    step = forecast_step(counts.step)
    of_counts, of_share = by_period(counts, step), by_period(share, step)
    if min(len(of_counts.ends), len(of_share.ends)) < _LEAST_PERIODS:
        return None
    parts = values_at(of_counts.ends, of_share.ends, of_share.values)
    have_both = (of_counts.values > 0) & (parts > 0)
    ends, values, parts = of_counts.ends[have_both], of_counts.values[have_both], parts[have_both]
    if len(ends) < _LEAST_PERIODS or not _move_together(values, parts):
        return None
    wholes = values / parts
    change = _over_earlier_years(ends, wholes, int(of_counts.ends[-1]))
    return None if change is None else Coverage(name, share, float(wholes[-1]), change)


def _move_together(counts: Array, shares: Array) -> bool:
    one, other = np.diff(np.log(counts)), np.diff(np.log(shares))
    return bool(one @ other > _LEAST_CORRELATION * np.sqrt((one @ one) * (other @ other)))


def _over_earlier_years(ends: Integers, values: Array, last_day: int) -> float | None:
    """Give the median of the last months over that of the same months in earlier years, if both are known."""
    years_back, days_back = np.divmod(last_day - ends, YEAR)
    is_compared = (days_back < _COMPARED_DAYS) & (years_back <= _EARLIER_YEARS)
    now, earlier = values[is_compared & (years_back == 0)], values[is_compared & (years_back > 0)]
    return float(np.median(now) / np.median(earlier)) if len(now) and len(earlier) else None


def growth_out_of_season(periods: PeriodValues, seasons: Sequence[PastSeason]) -> float:
    """Say how many times as high the quiet months of the last year were as those of the past seasons."""
    now = quantile(periods.values[periods.ends > periods.ends[-1] - YEAR], _OUT_OF_SEASON)
    usual = median(np.array([quantile(each.season.values, _OUT_OF_SEASON) for each in seasons]))
    return float(now / max(usual, _LEAST_EVENTS))
