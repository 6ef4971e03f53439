"""This module decides which columns of a table are read, and as what."""

from dataclasses import dataclass, field

from epifit.data.io.delays import DelayColumns

TIMES = ("date", "week", "month")


@dataclass
class ColumnLayout:
    """It holds the positions of the columns that are read."""

    roles: dict[str, list[int]] = field(default_factory=dict)  # a region can have several, and a date its two ends
    series: dict[str, int] = field(default_factory=dict)
    value: int | None = None  # a column whose header does not say what it holds
    dates: list[int] = field(default_factory=list)  # the columns of a file that has one for each date
    delays: DelayColumns | None = None  # those of a file that has one for each reporting delay

    @property
    def time(self) -> str | None:
        return next((name for name in TIMES if name in self.roles), None)

    @property
    def has_values(self) -> bool:
        return bool(self.series) or self.value is not None

    @property
    def named(self) -> set[int]:
        """Give the columns that are known by their own header, unlike those in a row of dates or delays."""
        value = [] if self.value is None else [self.value]
        return {
            *(position for positions in self.roles.values() for position in positions),
            *self.series.values(),
            *value,
        }

    @property
    def used(self) -> set[int]:
        return {*self.named, *self.dates, *(self.delays.by_position if self.delays else ())}
