"""A dataset holds what was published for each region, and the series that it gives, now or as they once stood."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel, Field

from epifit.data.derivation import Derivation, on_their_weekdays, quality_notes
from epifit.data.fields import optional
from epifit.data.kinds import BUILT_IN, Kind, Measure, Period, in_order
from epifit.data.periods import SHORTEST_DAYS
from epifit.data.reach import common_last_day, credible_last_day
from epifit.data.regions import find_region, fold
from epifit.data.series import RegionData, TimeSeries
from epifit.data.vintages import UNDATED, Vintages
from epifit.support.arrays import Array, Integers
from epifit.support.notices import Notice, merged

_VERSION_DIGITS = 16


class ColumnRead(BaseModel):
    header: str
    role: str = Field(
        description="A series' name, or date, week, year, month, region, code, population, as_of, where or split"
    )


class SeriesInfo(BaseModel):
    name: str
    header: str | None = Field(description="Null for a series that follows from others")
    kind: Kind
    period: Period = Field(description="In most regions, of the last reports")


class Reading(BaseModel):
    """It says how the last file was read."""

    columns: list[ColumnRead] = []
    unread: list[str] = []
    notes: list[Notice] = []
    codes: dict[str, str] = {}  # by region
    labels: dict[str, str] = optional({})  # by region, where its name is a code


@dataclass(frozen=True)
class History:
    """It holds all that has been published for a region."""

    logs: Mapping[str, Vintages]
    population: int | None = None


@dataclass(frozen=True, eq=False)
class Dataset:
    histories: Mapping[str, History]
    measures: Mapping[str, Measure]
    reading: Reading = field(default_factory=Reading)
    synthetic: bool = False

    @classmethod
    def of_days(
        cls, region: str, start: date, columns: Mapping[str, Array], population: int | None = None
    ) -> "Dataset":
        """Make one region, from built-in series with a value, or NaN, for each day."""
        days = start.toordinal() + np.arange(len(next(iter(columns.values()))))
        logs = {name: Vintages.of(days, np.full(len(days), UNDATED), values) for name, values in columns.items()}
        return cls({region: History(logs, population)}, {name: Measure(BUILT_IN[name]) for name in columns})

    @cached_property
    def regions(self) -> dict[str, RegionData]:
        """Give each region as it stands today."""
        return {name: series for name in sorted(self.histories) if (series := self._derived(name, None, None))}

    @cached_property
    def end(self) -> date:
        return max(series.end for series in self.regions.values())

    @cached_property
    def common_end(self) -> date:
        """Give the day by which regions are judged late. Unlike `end`, it is not set by one region's mistaken date."""
        return date.fromordinal(common_last_day([_furthest(series) for series in self.regions.values()]))

    @cached_property
    def credible_end(self) -> date:
        """Give the last day of any region, but for one that has leapt ahead of the others."""
        common_day = self.common_end.toordinal()
        return date.fromordinal(max(credible_last_day(_furthest(each), common_day) for each in self.regions.values()))

    @cached_property
    def publications(self) -> Integers:
        """Give the days on which anything was published, as far as they are known."""
        dated = [log.published[log.published != UNDATED] for log in self._logs()]
        return np.unique(np.concatenate([np.empty(0, np.int64), *dated]))

    @cached_property
    def size(self) -> int:
        return sum(len(log.days) for log in self._logs())

    def find(self, given: str | None, field: str = "region") -> str:
        labelled = (region for region in self.reading.labels if given and fold(self.label(region)) == fold(given))
        return find_region(next(labelled, given), self.regions, field, self.reading.codes)

    def chosen(self, given: Sequence[str] | None) -> list[str]:
        """Find the regions of those names or codes. "all" is every one, and None is the only one."""
        if given is None:
            return [self.find(None, "regions")]
        return list(self.regions if given == "all" else dict.fromkeys(self.find(name, "regions") for name in given))

    def label(self, region: str) -> str:
        return self.reading.labels.get(region, region)

    def seen(self, region: str, end: date | None = None, as_of: date | None = None) -> RegionData | None:
        """Give a region as read from a file that stopped at `end`, and held only what was out by `as_of`."""
        today = self.regions.get(region)
        if today and as_of is None and (end is None or end >= today.end):
            return today
        return self._derived(region, end.toordinal() if end else None, as_of.toordinal() if as_of else None)

    def reported(self, region: str) -> dict[str, Vintages]:
        """Give a region's logs without those of covariates, which say nothing of how far its reports reach."""
        logs = self.histories[region].logs
        return {name: log for name, log in logs.items() if self.measures[name].kind != "covariate"}

    def _logs(self) -> Iterator[Vintages]:
        return (log for history in self.histories.values() for log in history.logs.values())

    def derivation(self, logs: Mapping[str, Vintages], end: int | None) -> Derivation:
        """Work out a region's series from the values that stand, up to the day `end`."""
        moved, notes = on_their_weekdays(logs, self.measures, end)
        return Derivation(moved, self.measures, end, notes).with_what_follows()

    def _derived(self, region: str, end: int | None, as_of: int | None) -> RegionData | None:
        history = self.histories[region]
        found = self.derivation({name: log.known(as_of).standing() for name, log in history.logs.items()}, end)
        return found.as_region(region, history.population) if found.reports else None

    @cached_property
    def series(self) -> list[SeriesInfo]:
        headers = {column.role: column.header for column in self.reading.columns}
        seen: dict[str, Counter[tuple[Kind, Period]]] = {}
        for region in self.regions.values():
            for name, reports in region.with_covariates.items():
                seen.setdefault(name, Counter())[reports.kind, reports.period] += len(reports.days)
        usual = {name: seen[name].most_common(1)[0][0] for name in in_order(list(seen))}
        return [
            SeriesInfo(name=name, header=headers.get(name), kind=kind, period=period)
            for name, (kind, period) in usual.items()
        ]

    @cached_property
    def forecast_kinds(self) -> dict[str, Kind]:
        """Give the kind of each series that can be forecast."""
        return {each.name: each.kind for each in self.series if each.kind != "covariate"}

    @cached_property
    def notes(self) -> list[Notice]:
        """Give what the reader assumed, and what is odd in the data."""
        own = (
            note.model_copy(update={"region": name})
            for name, series in self.regions.items()
            for note in (*series.notes, *quality_notes(series.reports), *self.out_of_step(series))
        )
        return merged([*self.reading.notes, *own], alike=True)

    def out_of_step(self, series: RegionData) -> Iterator[Notice]:
        """Warn of a region whose reports end before the others', or leap ahead of them."""
        common = self.common_end
        if (common - series.end).days >= SHORTEST_DAYS[series.step]:
            message = f"Its last report is of {series.end}, while other regions run to {common}."
            yield Notice(code="ends_early", message=message, region=series.region)
        elif series.end > common and credible_last_day(_furthest(series), common.toordinal()) < series.end.toordinal():
            message = f"Its last report is of {series.end}, after a gap, while the others end on {common}. Check it."
            yield Notice(code="ends_late", message=message, region=series.region)

    @cached_property
    def version(self) -> str:
        """Give a name made from the observations alone, so that the way a file was saved does not change it."""
        digest, undeclared = hashlib.sha256(), self._with_periods_inferred()
        for region, series in self.regions.items():
            for part in _identifying(series, undeclared.regions[region]):
                digest.update(part)
        if len(self.publications):
            for region in sorted(self.histories):
                for _, log in sorted(self.histories[region].logs.items()):
                    digest.update(_as_bytes([log.days, log.published, log.values]))
        return digest.hexdigest()[:_VERSION_DIGITS]

    def _with_periods_inferred(self) -> "Dataset":
        if not any(measure.period for measure in self.measures.values()):
            return self
        return replace(self, measures={name: Measure(measure.kind) for name, measure in self.measures.items()})


def _furthest(series: RegionData) -> TimeSeries:
    return max(series.reports.values(), key=lambda reports: (reports.days[-1], len(reports.days)))


def _identifying(series: RegionData, undeclared: RegionData) -> Iterator[bytes]:
    """Kinds and spans are given only where they say something, so a plain file keeps the name that it had."""
    names = sorted(series.reports)
    yield json.dumps([series.region, str(series.start), series.days, series.population, names]).encode()
    for name in names:
        reports, inferred = series.reports[name], undeclared.reports.get(name)
        yield _as_bytes(series.by_day(name))
        if name not in BUILT_IN:
            yield reports.kind.encode()
        if inferred is None or not np.array_equal(reports.spans, inferred.spans):
            yield reports.spans.astype("<i8").tobytes()
    for name, covariate in sorted(series.covariates.items()):
        yield name.encode() + _as_bytes([covariate.days, covariate.values])


def _as_bytes(values: ArrayLike) -> bytes:
    """Give the same bytes on every machine, for every NaN, and for 0 and −0."""
    floats = np.asarray(values, float) + 0.0
    return np.nan_to_num(floats, nan=-np.inf).astype("<f8").tobytes()
