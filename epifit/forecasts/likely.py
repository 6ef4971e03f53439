"""A season's peak and a series' trend are named in a word, where the paths make that word likely enough."""

from datetime import date

import numpy as np

from epifit.forecasts.quantiles import MEDIAN_AND_BAND
from epifit.forecasts.schemas import STEADY_SHARE, Heading, LikelyPeak, LikelyTrend
from epifit.forecasts.underlying import Underlying
from epifit.support.arrays import Array

EDGE_CHANCE = 0.3  # of the last period's being the highest, from which the peak may well lie beyond the span

_LEAST_HEIGHT = 1.7  # times the lowest level, under which the highest is no peak
_LEAST_RISE = 1.1  # times the present level, which the median must reach for a peak to lie ahead
_LIKELY_PASSED, _LIKELY_AHEAD = 0.8, 0.85  # the chances from which either is said
TREND_PERIODS = 2  # ahead, whose mean is held against the present level

_LIKELY = 2 / 3  # the chance from which a trend is named
_LEAST_CHANGE = 0.01  # of the level's logarithm


def likely_peak(
    days: list[date],
    values: Array,
    medians: Array,
    chances: Array,
    origin: date,
    underlying: Underlying,
    recent_top: float,
) -> LikelyPeak:
    """Name it from the span's values, as [period, path], and the medians of its periods ahead.

    A peak that is ahead must also pass `recent_top`. Every path has a highest period, so one is named only where
    the underlying level has a wave.
    """
    reported = sum(day <= origin for day in days)
    so_far, ahead = values[:reported], values[reported:]
    medians_ahead = underlying.logs_of(medians)
    course = np.append(underlying.levels[-max(reported, 1) :], medians_ahead)
    if np.ptp(course) < np.log(_LEAST_HEIGHT):
        return LikelyPeak(state="unclear")
    chance_ahead = float(np.mean(ahead.max(axis=0, initial=0) > so_far.max(axis=0, initial=recent_top)))
    if chances[:reported].sum() >= _LIKELY_PASSED:
        highest = int(chances[:reported].argmax())
        is_the_last = highest == reported - 1
        return LikelyPeak(state="now" if is_the_last else "passed", date=days[highest], probability_ahead=chance_ahead)
    will_rise = medians_ahead.max(initial=-np.inf) >= underlying.levels[-1] + np.log(_LEAST_RISE)
    if chance_ahead < _LIKELY_AHEAD or not will_rise:
        return LikelyPeak(state="unclear", probability_ahead=chance_ahead)
    if chances[-1] >= EDGE_CHANCE or course.argmax() == len(course) - 1:
        return LikelyPeak(state="later", date=days[-1], probability_ahead=chance_ahead)
    if_ahead = chances[reported:].cumsum() / chances[reported:].sum()
    earliest, middle, latest = (days[reported + row] for row in np.searchsorted(if_ahead, MEDIAN_AND_BAND))
    return LikelyPeak(state="ahead", date=middle, earliest=earliest, latest=latest, probability_ahead=chance_ahead)


def likely_trend(underlying: Underlying, last: Array, ahead: Array) -> LikelyTrend:
    """Name it from each path's last period, and its next ones as [period, path].

    A path rises if it lies above the underlying level and its next report is above the last. So a report that only
    comes back from the noise of the last is no trend, and neither is a level that the last report has overshot.
    """
    level_ahead, (lowest, highest) = underlying.logs_of(ahead).mean(axis=0), underlying.range_now
    furthest = np.maximum(level_ahead - lowest, highest - level_ahead)
    chances: dict[Heading, float] = {
        "rising": float(np.mean((level_ahead > highest + _LEAST_CHANGE) & (ahead[0] > last))),
        "falling": float(np.mean((level_ahead < lowest - _LEAST_CHANGE) & (ahead[0] < last))),
        "steady": float(np.mean(furthest <= np.log1p(STEADY_SHARE))),
    }
    likely = (
        LikelyTrend(state=heading, probability=chance) for heading, chance in chances.items() if chance >= _LIKELY
    )
    return next(likely, LikelyTrend(state="unclear"))
