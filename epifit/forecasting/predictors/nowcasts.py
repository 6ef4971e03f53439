"""The table of `auto`'s nowcast: the last reports that can still change, and any that were set aside."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from epifit.data.periods import steps_from
from epifit.data.series import Reports, Series
from epifit.forecasting.outlook import Outlook
from epifit.forecasting.predictors.evidence import Region
from epifit.forecasting.quantiles import LEVELS, MEDIAN
from epifit.forecasting.reports.nowcast import Nowcast
from epifit.support.arrays import Array, Integers, trailing

_PERIODS_BEFORE = 28  # the last, at most


def nowcast_tables(series: Series, region: Region, outlooks: Mapping[str, Outlook]) -> dict[str, Array]:
    """By series, as [period, level]. Each runs without a gap up to the origin."""
    period_ends = steps_from(series.end.toordinal(), series.step, np.arange(-_PERIODS_BEFORE, 1))
    tables = {}
    for name, reports in series.reports.items():
        outlook = outlooks.get(series.origin_of(name))
        if outlook is None or reports.kind == "total" or reports.step != series.step:
            continue
        rows = _of_corrected_reports(region.nowcasts.get(name), period_ends)
        for row, (end_before, end) in enumerate(pairwise(period_ends), 1):
            if end > outlook.cleaned.last:
                rows[row] = _of_period_set_aside(outlook, reports, end_before, end)
        if known := trailing(np.isfinite(rows[:, MEDIAN])):
            tables[name] = rows[-known:]
    return tables


def _of_corrected_reports(nowcast: Nowcast | None, period_ends: Integers) -> Array:
    """A row for each period, from the first whose report can still change, or else the last. The others are NaN."""
    rows = np.full((len(period_ends), len(LEVELS)), np.nan)
    if nowcast is None:
        return rows
    days = nowcast.reports.days
    ends_a_period = np.isin(days, period_ends)
    opens_the_table = (ends_a_period & (nowcast.variance > 0)) | (days == period_ends[-1])
    shown = np.flatnonzero(ends_a_period & np.logical_or.accumulate(opens_the_table))
    rows[np.searchsorted(period_ends, days[shown])] = nowcast.quantiles(shown)
    return rows


def _of_period_set_aside(outlook: Outlook, reports: Reports, end_before: int, end: int) -> Array:
    """Its quantiles are the forecast's, which starts before it. A count is at least what has come in."""
    last_trusted = outlook.cleaned.last
    its_days = outlook.paths[max(end_before - last_trusted, 0) : end - last_trusted]
    if not outlook.cleaned.additive:
        return np.sort(its_days[-1])
    come_in = reports.values[reports.days == end].sum()
    return np.maximum(np.sort(its_days.sum(axis=0)), come_in)
