"""The reports that a likelihood is taken over."""

from dataclasses import dataclass

import numpy as np

from epifit.data.kinds import adds_up, is_level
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
    """A report whose period begins before the first day, or that is negative under a likelihood for counts,
    is left out.
    """
    reports, counts, first = history.reports[name], likelihood != "normal", fitted.start.toordinal()
    rises = name not in model.flowing and reports.kind == "total" and counts and not model.document
    summed = rises or (name in model.flowing and not is_level(reports.kind))
    reports = history.events(name) if summed else reports
    if model.by_week and adds_up(reports.kind) and reports.step == "day":
        reports = _weeks(reports, fitted.end.toordinal())
    earliest = reports.days - (reports.spans if summed or name in model.flowing else bool(name in model.starts_from))
    kept = reports.rows((earliest >= first) & ((reports.values >= 0) | (not counts)))
    positive = kept.values[kept.values > 0]
    events = 1.0 if reports.whole or not len(positive) else _TYPICAL_EVENTS / float(np.median(positive))
    return Target(name, kept.days - first, kept.spans, kept.values, rises, events)


def _weeks(reports: Reports, last: int) -> Reports:
    """Daily reports in the weeks up to the last day, so that weekdays do not count as noise.
    A week with a gap is left out.
    """
    week = (last - reports.days) // 7
    whole = np.flatnonzero(np.bincount(week, reports.spans) >= 7)[::-1]
    ends = np.zeros(week.max() + 1, np.int64)
    np.maximum.at(ends, week, reports.days)
    spans = np.bincount(week, reports.spans).astype(np.int64)
    return Reports(reports.kind, "week", ends[whole], spans[whole], 1.0 * np.bincount(week, reports.values)[whole])
