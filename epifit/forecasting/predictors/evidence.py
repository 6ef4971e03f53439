"""A dataset as it stood at one origin, cleaned and corrected, with what is learnt from it.

It depends on the version, the last day, `as_of` and the country alone, so it is worked out once for all jobs.
"""

import threading
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

import numpy as np

from epifit.data.dataset import Dataset
from epifit.data.kinds import Step
from epifit.data.ladder import Ladder
from epifit.data.periods import WEEK
from epifit.data.revisions import Log
from epifit.data.series import Reports, Series
from epifit.forecasting.predictors.features.situation import Situation
from epifit.forecasting.predictors.pooling.covariates import Leads, Led, covariate_panel
from epifit.forecasting.predictors.pooling.learnt import Learnt
from epifit.forecasting.predictors.pooling.panel import Panel, periods_in
from epifit.forecasting.reports.clean import cleaned_series
from epifit.forecasting.reports.cleaned import Cleaned
from epifit.forecasting.reports.holidays import Shared, shared_effects, without_holidays
from epifit.forecasting.reports.incomplete import without_incomplete
from epifit.forecasting.reports.nowcast import Nowcast, nowcast

MOST_REGIONS = 100  # the largest, from which a dataset's common course is learnt
MOST_OTHERS = 6  # other series that one series' forecast looks at
MOST_COVARIATES = 12
_KEPT = 4  # origins for each dataset
_keeping = threading.Lock()


@dataclass(frozen=True)
class Region:
    """One region's series after steps 1 and 2, by name."""

    cleaned: dict[str, Cleaned]
    nowcasts: dict[str, Nowcast]
    covariates: Mapping[str, Reports]

    def sigma(self, name: str) -> float:
        """The deviation that revisions leave in the logarithm of the last week's or month's level."""
        if name not in self.nowcasts:
            return 0.0
        days, cleaned = self.nowcasts[name].reports.days, self.cleaned[name]
        days_in_level = WEEK if cleaned.additive else 1
        in_last_level = (days <= cleaned.last) & (days > cleaned.last - days_in_level)
        return self.nowcasts[name].sigma(np.flatnonzero(in_last_level))


@dataclass(frozen=True)
class _Frame:
    """The series and the periods that are set side by side. A region must be framed as those that were learnt from."""

    others: list[str]
    origin: int
    step: Step
    periods: int

    @classmethod
    def of(cls, regions: Collection[Region], name: str, like: Cleaned) -> "_Frame":
        others = dict.fromkeys(other for region in regions for other in region.cleaned if other != name)
        longest = max(len(region.cleaned[name].daily) for region in regions)
        return cls(list(others)[:MOST_OTHERS], like.last, like.stride, periods_in(longest, like.stride))

    def panel(self, regions: Collection[Region], name: str) -> Panel:
        rows = [region.cleaned.get(name) for region in regions]
        additive = next((cleaned.additive for cleaned in rows if cleaned), True)
        return Panel.of(rows, additive, self.origin, self.step, self.periods)

    def covariates(self, regions: Collection[Region]) -> dict[str, Panel]:
        names = sorted({name for region in regions for name in region.covariates})[:MOST_COVARIATES]
        return {
            name: covariate_panel([each.covariates.get(name) for each in regions], self.origin, self.step, self.periods)
            for name in names
        }


@dataclass(frozen=True)
class _Pooled:
    frame: _Frame
    learnt: Learnt
    leads: Leads | None


@dataclass(frozen=True, eq=False)
class Evidence:
    dataset: Dataset
    start: date | None  # only if it hides something
    end: date
    as_of: date | None
    country: str | None = None  # whose holidays can have an effect
    _pooled: dict[tuple[str, int, Step], _Pooled | None] = field(default_factory=dict)
    _panels: dict[tuple[object, ...], Panel] = field(default_factory=dict)

    @classmethod
    def shared(
        cls, dataset: Dataset, start: date | None, end: date, as_of: date | None, country: str | None
    ) -> "Evidence":
        """The one that an earlier job has made, if it is among the last used."""
        key = start, end, as_of, country
        with _keeping:
            evidence = dataset.learnt.pop(key, None) or cls(dataset, *key)
            dataset.learnt[key] = evidence
            while len(dataset.learnt) > _KEPT:
                longest_unused = next(iter(dataset.learnt))
                del dataset.learnt[longest_unused]
        return evidence

    def region(self, series: Series, least_days: int = 2 * WEEK) -> Region:
        """Steps 1 and 2 for one region."""
        return self._on_ordinary_days(self._corrected(series, least_days))

    def _corrected(self, series: Series, least_days: int = 2 * WEEK) -> Region:
        nowcasts = {
            name: nowcast(ladder, self._log(series.region, name), series.reports[name])
            for name, ladder in self._ladders.items()
            if self._is_published(series, name)
            and series.origin_of(name) == name
            and series.reports[name].step == ladder.step
        }
        corrected = {name: each.reports for name, each in nowcasts.items()}
        return Region(cleaned_series(series, least_days, corrected), nowcasts, series.covariates)

    def _on_ordinary_days(self, region: Region) -> Region:
        """Holidays are taken out first, so that a dip is not mistaken for an incomplete report."""
        cleaned = {}
        for name, each in region.cleaned.items():
            ordinary = without_holidays(each, self._holidays.get((name, each.step), Shared()), self.country)
            cleaned[name] = ordinary if name in region.nowcasts else without_incomplete(ordinary, name)
        return replace(region, cleaned=cleaned)

    def situation(self, region: Region, name: str) -> Situation:
        """Steps 3 to 5 for one of a region's series."""
        cleaned = region.cleaned[name]
        key = name, cleaned.last, cleaned.stride
        if key not in self._pooled:
            self._pooled[key] = self._learn(name, cleaned)
        pooled = self._pooled[key]
        frame = pooled.frame if pooled else _Frame.of([region], name, cleaned)
        panel = replace(frame.panel([region], name), sigma=np.array([region.sigma(name)]))
        panel.levels[0, -1] = cleaned.latest_level()
        others = [frame.panel([region], other) for other in frame.others]
        return Situation(panel, others, pooled.learnt) if pooled else Situation.of(panel, others, alone=True)

    def led(self, region: Region, name: str, situation: Situation) -> Led | None:
        """What the region's covariates add to a situation that `situation` gave, if any of them leads."""
        if not region.covariates:
            return None
        cleaned = region.cleaned[name]
        pooled = self._pooled[name, cleaned.last, cleaned.stride]
        covariates = (pooled.frame if pooled else _Frame.of([region], name, cleaned)).covariates([region])
        leads = pooled.leads if pooled else Leads.learn(situation.departures, covariates)
        return leads.on(situation.departures, covariates) if leads else None

    def _learn(self, name: str, like: Cleaned) -> _Pooled | None:
        """From all regions that have the series by the same period, if several do."""
        alike = {
            place: region
            for place, region in self._regions.items()
            if name in region.cleaned and region.cleaned[name].stride == like.stride
        }
        if len(alike) <= 1:
            return None
        frame = _Frame.of(alike.values(), name, like)
        panel, *others = (self._pooled_panel(frame, alike, each) for each in (name, *frame.others))
        learnt, covariates = Learnt.of(panel, others), frame.covariates(alike.values())
        return _Pooled(frame, learnt, Leads.learn(Situation(panel, others, learnt).departures, covariates))

    def _pooled_panel(self, frame: _Frame, regions: Mapping[str, Region], name: str) -> Panel:
        """Each series' is also another series' evidence, so it is made once."""
        key = name, frame.origin, frame.step, frame.periods, *regions
        if key not in self._panels:
            self._panels[key] = frame.panel(regions.values(), name)
        return replace(self._panels[key])  # a copy, so that what is worked out from it is not kept too

    @cached_property
    def _regions(self) -> dict[str, Region]:
        return {place: self._on_ordinary_days(region) for place, region in self._corrected_regions.items()}

    @cached_property
    def _corrected_regions(self) -> dict[str, Region]:
        return {series.region: self._corrected(series) for series in self._largest}

    @cached_property
    def _holidays(self) -> dict[tuple[str, Step], Shared]:
        """The effects that the regions share, by series and the period of its reports."""
        alike: dict[tuple[str, Step], list[Cleaned]] = {}
        for region in self._corrected_regions.values():
            for name, cleaned in region.cleaned.items():
                alike.setdefault((name, cleaned.step), []).append(cleaned)
        return {key: shared_effects(regions, self.country) for key, regions in alike.items()}

    @cached_property
    def _largest(self) -> list[Series]:
        """The regions that are learnt from, as they stood."""
        names = sorted(self.dataset.histories)
        if len(names) > MOST_REGIONS:
            names = sorted(sorted(names, key=self._size, reverse=True)[:MOST_REGIONS])
        seen = filter(None, (self.dataset.seen(name, self.end, self.as_of) for name in names))
        if self.start is None:
            return [series.between(series.start, series.end) for series in seen]
        return [series.between(self.start, series.end) for series in seen if series.end >= self.start]

    def _size(self, region: str) -> float:
        """The total of its first series, so that neither its name nor later data choose a region."""
        names = self.dataset.reported(region)
        return float(np.nansum(self._log(region, min(names)).standing().values)) if names else 0.0

    @cached_property
    def _ladders(self) -> dict[str, Ladder]:
        """How the reports of each series grow, where the data have revisions."""
        if not len(self.dataset.publications):
            return {}
        names = [name for name, measure in self.dataset.measures.items() if measure.kind != "total"]
        return {name: ladder for name in names if (ladder := self._ladder(name))}

    def _ladder(self, name: str) -> Ladder | None:
        regions = [series for series in self._largest if self._is_published(series, name)]
        if not regions:
            return None
        steps = [series.reports[name].step for series in regions]
        usual_step = max(sorted(set(steps)), key=steps.count)
        return Ladder.learn([self._log(series.region, name) for series in regions], usual_step)

    def _is_published(self, series: Series, name: str) -> bool:
        """Whether the file has that series, which is otherwise absent or derived from others."""
        return name in series.reports and name in self.dataset.histories[series.region].logs

    def _log(self, region: str, name: str) -> Log:
        """Every value that was published by `as_of` for the days up to `end`."""
        log = self.dataset.histories[region].logs[name].known(self.as_of.toordinal() if self.as_of else None)
        return log.rows(log.days <= self.end.toordinal())
