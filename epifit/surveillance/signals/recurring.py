"""What comes back each year is taken from the models that forecasts use too: the holidays, and the seasonal curve."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from epifit.data.periods import SHORTEST_DAYS, WEEK, YEAR
from epifit.preprocessing.calendar import Effects
from epifit.preprocessing.holidays import Kinks, holiday_effects
from epifit.preprocessing.seasonality import log_offset, seasonality, waves
from epifit.support.arrays import Array, Mask
from epifit.surveillance.signals.stretch import Stretch

_EARLY_OR_LATE = (-3, 0, 3, 6)  # weeks from a report, at which the curve's slope counts. Early rises surprise most
_TIMES_OF_YEAR = 365  # at which the curve is worked out


class Curve(NamedTuple):
    """It holds the seasonal curve at each report, on the log scale."""

    values: Array
    steepness: Array  # the mean square of its change in a week, in the weeks around the report
    fitted: float  # the effective number of its coefficients


def holidays_of(stretch: Stretch, country: str | None) -> Array:
    """Give the mean effect on the logs of each report's days, as the history shows it."""
    effects = _effects(stretch, country)
    if effects is None:
        return np.zeros(len(stretch.days))
    first = int((stretch.days - stretch.spans).min())
    so_far = np.cumsum(effects.on(np.arange(first, stretch.days[-1] + 1)))
    ends = stretch.days - first
    return (so_far[ends] - so_far[ends - stretch.spans]) / stretch.spans


def _effects(stretch: Stretch, country: str | None) -> Effects | None:
    """Look for dips. A share or a single day can have a rise instead, which in a weekly count is the season's peak."""
    if stretch.step == "month":
        return None
    span = SHORTEST_DAYS[stretch.step]
    counts = stretch.levels if span == WEEK else stretch.rates(span)
    if (kinks := Kinks.of(counts, span, stretch.origin, unit=1.0)) is None:
        return None
    dips = holiday_effects(kinks, country)
    if dips or (stretch.adds_up and span == WEEK):
        return dips
    rises = holiday_effects(replace(kinks, values=-kinks.values), country)
    return rises.times(-1) if rises else None


def curve_of(stretch: Stretch, in_outbreak: Mask) -> Curve:
    """Fit it to the periods with no outbreak. Each harmonic counts as far as it comes back from year to year."""
    levels = np.where(in_outbreak, np.nan, stretch.levels)
    logs = np.log(levels + log_offset(levels, 1.0))
    season = seasonality(logs[None], stretch.year)
    coefficients = (season.coefficients * season.reliability)[0]
    if not coefficients.any():
        return Curve(np.zeros(len(stretch.days)), np.zeros(len(stretch.days)), 0.0)
    by_time, slopes = _waves_of_the_year()
    days_since = stretch.days - stretch.spans / 2 - (stretch.origin - stretch.period_days / 2)  # between the middles
    times = np.rint(days_since * (_TIMES_OF_YEAR / YEAR)).astype(np.int64) % _TIMES_OF_YEAR
    steepness = np.square(slopes @ coefficients).sum(axis=0) / len(slopes)
    return Curve((by_time @ coefficients)[times], steepness[times], float(season.reliability.sum()))


@cache
def _waves_of_the_year() -> tuple[Array, Array]:
    """Give the waves as [time of the year, wave], and their changes in a week as [shift, time of the year, wave]."""
    year = YEAR / WEEK
    weeks = np.linspace(0, year, _TIMES_OF_YEAR, endpoint=False)
    slopes = [waves(weeks + shift + 0.5, year) - waves(weeks + shift - 0.5, year) for shift in _EARLY_OR_LATE]
    return waves(weeks, year), np.array(slopes)
