"""Episodes: a stretch of high reports raises one alert, however often it is looked at or revised.

Days are ordinals.
"""

from collections.abc import Sequence
from typing import NamedTuple

from epifit.data.periods import DAYS_IN, WEEK, forecast_step
from epifit.data.series import Reports

_QUIET_DAYS = 2 * WEEK  # after the last high report, from which a usual one ends the episode
_SILENT_DAYS = 13 * WEEK  # with no report at all, which end it too
_REVISED_PERIODS = 4  # weeks or months that are looked at again, since late reports can lift them
_MISSED_PERIODS = 13  # that are caught up on, at most


class Sighting(NamedTuple):
    day: int
    opens: bool  # it is high enough to begin an episode
    holds: bool  # or to keep one going


class Track(NamedTuple):
    """What is kept of one series in one region from look to look."""

    start: int  # the first day of the next look
    high_on: int | None = None  # the last high report of the latest episode
    over_on: int | None = None  # the report that showed that episode to be over


def track_for(reports: Reports, track: Track | None, dataset_end: int) -> Track:
    """Where this look starts. A first look takes the last week alone, and nothing of a region that has stopped."""
    last, revised_days = int(reports.days[-1]), _days_in(_REVISED_PERIODS, reports)
    if track is None or last < track.start - revised_days:  # or the data were replaced by those of an earlier time
        has_stopped = dataset_end - last > revised_days
        return Track(last + 1 if has_stopped else last - WEEK + 1)
    return track._replace(start=max(track.start, last - _days_in(_MISSED_PERIODS, reports) + 1))


def moved_on(track: Track, reports: Reports) -> Track:
    """Past the reports that are no longer looked at."""
    unsettled_from = int(reports.days[-1]) - _days_in(_REVISED_PERIODS, reports) + 1
    return track._replace(start=max(track.start, unsettled_from))


def follow(track: Track, sightings: Sequence[Sighting]) -> tuple[Track, list[int]]:
    """The track after those sightings, which are in order, and the places among them at which an episode begins."""
    high_on, over_on = track.high_on, track.over_on
    if sightings and over_on is not None and over_on >= sightings[0].day:
        over_on = None  # that report is judged again, as it stands now
    beginnings = []
    for place, (day, opens, holds) in enumerate(sightings):
        if high_on is not None and day <= high_on:
            continue
        if high_on is None or over_on is not None or day - high_on > _SILENT_DAYS:
            if opens:
                beginnings.append(place)
                high_on, over_on = day, None
        elif opens or holds:
            high_on = day
        elif day - high_on >= _QUIET_DAYS:
            over_on = day
    return Track(track.start, high_on, over_on), beginnings


def _days_in(periods: int, reports: Reports) -> int:
    return int(periods * DAYS_IN[forecast_step(reports.step)])
