"""Levels and signals, on every report whose rank is plain from arithmetic."""

from collections.abc import Iterator

import numpy as np

from benchmarks.verdicts.series import SEASONAL_SETS, SERIES, highest, revised
from epifit.data.periods import YEAR
from epifit.data.series import TimeSeries
from epifit.preprocessing.delays import Completeness
from epifit.surveillance.levels.ranking import levels_of
from epifit.surveillance.schemas import USUAL_ALPHA
from epifit.surveillance.signals.judging import judge

OUTBREAK, RECORD, RANKED, QUIET, UNUSUAL = "Outbreak marked", "Record high", "Has a level", "Quiet", "Unusual"

_OUTBREAK_FACTOR, _LEAST_OUTBREAK = 3, 10  # times every report up to half a year before, and cases
_RECORD_FACTOR = 1.1
_OUTBREAK_YEARS, _LEVEL_YEARS = 1.5, 4  # of history, from which each is scored
_QUIET_YEARS, _QUIET_SHARE = 3, 1 / 3  # a quiet report is in that lowest share of those years'
_STRIDE = 5  # between the ordinary reports that are scored


def ranks_held(name: str) -> Iterator[tuple[str, bool]]:
    """Give each check that applies to a report of the set, and whether it holds."""
    for region in revised(name).data.regions.values():
        yield from _of_region(region.reports[SERIES], name in SEASONAL_SETS)


def _of_region(reports: TimeSeries, is_seasonal: bool) -> Iterator[tuple[str, bool]]:
    p_values = judge(reports, 0, Completeness.whole(len(reports.days)), USUAL_ALPHA, None).p_values
    for row in np.flatnonzero(reports.days >= reports.days[0] + _OUTBREAK_YEARS * YEAR).tolist():
        day, value, is_unusual = reports.days[row], reports.values[row], bool(p_values[row] < USUAL_ALPHA)
        earlier_top = highest(reports, 0, day - YEAR / 2)
        takes_a_level = is_seasonal and day >= reports.days[0] + _LEVEL_YEARS * YEAR
        is_an_outbreak = value >= max(_OUTBREAK_FACTOR * earlier_top, _LEAST_OUTBREAK)
        is_a_record, is_sampled = takes_a_level and value > _RECORD_FACTOR * earlier_top, row % _STRIDE == 0
        yield UNUSUAL, is_unusual
        if not (is_an_outbreak or is_a_record or is_sampled):
            continue
        level = levels_of(reports.rows(slice(row + 1))).level_of(value)
        is_high = level in ("high", "very_high")
        if is_an_outbreak:
            yield OUTBREAK, is_high or is_unusual
        if is_a_record:
            yield RECORD, is_high
        if is_sampled and takes_a_level:
            yield RANKED, level is not None
        recent = reports.values[(reports.days >= day - _QUIET_YEARS * YEAR) & (reports.days < day)]
        if is_sampled and len(recent) and value <= np.quantile(recent, _QUIET_SHARE):
            yield QUIET, level in (None, "baseline") and not is_unusual
