"""A likelihood is taken over these reports."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epifit.data.alignment import sampled_spans
from epifit.data.kinds import CEILINGS, adds_up, is_level
from epifit.data.periods import WEEK
from epifit.data.series import RegionData, TimeSeries
from epifit.mechanistic.models.declaration import Model
from epifit.mechanistic.models.document import Likelihood
from epifit.support.arrays import Array, Integers, Mask

_TYPICAL_EVENTS = 1000.0  # that a series' median stands for where it is no count, so that counting noise is slight


@dataclass(frozen=True)
class Target:
    """A target is one series. `ends` are days from the start."""

    series: str
    ends: Integers
    spans: Integers
    values: Array
    rises: bool  # the model's level is taken by its change
    events: float  # for each unit of the values
    distribution: Likelihood = "normal"
    spread: str | None = None  # the parameter that sets the distribution's width
    trials: Array | None = None  # of a binomial
    wholes: Array | None = None  # what each of its reports would say if every trial were a success
    unusable: int = 0  # reports that its distribution cannot take: a lognormal's zeros, or a binomial's with no trials

    @cached_property
    def counts(self) -> Array:
        return np.maximum(self.values, 0) * self.events

    def rows(self, kept: Mask | slice) -> "Target":
        by_report = {name: getattr(self, name) for name in ("ends", "spans", "values", "trials", "wholes")}
        return replace(self, **{name: each[kept] for name, each in by_report.items() if each is not None})


def target_of(model: Model, fitted: RegionData, history: RegionData, name: str) -> Target:
    """A report is left out if its period begins before the first day, or if it is a negative count."""
    reports, first, observing = history.reports[name], fitted.start.toordinal(), model.observing[name]
    is_normal, is_flow = observing.distribution == "normal", name in model.flowing
    rises = not is_flow and reports.kind == "total" and not is_normal and model.adapts
    if rises or (is_flow and not is_level(reports.kind)):
        reports = history.events(name)
    elif is_flow:
        reports = replace(reports, spans=sampled_spans(fitted.reports[name], len(reports.days)))
    if model.by_week and adds_up(reports.kind) and reports.step == "day" and observing.trials is None:
        reports = _weeks(reports, fitted.end.toordinal())
    # A level that the model starts from has no error on the first day.
    days_needed_before = reports.spans if rises or is_flow else int(name in model.starts_from)
    usable = reports.days - days_needed_before >= first
    kept = reports.rows(usable if is_normal else usable & (reports.values >= 0))
    positive = kept.values[kept.values > 0]
    events = 1.0 if reports.whole or not len(positive) else _TYPICAL_EVENTS / float(np.median(positive))
    target = Target(
        name, kept.days - first, kept.spans, kept.values, rises, events, observing.distribution, observing.spread
    )
    if observing.trials:
        trials = observing.trials.at(kept.days)
        wholes = np.full(len(trials), kept.ceiling) if kept.kind in CEILINGS else trials
        return _only(replace(target, trials=trials, wholes=wholes), trials > 0)
    return _only(target, kept.values > 0) if observing.distribution == "lognormal" else target


def _only(target: Target, usable: Mask) -> Target:
    return replace(target.rows(usable), unusable=int((~usable).sum()))


def _weeks(reports: TimeSeries, last: int) -> TimeSeries:
    """Sum daily reports in the whole weeks up to the last day, so that weekdays do not count as noise."""
    weeks_back = (last - reports.days) // WEEK
    spans = np.bincount(weeks_back, reports.spans).astype(np.int64)
    sums = np.bincount(weeks_back, reports.values).astype(float)
    ends = np.zeros(len(spans), np.int64)
    np.maximum.at(ends, weeks_back, reports.days)
    whole = np.flatnonzero(spans >= WEEK)[::-1]
    return TimeSeries(reports.kind, "week", ends[whole], spans[whole], sums[whole])
