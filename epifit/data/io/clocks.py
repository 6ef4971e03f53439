"""The time of day in a timestamp can move its date, and orders the publications of one day."""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from epifit.data.io.columns import Column
from epifit.data.io.dates import LONGEST_STAMP
from epifit.data.periods import month_end
from epifit.support.advice import option
from epifit.support.arrays import Integers, Mask

MINUTE, HOUR, DAY = 60, 3600, 86_400  # seconds

_CLOCK = re.compile(
    r"(?:t|\s)(?P<hour>\d\d?)[:.](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,]\d+)?)?\s*(?P<half>[ap]m)?\s*"
    r"(?:(?P<utc>z|utc|gmt)|(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?|ces?t)?$"
)
_EPOCH_STAMP = re.compile(r"(\d{10})(\d{3})?")
_EXCEL_STAMP = re.compile(r"\d{5}(\.\d+)")
_STAMP_SHOWN = 40  # characters
_ZONE_STEP = 15 * MINUTE  # every zone's offset is a multiple of it
_EARLIEST_MIDNIGHT = 10 * HOUR  # in UTC, of the zone that is 14 hours ahead
_NOON = 12 * HOUR  # in UTC, this is a common way to write a date, and seldom New Zealand's midnight


@dataclass(frozen=True)
class Clock:
    """It holds the times, by a column's different texts."""

    seconds: Integers  # since midnight, as written
    offsets: Integers  # from UTC, in seconds
    zoned: Mask  # it has an offset or a Z

    @classmethod
    def of(cls, column: Column) -> "Clock":
        seconds, offsets, zoned = np.array([_time_in(text) for text in column.texts]).T
        return cls(seconds, offsets, zoned == 1)

    @property
    def utc(self) -> Integers:
        """Give seconds from midnight in UTC of the written date."""
        return self.seconds - self.offsets


def _time_in(cell: str) -> tuple[int, int, bool]:
    text = cell[:LONGEST_STAMP].lower().strip(" \t'=\"")
    if match := _EPOCH_STAMP.fullmatch(text):
        return int(match[1]) % DAY, 0, True
    if match := _EXCEL_STAMP.fullmatch(text):
        return round(float(match[1]) * DAY), 0, False
    if not (match := _CLOCK.search(text)):
        return 0, 0, False
    hour = int(match["hour"]) % 12 + 12 * (match["half"] == "pm") if match["half"] else int(match["hour"])
    seconds = hour * HOUR + MINUTE * int(match["minute"]) + int(match["second"] or 0)
    offset = int(match["hours"] or 0) * HOUR + MINUTE * int(match["minutes"] or 0)
    zoned = bool(match["utc"] or match["sign"]) and offset < DAY
    return min(seconds, DAY), zoned * (-offset if match["sign"] == "-" else offset), zoned


def in_zone(column: Column, clock: Clock, days: Integers, zone: str) -> Integers:
    """Give each row's date in that zone. One with no offset is there already."""
    written = np.zeros(len(column.texts), np.int64)
    written[column.codes] = days
    local, there = written.copy(), ZoneInfo(zone)
    for code in np.flatnonzero(clock.zoned & (written > 0)):
        midnight = datetime.fromordinal(written[code]).replace(tzinfo=UTC)
        local[code] = (midnight + timedelta(seconds=int(clock.utc[code]))).astimezone(there).toordinal()
    return local[column.codes]


def are_eastern_midnights(clock: Clock, days: Integers) -> bool:
    """Say whether every stamp is a local midnight east of Greenwich, written in UTC and so dated a day early.

    They are all at one time of the afternoon or evening, or at two that summer time puts an hour apart.
    """
    times = np.unique(clock.seconds)
    in_utc = clock.zoned.all() and not clock.offsets.any()
    summer_time = np.diff(times).tolist() == [HOUR]
    could_be_midnights = not (times % _ZONE_STEP).any() and times[0] >= _EARLIEST_MIDNIGHT
    if not (in_utc and could_be_midnights and (len(times) == 1 or summer_time)):
        return False
    if times[0] > _NOON or (summer_time and times[1] >= _NOON):
        return True
    eves_of_months = len(np.unique(days)) > 2 and (month_end(days) == days).all()
    return bool(eves_of_months and times[0] != _NOON)


def midnight_note(column: Column, days: Integers) -> str:
    stamp, first = column.texts[column.codes[0]][:_STAMP_SHOWN], date.fromordinal(days[0])
    return (
        f"The timestamps look like local midnights written in UTC, so {stamp} is read as {first}. To say "
        "where they are from, set "
        + option("timezone", "Europe/Rome")
        + " or another, or "
        + option("timezone", "UTC")
        + " to keep the dates."
    )
