"""A series' reports can be summed in other periods than their own, such as days by week."""

from typing import NamedTuple

import numpy as np

from epifit.data.kinds import adds_up
from epifit.data.series import TimeSeries
from epifit.support.arrays import Array, Integers, Mask, compiled, significant


class Reported(NamedTuple):
    values: Array  # by period. What is missing lies on a line between the reports around it
    incomplete: Mask


def reported(reports: TimeSeries, edges: Integers) -> Reported:
    """Give the sums between those days, or the levels on all but the first. A report is spread evenly over its days."""
    if not adds_up(reports.kind):
        return Reported(np.interp(edges[1:], reports.days, reports.values), ~np.isin(edges[1:], reports.days))
    days, spans = np.array(reports.days, np.int64), np.array(reports.spans, np.int64)
    sums, incomplete = _sums(days, spans, reports.values / spans, np.array(edges, np.int64))
    return Reported(sums.round() if reports.whole else significant(sums), incomplete)


@compiled
def _sums(days: Integers, spans: Integers, rates: Array, edges: Integers) -> tuple[Array, Mask]:
    sums, incomplete = np.zeros(len(edges) - 1), np.zeros(len(edges) - 1, np.bool_)
    report = 0  # the first that does not end before the day, or else the last
    for period in range(len(sums)):
        for day in range(edges[period] + 1, edges[period + 1] + 1):
            while report < len(days) - 1 and days[report] < day:
                report += 1
            rate = rates[report]
            if not days[report] - spans[report] < day <= days[report]:
                incomplete[period] = True
                if report and day < days[report]:
                    slope = (rate - rates[report - 1]) / (days[report] - days[report - 1])
                    rate = rates[report - 1] + slope * (day - days[report - 1])
            sums[period] += rate
    return sums, incomplete
