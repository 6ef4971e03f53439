"""This module finds the season that a series is in, or its present wave if it has no yearly season."""

import math
from dataclasses import dataclass
from datetime import date

import numpy as np

from epifit.data.kinds import Step
from epifit.data.periods import DAYS_IN, WEEK, YEAR, forecast_step
from epifit.data.series import TimeSeries
from epifit.preprocessing.seasons import Years, by_period, years_of
from epifit.support.arrays import Array, Integers

_WAVE_PERIODS_AHEAD: dict[Step, int] = {"week": 13, "month": 6}
_SMOOTHED_PERIODS = 3
_DIP = 0.75  # of the highest value since, under which an earlier one lies before the wave's top
_SPENT = 0.25  # of its top, under which a wave is over, if the top is a quarter or half a year ago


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
