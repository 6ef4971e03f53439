"""The reports that a likelihood is taken over."""

from dataclasses import dataclass

import numpy as np

from epifit.data.kinds import adds_up, is_level
from epifit.data.periods import WEEK
from epifit.data.series import Reports, Series
from epifit.models.declaration import Model
from epifit.models.document import Likelihood
from epifit.support.arrays import Array, Integers

_TYPICAL_EVENTS = 1000.0  # that a series' median stands for where it is no count, so that counting noise is slight


@dataclass(frozen=True)
class Target:
    """One series. `ends` are days from the start."""

    series: str
    ends: Integers
    spans: Integers
    values: Array
    rises: bool  # the model's level is taken by its change
    events: float  # for each unit of the values


def target_of(model: Model, fitted: Series, history: Series, name: str, likelihood: Likelihood) -> Target:
    """A report is left out if its period begins before the first day, or if it is a negative count."""
    reports, first = history.reports[name], fitted.start.toordinal()
    of_counts, is_flow = likelihood != "normal", name in model.flowing
    rises = not is_flow and reports.kind == "total" and of_counts and not model.document
    if rises or (is_flow and not is_level(reports.kind)):
        reports = history.events(name)
    if model.by_week and adds_up(reports.kind) and reports.step == "day":
        reports = _weeks(reports, fitted.end.toordinal())
    # A level that the model starts from has no error on the first day.
    days_needed_before = reports.spans if rises or is_flow else int(name in model.starts_from)
    usable = reports.days - days_needed_before >= first
    kept = reports.rows(usable & (reports.values >= 0) if of_counts else usable)
    positive = kept.values[kept.values > 0]
    events = 1.0 if reports.whole or not len(positive) else _TYPICAL_EVENTS / float(np.median(positive))
    return Target(name, kept.days - first, kept.spans, kept.values, rises, events)


def _weeks(reports: Reports, last: int) -> Reports:
    """Daily reports in the whole weeks up to the last day, so that weekdays do not count as noise."""
    weeks_back = (last - reports.days) // WEEK
    spans = np.bincount(weeks_back, reports.spans).astype(np.int64)
    sums = np.bincount(weeks_back, reports.values).astype(float)
    ends = np.zeros(len(spans), np.int64)
    np.maximum.at(ends, weeks_back, reports.days)
    whole = np.flatnonzero(spans >= WEEK)[::-1]
    return Reports(reports.kind, "week", ends[whole], spans[whole], sums[whole])
