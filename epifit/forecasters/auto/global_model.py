"""A dataset as it stood at one origin, cleaned and corrected, with what is learnt from it.

It depends on the version, the last day, `as_of` and the country alone, so it is worked out once for all jobs.
"""

import threading
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

import numpy as np

from epifit.data.dataset import Dataset
from epifit.data.kinds import Step
from epifit.data.ladder import Ladder
from epifit.data.periods import DAYS_IN, YEAR, steps_from
from epifit.data.series import RegionData
from epifit.data.vintages import Vintages
from epifit.forecasters.auto.occurrence import onsets
from epifit.forecasters.auto.pool import Pool
from epifit.preprocessing.clean import LEAST_DAYS, cleaned_series
from epifit.preprocessing.cleaned import Cleaned
from epifit.preprocessing.incomplete import without_incomplete
from epifit.preprocessing.nowcast import nowcast
from epifit.preprocessing.ordinary_days import SharedHolidays, shared_effects, without_holidays
from epifit.preprocessing.region import Preprocessed
from epifit.preprocessing.seasonality import HISTORY_YEARS
from epifit.support.arrays import Array
from epifit.support.statistics import mean

MOST_REGIONS = 100  # the largest, from which a dataset's common course is learnt
_KEPT = 4  # origins for each dataset
_keeping = threading.Lock()


@dataclass(frozen=True, eq=False)
class Evidence:
    dataset: Dataset
    start: date | None  # only if it hides something
    end: date
    as_of: date | None
    country: str | None = None  # whose holidays can have an effect
    _pools: dict[tuple[str, int, Step], Pool | None] = field(default_factory=dict)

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

    def region(self, series: RegionData, least_days: int = LEAST_DAYS) -> Preprocessed:
        """Clean a region's reports, correct the last ones for delay, and take out its holidays."""
        return self._on_ordinary_days(self._corrected(series, least_days))

    def _corrected(self, series: RegionData, least_days: int = LEAST_DAYS) -> Preprocessed:
        nowcasts = {
            name: nowcast(ladder, self._log(series.region, name), series.reports[name])
            for name, ladder in self._ladders.items()
            if self._is_published(series, name)
            and series.origin_of(name) == name
            and series.reports[name].step == ladder.step
        }
        corrected = {name: each.reports for name, each in nowcasts.items()}
        population = (series.population or np.nan) / self._mean_population
        return Preprocessed(cleaned_series(series, least_days, corrected), nowcasts, series.covariates, population)

    def _on_ordinary_days(self, region: Preprocessed) -> Preprocessed:
        """Holidays are taken out first, so that a dip is not mistaken for an incomplete report."""
        cleaned = {}
        for name, each in region.cleaned.items():
            ordinary = without_holidays(each, self._holidays.get((name, each.step), SharedHolidays()), self.country)
            cleaned[name] = ordinary if name in region.nowcasts else without_incomplete(ordinary, name)
        return replace(region, cleaned=cleaned)

    def pool(self, region: Preprocessed, name: str) -> Pool:
        """Give the regions that have the series by the same period, or else this one alone."""
        step = region.cleaned[name].stride
        key = name, region.cleaned[name].last, step
        if key not in self._pools:
            alike = [each for each in self._regions if name in each.cleaned and each.cleaned[name].stride == step]
            self._pools[key] = Pool(alike, *key, self._activity(*key)) if len(alike) > 1 else None
        return self._pools[key] or Pool([region], *key)

    def _activity(self, name: str, origin: int, step: Step) -> Array | None:
        """Give that of all regions, if some are not in the pool. It holds the largest, which are seldom quiet."""
        if len(self.dataset.histories) <= MOST_REGIONS:
            return None
        periods = int(HISTORY_YEARS * YEAR / DAYS_IN[step])
        ends = steps_from(origin, step, np.arange(-periods, 1))
        cases = np.full((len(self.dataset.histories), len(ends) + 1), np.nan)
        for row, (region, history) in enumerate(self.dataset.histories.items()):
            if name in history.logs:
                log, is_total = self._log(region, name).standing(), self.dataset.measures[name].kind == "total"
                new = np.diff(log.values, prepend=log.values[:1]) if is_total else log.values
                np.fmax.at(cases[row], np.searchsorted(ends, log.days), np.maximum(new, 0))
        return mean(onsets(cases[:, 1:-1]), axis=0)

    @cached_property
    def _mean_population(self) -> float:
        return float(mean(np.array([each.population or np.nan for each in self.dataset.histories.values()]))[0])

    @cached_property
    def _regions(self) -> list[Preprocessed]:
        return [self._on_ordinary_days(region) for region in self._corrected_regions]

    @cached_property
    def _corrected_regions(self) -> list[Preprocessed]:
        return [self._corrected(series) for series in self._largest]

    @cached_property
    def _holidays(self) -> dict[tuple[str, Step], SharedHolidays]:
        """The effects that the regions share, by series and the period of its reports."""
        alike: dict[tuple[str, Step], list[Cleaned]] = {}
        for region in self._corrected_regions:
            for name, cleaned in region.cleaned.items():
                alike.setdefault((name, cleaned.step), []).append(cleaned)
        return {key: shared_effects(regions, self.country) for key, regions in alike.items()}

    @cached_property
    def _largest(self) -> list[RegionData]:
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

    def _is_published(self, series: RegionData, name: str) -> bool:
        """Whether the file has that series, which is otherwise absent or derived from others."""
        return name in series.reports and name in self.dataset.histories[series.region].logs

    def _log(self, region: str, name: str) -> Vintages:
        """Every value that was published by `as_of` for the days up to `end`."""
        log = self.dataset.histories[region].logs[name].known(self.as_of.toordinal() if self.as_of else None)
        return log.rows(log.days <= self.end.toordinal())
