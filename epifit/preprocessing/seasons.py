"""This module cuts a series into seasons, each of which runs from one trough of its seasonal curve to the next."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np

from epifit.data.kinds import Step, adds_up
from epifit.data.periods import DAYS_IN, WEEK, YEAR, forecast_step, steps_from
from epifit.data.series import TimeSeries
from epifit.data.summing import reported
from epifit.preprocessing.seasonality import HISTORY_YEARS, log_offset, seasonality
from epifit.support.arrays import Array, Integers

_KEPT_SERIES = 256
_LEAST_PERIOD_REPORTED = 0.7  # the share of a period's days
_TROUGH_WEEKS = 5.0  # the deviation of the kernel under which the lowest time of the year is sought
_PEAK_WEEKS = 2.0  # and the highest
_NEAR_NEW_YEAR = 2 * DAYS_IN["month"]  # of a trough, for its season to be named by one year
_WAVE_PERIODS_AHEAD: dict[Step, int] = {"week": 13, "month": 6}
_SMOOTHED_PERIODS = 3
_DIP = 0.75  # of the highest value since, under which an earlier one lies before the wave's top
_SPENT = 0.25  # of its top, under which a wave is over, if the top is a quarter or half a year ago


@dataclass(frozen=True)
class PeriodValues:
    """It holds the weeks or months that were reported."""

    step: Step
    ends: Integers
    values: Array
    whole: bool  # they are numbers of events

    @property
    def middles(self) -> Array:
        return self.ends - DAYS_IN[self.step] / 2


@dataclass(frozen=True)
class Years:
    """It says when a series' seasons are. They are numbered from some early one."""

    first_day: float  # of season 0
    peak_day: float  # of a season, on which it is usually highest

    def numbers_of(self, days: Array | Integers) -> Integers:
        return ((days - self.first_day) // YEAR).astype(np.int64)

    def number_of(self, day: int) -> int:
        return int((day - self.first_day) // YEAR)

    def start_of(self, number: int) -> float:
        return self.first_day + number * YEAR

    def usual_peak(self, number: int) -> float:
        return self.start_of(number) + self.peak_day

    def name_of(self, number: int) -> str:
        """Give a name such as 2020/21, or 2020 for a season that keeps nearly to one year."""
        start = self.start_of(number)
        first, last = (date.fromordinal(int(start + days)).year for days in (_NEAR_NEW_YEAR, YEAR - _NEAR_NEW_YEAR))
        return str(first) if first == last else f"{first}/{last % 100:02d}"


def by_period(reports: TimeSeries, step: Step) -> PeriodValues:
    """Days go by weeks to Sunday, so that levels hold from day to day."""
    last = int(reports.days[-1])
    last -= last % WEEK if reports.step == "day" else 0
    count = round((last - (reports.days[0] - reports.spans[0])) / DAYS_IN[step])
    if count < 1:
        return PeriodValues(step, np.empty(0, np.int64), np.empty(0), reports.whole)
    edges = steps_from(last, step, np.arange(-count, 1))
    values, incomplete = reported(reports, edges)
    is_reported = ~incomplete
    if incomplete.any() or not adds_up(reports.kind):
        is_reported = _days_reported(reports, edges) >= _LEAST_PERIOD_REPORTED * np.diff(edges)
    values = np.maximum(values[is_reported], 0)
    return PeriodValues(step, edges[1:][is_reported], values, reports.whole)


def _days_reported(reports: TimeSeries, edges: Integers) -> Array:
    """Count them between each edge and the next."""
    covered = np.cumsum(reports.spans)
    corners = np.column_stack([reports.days - reports.spans, reports.days]).ravel()
    so_far = np.column_stack([covered - reports.spans, covered]).ravel()
    return np.diff(np.interp(edges, np.maximum.accumulate(corners), so_far))


def years_of(periods: PeriodValues, excluded: Sequence[date] = ()) -> Years | None:
    """Give None if the series has no yearly season. The year around each excluded day is not looked at."""
    if not len(periods.ends):
        return None
    return _years_of(
        periods.step,
        periods.ends.astype(np.int64).tobytes(),
        periods.values.astype(float).tobytes(),
        periods.whole,
        tuple(excluded),
    )


@lru_cache(maxsize=_KEPT_SERIES)
def _years_of(step: Step, ends: bytes, values: bytes, whole: bool, excluded: tuple[date, ...]) -> Years | None:
    """Fit the season once for a series, since its horizon, its outlook and its levels all ask for it."""
    periods = PeriodValues(step, np.frombuffer(ends, np.int64), np.frombuffer(values), whole)
    period_days, last = DAYS_IN[periods.step], periods.middles[-1]
    year, back = YEAR / period_days, np.rint((last - periods.middles) / period_days).astype(np.int64)
    is_used = back < HISTORY_YEARS * year
    for day in excluded:
        is_used &= np.abs(periods.middles - day.toordinal()) > YEAR / 2
    levels = np.full(back[is_used].max(initial=0) + 1, np.nan)
    levels[-1 - back[is_used]] = periods.values[is_used]
    season = seasonality(np.log(levels + log_offset(levels, float(periods.whole)))[None], year)
    if not season.is_seasonal[0]:
        return None

    phases = round(year)  # of the calendar's year, so that the seasons stay where they are from week to week
    phase_days = YEAR / phases
    middles = (np.arange(phases) + 0.5) * phase_days
    is_reported = np.bincount((periods.middles % YEAR / phase_days).astype(np.int64), minlength=phases) > 0
    profile = np.exp(season.curve((middles - last) / period_days)[0]) * is_reported  # or else it is out of season
    trough, peak = (
        (_kernel(phases, _TROUGH_WEEKS) @ profile).argmin(),
        (_kernel(phases, _PEAK_WEEKS) @ profile).argmax(),
    )
    return Years(float(trough * phase_days), float(((peak - trough) % phases + 0.5) * phase_days))


@lru_cache(maxsize=4)
def _kernel(phases: int, weeks: float) -> Array:
    """Give the matrix that smooths a year's profile, whose two ends meet."""
    steps = np.arange(phases)
    apart = np.abs(steps[:, None] - steps)
    days_apart = np.minimum(apart, phases - apart) * YEAR / phases
    return np.exp(-0.5 * np.square(days_apart / (weeks * WEEK)))


@dataclass(frozen=True)
class PresentSeason:
    start: date
    end: date
    yearly: bool


def present_season(reports: TimeSeries) -> PresentSeason:
    """Give the season, from one usual trough to the next.

    A wave runs from its own trough to a quarter or half a year ahead.
    """
    step, last_day = forecast_step(reports.step), int(reports.days[-1])
    periods = by_period(reports, step)
    if years := years_of(periods):
        first_day, end_day = _year_of(years, last_day)
    else:
        first_day, end_day = _trough(periods.ends, periods.values, step, last_day), _end_of_wave(last_day, step)
    return PresentSeason(date.fromordinal(first_day), date.fromordinal(end_day), years is not None)


def _end_of_wave(day: int, step: Step) -> int:
    slack = WEEK if step == "month" else 0  # since months differ in length
    return day + math.ceil(_WAVE_PERIODS_AHEAD[step] * DAYS_IN[step]) + slack


def _year_of(years: Years, day: int) -> tuple[int, int]:
    first_day = years.start_of(years.number_of(day))
    return math.ceil(first_day), math.ceil(first_day + YEAR) - 1


def _trough(ends: Integers, values: Array, step: Step, last_day: int) -> int:
    """Go back from the last report, within a year: over the wave's top, and then down as far as it goes."""
    recent = ends > last_day - YEAR
    if recent.sum() < _SMOOTHED_PERIODS:
        return int(ends[recent].min(initial=last_day))
    means = np.convolve(values[recent], np.ones(_SMOOTHED_PERIODS) / _SMOOTHED_PERIODS, "valid")[::-1]
    days = ends[recent][: len(means)][::-1]  # of each mean's first period
    is_past_the_top = np.maximum.accumulate(means < _DIP * np.maximum.accumulate(means))
    turns = np.flatnonzero(is_past_the_top[:-1] & (np.diff(means) >= 0))
    trough = turns[0] if len(turns) else len(days) - 1
    top = means[: trough + 1].argmax()
    if top > _WAVE_PERIODS_AHEAD[step] and means[0] < _SPENT * means[top]:
        trough = means[:top].argmin()  # the next wave's
    return int(days[trough])
