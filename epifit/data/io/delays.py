"""A reporting triangle can have a column for each delay, such as value_0w, value_1w and value_>10w."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from epifit.data.kinds import Step

_LONGEST_HEADER = 60  # characters
_UNITS: dict[str, Step] = {"d": "day", "w": "week", "m": "month"}
_NUMBER = r"(?P<over>>(?!=))?(?:>=)?(?P<delay>\d{1,3})\+?"
_FORMS = (
    re.compile(rf"(?P<stem>[^\d>]*?)[ _-]?{_NUMBER} ?(?P<unit>d|days?|w|wks?|weeks?|m|months?)\+?"),
    re.compile(rf"(?P<stem>d|delay|lag)[ _-]?{_NUMBER}(?P<unit>)"),
)


@dataclass(frozen=True)
class DelayColumns:
    by_position: dict[int, int]  # each column's delay
    unit: Step | None  # None if the headers do not say, and delays are in the file's own periods
    stem: str  # what the headers share


def find_delays(header: Sequence[str]) -> DelayColumns | None:
    """Find columns of one stem whose delays count up from 0. Sums such as cases_7d and cases_14d do not."""
    groups: dict[tuple[str, str], dict[int, int]] = {}
    for position, cell in enumerate(header):
        text = cell[:_LONGEST_HEADER].strip().lower()
        if match := next(filter(None, (form.fullmatch(text) for form in _FORMS)), None):
            delay = int(match["delay"]) + bool(match["over"])
            groups.setdefault((match["stem"], match["unit"][:1]), {})[position] = delay
    for (stem, unit), columns in groups.items():
        if len(columns) > 1 and sorted(columns.values()) == list(range(len(columns))):
            return DelayColumns(columns, _UNITS.get(unit), stem)
    return None
