"""A series' reports in other periods than their own, such as days by week."""

from typing import NamedTuple

import numpy as np

from epifit.data.kinds import adds_up
from epifit.data.series import TimeSeries
from epifit.support.arrays import Array, Integers, Mask, significant


class Reported(NamedTuple):
    values: Array  # by period. What is missing lies on a line between the reports around it
    incomplete: Mask


def reported(reports: TimeSeries, edges: Integers) -> Reported:
    """The sums between those days, or the levels on all but the first. A report is spread evenly over its days."""
    if not adds_up(reports.kind):
        return Reported(np.interp(edges[1:], reports.days, reports.values), ~np.isin(edges[1:], reports.days))
    days, rates = np.arange(edges[0] + 1, edges[-1] + 1), reports.values / reports.spans
    report_of = np.minimum(np.searchsorted(reports.days, days), len(rates) - 1)
    covered = (days <= reports.days[report_of]) & (days > (reports.days - reports.spans)[report_of])
    by_day = np.where(covered, rates[report_of], np.interp(days, reports.days, rates))
    sums, missing = (np.add.reduceat(each, edges[:-1] - edges[0]) for each in (by_day, ~covered))
    return Reported(np.round(sums) if reports.whole else significant(sums), missing > 0)
