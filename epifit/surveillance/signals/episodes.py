"""Unusual reports that follow one another belong to one outbreak, which is an episode."""

import numpy as np

from epifit.data.periods import WEEK
from epifit.support.arrays import Integers, Mask

QUIET_DAYS = 2 * WEEK  # after the last unusual report, from which a usual one ends the episode
SILENT_DAYS = 13 * WEEK  # with no report at all, which end it too
NO_EPISODE = 0  # in place of a day


def episode_starts(days: Integers, are_unusual: Mask) -> Integers:
    """Give the day of the first report of each unusual one's episode."""
    starts, before = np.full(len(days), NO_EPISODE), None
    for row in np.flatnonzero(are_unusual).tolist():
        goes_on = before is not None and not has_ended(days, before, row)
        starts[row], before = starts[before] if goes_on else days[row], row
    return starts


def has_ended(days: Integers, last_unusual: int, row: int) -> bool:
    """Say whether an episode was over before a row, if the reports since its last unusual one were usual."""
    return bool(days[row - 1] - days[last_unusual] >= QUIET_DAYS or days[row] - days[last_unusual] > SILENT_DAYS)
