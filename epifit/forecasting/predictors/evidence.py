"""A dataset as it stood at one origin, cleaned and corrected, with what is learnt from it.

It depends on the version, the last day and `as_of` alone, and so is worked out once and shared by all jobs.
"""

import threading
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

import numpy as np

from epifit.data.dataset import Dataset
from epifit.data.kinds import Step
from epifit.data.revisions import Log
from epifit.data.series import Series
from epifit.forecasting.outlook import latest_level, stride
from epifit.forecasting.predictors.features.table import Learnt, features
from epifit.forecasting.predictors.pooling.panel import Panel, periods_in
from epifit.forecasting.projection import signals
from epifit.forecasting.reports.clean import Cleaned
from epifit.forecasting.reports.incomplete import without_incomplete
from epifit.forecasting.reports.ladder import Ladder
from epifit.forecasting.reports.nowcast import Nowcast, nowcast
from epifit.support.arrays import Array

MOST_REGIONS = 100  # the largest, from which a dataset's common course is learnt
MOST_OTHERS = 6  # other series that one series' forecast looks at
_KEPT = 4  # origins for each dataset
_keeping = threading.Lock()


@dataclass(frozen=True)
class Region:
    signals: dict[str, Cleaned]
    nowcasts: dict[str, Nowcast]

    def sigma(self, name: str) -> float:
        """Of the logarithm of the last week's or month's level."""
        if name not in self.nowcasts:
            return 0.0
        reports, cleaned = self.nowcasts[name].reports, self.signals[name]
        rows = (reports.days <= cleaned.last) & (reports.days > cleaned.last - (7 if cleaned.additive else 1))
        return self.nowcasts[name].sigma(np.flatnonzero(rows))


@dataclass(frozen=True, eq=False)
class Evidence:
    dataset: Dataset
    start: date | None  # only if it hides something
    end: date
    as_of: date | None
    _learnt: dict[tuple[str, int, Step], tuple[Learnt, list[str], int] | None] = field(default_factory=dict)

    @classmethod
    def shared(cls, dataset: Dataset, start: date | None, end: date, as_of: date | None) -> "Evidence":
        with _keeping:
            found = dataset.learnt.pop((start, end, as_of), None) or cls(dataset, start, end, as_of)
            dataset.learnt[start, end, as_of] = found
            while len(dataset.learnt) > _KEPT:
                del dataset.learnt[next(iter(dataset.learnt))]
        return found

    @cached_property
    def _largest(self) -> dict[str, Series]:
        """By the total of their first series, so that neither their names nor later data choose them."""

        def size(region: str) -> float:
            logs = self.dataset.reported(region)
            return float(np.nansum(self._log(region, min(logs)).standing().values)) if logs else 0.0

        names = list(self.dataset.histories)
        if len(names) > MOST_REGIONS:
            names = sorted(sorted(names), key=size, reverse=True)[:MOST_REGIONS]
        seen = (self.dataset.seen(region, self.end, self.as_of) for region in sorted(names))
        return {
            each.region: each.between(self.start or each.start, each.end)
            for each in seen
            if each and each.end >= (self.start or each.end)
        }

    def _log(self, region: str, name: str) -> Log:
        log = self.dataset.histories[region].logs[name].known(self.as_of.toordinal() if self.as_of else None)
        return log.rows(log.days <= self.end.toordinal())

    @cached_property
    def _ladders(self) -> dict[str, Ladder]:
        found = {}
        for name, measure in self.dataset.measures.items() if len(self.dataset.publications) else ():
            own = [
                each
                for each in self._largest.values()
                if name in each.reports and name in self.dataset.histories[each.region].logs
            ]
            if own and measure.kind != "total":
                steps = [each.reports[name].step for each in own]
                step = max(sorted(set(steps)), key=steps.count)
                if ladder := Ladder.learn([self._log(each.region, name) for each in own], step):
                    found[name] = ladder
        return found

    def region(self, series: Series, least_days: int = 14) -> Region:
        """Steps 1 and 2 for one region."""
        logs = self.dataset.histories[series.region].logs
        nowcasts = {
            name: nowcast(ladder, self._log(series.region, name), series.reports[name])
            for name, ladder in self._ladders.items()
            if name in series.reports
            and name in logs
            and series.origin_of(name) == name
            and series.reports[name].step == ladder.step
        }
        found = signals(series, least_days, {name: each.reports for name, each in nowcasts.items()})
        return Region(
            {name: each if name in nowcasts else without_incomplete(each, name) for name, each in found.items()},
            nowcasts,
        )

    @cached_property
    def _regions(self) -> list[Region]:
        return [self.region(series) for series in self._largest.values()]

    def _pooled(self, name: str, like: Cleaned) -> tuple[Learnt, list[str], int] | None:
        """Steps 3 to 5 for all regions together, with the other series and the number of periods that they used."""
        key = name, like.last, stride(like)
        if key not in self._learnt:
            alike = [each for each in self._regions if name in each.signals and stride(each.signals[name]) == key[2]]
            self._learnt[key] = None
            if len(alike) > 1:
                others = _others(name, alike)
                count = periods_in(max(len(each.signals[name].daily) for each in alike), key[2])
                panel, *rest = (_panel(alike, each, like, count) for each in (name, *others))
                self._learnt[key] = Learnt.of(panel, rest), others, count
        return self._learnt[key]

    def features(self, region: Region, name: str) -> tuple[Panel, dict[str, Array]]:
        cleaned = region.signals[name]
        pooled = self._pooled(name, cleaned)
        others, count = (
            pooled[1:] if pooled else (_others(name, [region]), periods_in(len(cleaned.daily), stride(cleaned)))
        )
        panel, *rest = (_panel([region], each, cleaned, count) for each in (name, *others))
        panel.levels[0, -1] = latest_level(cleaned)
        panel = replace(panel, sigma=np.array([region.sigma(name)]))
        return panel, features(panel, rest, pooled[0] if pooled else Learnt.of(panel, rest, alone=True))


def _others(name: str, regions: list[Region]) -> list[str]:
    return list(dict.fromkeys(other for region in regions for other in region.signals if other != name))[:MOST_OTHERS]


def _panel(regions: list[Region], name: str, like: Cleaned, count: int) -> Panel:
    own = [region.signals.get(name) for region in regions]
    return Panel.of(own, next(filter(None, own), like), like.last, stride(like), count)
