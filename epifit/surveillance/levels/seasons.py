"""Finding the seasons in a series: where in the year its trough lies, and whether its years are alike at all."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from epifit.data.kinds import Step
from epifit.data.periods import DAYS_IN, WEEK, YEAR
from epifit.support.arrays import TINY, Array, Integers

_TROUGH_WEEKS = 5.0  # the deviation of the kernel under which the lowest time of the year is sought
_PEAK_WEEKS = 2.0  # and the highest
_LEAST_LIKENESS = 0.25  # the mean correlation of one year's course with another's
_CLEAR = 2.0  # deviations, by which that must stand above what years that are shifted at random would give
_LEAST_PERIODS_OF_A_YEAR = 0.4  # as a share, for it to be compared with others
_LEAST_YEARS_OF_A_PERIOD = 0.5  # as a share, under which that time of the year is taken to be out of season
_LEAST_VARIATION = 1e-6  # of a course, under which it is flat but for rounding


@dataclass(frozen=True)
class Years:
    """A series laid out by season. Each runs from one trough to the next."""

    numbers: Integers  # by period: its season, counted from some early one
    first_day: float  # of season 0
    peak_day: float  # of a season, on which it is usually highest
    courses: Array  # [season from the first, period of the year], each relative to the year round it

    def number_of(self, day: int) -> int:
        return int((day - self.first_day) // YEAR)

    def usual_peak(self, number: int) -> float:
        return self.first_day + number * YEAR + self.peak_day

    def are_alike(self, left_out: Collection[int]) -> bool:
        numbers = self.numbers[0] + np.arange(len(self.courses))
        return _are_alike(self.courses[~np.isin(numbers, list(left_out))])


def years_of(ends: Integers, values: Array, step: Step) -> Years:
    """From the periods that end on those days."""
    periods = round(YEAR / DAYS_IN[step])  # of a year
    middles = ends - DAYS_IN[step] / 2
    phases = (middles % YEAR / YEAR * periods).astype(np.int64)
    relative = values / (_year_around(middles, values) + TINY)
    # A time of the year that is never reported is out of season.
    profile = np.bincount(phases, relative, periods) / np.maximum(np.bincount(phases, minlength=periods), 1)
    trough, peak = _smoothed(profile, _TROUGH_WEEKS).argmin(), _smoothed(profile, _PEAK_WEEKS).argmax()
    days_a_phase = YEAR / periods
    first_day = trough * days_a_phase
    numbers = ((middles - first_day) // YEAR).astype(np.int64)
    courses = np.full((np.ptp(numbers) + 1, periods), np.nan)
    courses[numbers - numbers[0], (phases - trough) % periods] = np.sqrt(relative)
    peak_day = ((peak - trough) % periods + 0.5) * days_a_phase
    return Years(numbers, float(first_day), float(peak_day), courses)


def _year_around(days: Array, values: Array) -> Array:
    """The mean of the year round each day, so that neither a trend nor one great season sets the profile."""
    starts = np.clip(days - YEAR / 2, days[0], max(days[-1] - YEAR, days[0]))
    first, stop = np.searchsorted(days, starts), np.searchsorted(days, starts + YEAR, "right")
    so_far = np.append(0, np.cumsum(values))
    return (so_far[stop] - so_far[first]) / (stop - first)


def _smoothed(profile: Array, weeks: float) -> Array:
    steps = np.arange(len(profile))
    apart = np.abs(steps[:, None] - steps)
    days_apart = np.minimum(apart, len(profile) - apart) * YEAR / len(profile)
    return np.exp(-0.5 * np.square(days_apart / (weeks * WEEK))) @ profile


def _are_alike(courses: Array) -> bool:
    """Whether the rows of [year, phase] rise and fall together, and more than waves that come at any time would."""
    courses = courses[np.isfinite(courses).mean(axis=1) >= _LEAST_PERIODS_OF_A_YEAR]
    if len(courses) < 2:
        return False
    is_off_season = np.isfinite(courses).mean(axis=0) < _LEAST_YEARS_OF_A_PERIOD
    courses = np.where(np.isnan(courses) & is_off_season, np.nanmin(courses, axis=1, keepdims=True), courses)
    centred = np.nan_to_num(courses - np.nanmean(courses, axis=1, keepdims=True))
    sizes = np.linalg.norm(centred, axis=1)
    varies = sizes > _LEAST_VARIATION
    spectra = np.fft.rfft(centred[varies] / sizes[varies, None])
    one, other = np.triu_indices(len(spectra), 1)
    if not len(one):
        return False
    correlations = np.fft.irfft(spectra[one] * spectra[other].conj(), courses.shape[1])  # [pair, shift]
    likeness, by_chance = correlations[:, 0].mean(), np.sqrt(np.square(correlations).mean() / len(one))
    return bool(likeness >= max(_LEAST_LIKENESS, _CLEAR * by_chance))
