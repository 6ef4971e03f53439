"""A stretch of high reports is an episode, which raises one alert, however often it is looked at or revised.

Days are ordinals.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from epifit.data.periods import DAYS_IN, WEEK, forecast_step
from epifit.data.reach import credible_last_day
from epifit.data.series import TimeSeries
from epifit.surveillance.signals.episodes import QUIET_DAYS, SILENT_DAYS

_REVISED_PERIODS = 4  # weeks or months that are looked at again, since late reports can lift them
_MISSED_PERIODS = 13  # that are caught up on, at most
_EARLIER_DAYS = 18 * WEEK  # before an episode that was told, within which a revised report is taken for part of it
_KEPT_EPISODES = 12


class Sighting(NamedTuple):
    day: int
    opens: bool  # it is high enough to begin an episode
    holds: bool  # or to keep one going


class Episode(NamedTuple):
    first_on: int  # the report that was told of
    high_on: int  # its last high report
    over_on: int | None = None  # the report that showed it to be over

    def goes_on(self, day: int) -> bool:
        return (self.over_on is None or day <= self.over_on) and day - self.high_on <= SILENT_DAYS


class Track(NamedTuple):
    """It holds what is kept of one series in one region from look to look.

    It outlasts data of an earlier time, such as an old file that was sent by mistake, so that nothing is told twice.
    """

    start: int  # the first day of the next look
    episodes: tuple[Episode, ...] = ()  # in order
    furthest: int = 0  # the latest start that it has had

    @classmethod
    def from_json(cls, stored: Any) -> "Track":
        if isinstance(stored, dict):
            return cls(stored["start"], tuple(Episode(*each) for each in stored["episodes"]), stored["furthest"])
        start, high_on, over_on = stored  # as release 0.2.0 kept it, with no first day
        return cls(start, () if high_on is None else (Episode(high_on - SILENT_DAYS, high_on, over_on),), start)

    def as_json(self) -> dict[str, Any]:
        episodes = [list(each) for each in self.episodes]
        return {"start": self.start, "episodes": episodes, "furthest": max(self.furthest, self.start)}


def has_stopped(reports: TimeSeries, common_day: int) -> bool:
    return common_day - int(reports.days[-1]) > _days_in(_REVISED_PERIODS, reports)


def track_for(reports: TimeSeries, track: Track | None, common_day: int) -> Track:
    """Give the track from which this look starts.

    A first look takes the last week alone, and nothing of a region that has stopped.
    """
    last = credible_last_day(reports, common_day)
    if track is None or last < track.start - _days_in(_REVISED_PERIODS, reports):  # or the data are of an earlier time
        start = last + 1 if has_stopped(reports, common_day) else last - WEEK + 1
        return Track(start) if track is None else track._replace(start=start)
    looked_at = track.furthest if track.furthest <= last else track.start
    return track._replace(start=max(track.start, looked_at, last - _days_in(_MISSED_PERIODS, reports) + 1))


def moved_on(track: Track, reports: TimeSeries, common_day: int) -> Track:
    """Move the track past the reports that are no longer looked at."""
    unsettled_from = credible_last_day(reports, common_day) - _days_in(_REVISED_PERIODS, reports) + 1
    return track._replace(start=max(track.start, unsettled_from))


def follow(track: Track, sightings: Sequence[Sighting]) -> tuple[Track, list[int]]:
    """Give the track after those sightings, which are in order, and the places at which an episode begins."""
    if not sightings:
        return track, []
    first_day, last_day = sightings[0].day, sightings[-1].day
    # A report that ended an episode is judged again, as it stands now.
    episodes = [
        each._replace(over_on=None) if each.over_on is not None and first_day <= each.over_on <= last_day else each
        for each in track.episodes
    ]
    beginnings = []
    for place, (day, opens, holds) in enumerate(sightings):
        begun = sum(each.first_on <= day for each in episodes)
        latest = episodes[begun - 1] if begun else None
        told_soon_after = min(day + _EARLIER_DAYS, last_day + QUIET_DAYS)
        if (latest and day <= latest.high_on) or any(day < each.first_on <= told_soon_after for each in episodes):
            continue
        if latest is None or not latest.goes_on(day):
            if opens:
                beginnings.append(place)
                episodes.insert(begun, Episode(day, day))
        elif opens or holds:
            episodes[begun - 1] = Episode(latest.first_on, day)
        elif day - latest.high_on >= QUIET_DAYS:
            episodes[begun - 1] = latest._replace(over_on=day)
    return track._replace(episodes=tuple(episodes[-_KEPT_EPISODES:])), beginnings


def _days_in(periods: int, reports: TimeSeries) -> int:
    return int(periods * DAYS_IN[forecast_step(reports.step)])
