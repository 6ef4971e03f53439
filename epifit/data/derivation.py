"""A file's values become a region's series, with their periods, those that follow from others, and what is odd."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import date
from typing import Self

import numpy as np

from epifit.data.kinds import PARTS, TOTAL_OF, WHOLE, Kind, Measure, adds_up, in_order, rises_name
from epifit.data.periods import HALF_WEEK, spacing, strays
from epifit.data.series import RegionData, TimeSeries
from epifit.data.vintages import Vintages
from epifit.support.advice import option
from epifit.support.arrays import Array, Integers
from epifit.support.notices import Notice

_FROZEN_DAYS = 28  # a part of the cases that stands still for so long, while they grow, is no longer counted
_LEAST_CASES_DUE, _LEAST_SHARE_DUE = 100, 0.01  # by which the cases must have grown for that
_LEAST_GIVEN_UP = 10  # events in a total. A smaller one can be corrected down to 0


class Derivation:
    """It holds one region's series while they are worked out."""

    def __init__(
        self, logs: Mapping[str, Vintages], measures: Mapping[str, Measure], end: int | None, notes: Iterable[Notice]
    ) -> None:
        """Give each series its periods, from its values up to the day `end`."""
        self.reports: dict[str, TimeSeries] = {}
        self._measures, self._notes = measures, list(notes)
        for name, log in logs.items():
            seen = log if end is None else log.rows(log.days <= end)
            self._set(name, measures[name].kind, seen.days, seen.values, like=name)
        covariates = [name for name in self.reports if measures[name].kind == "covariate"]
        self._covariates = {name: self.reports.pop(name) for name in covariates}
        self._settle_lone_reports()

    def with_what_follows(self) -> Self:
        """Drop the values that are no reports, and add the series that follow from the others."""
        given = set(self.reports)
        for name in [name for name in in_order(given) if self._measures[name].kind == "total"]:
            self._drop_what_is_not_reported(name)
        self._add_totals()
        self._add_missing_part(given)
        self._add_rises()
        return self

    def as_region(self, region: str, population: int | None) -> RegionData:
        reports = {name: self.reports[name] for name in in_order(list(self.reports))}
        first = min(int(each.days[0]) for each in reports.values())
        days = max(int(each.days[-1]) for each in reports.values()) - first + 1
        notes = tuple(note.model_copy(update={"region": region}) for note in dict.fromkeys(self._notes))
        return RegionData(region, date.fromordinal(first), days, reports, population, notes, self._covariates)

    def _set(self, name: str, kind: Kind, days: Integers, values: Array, like: str) -> None:
        known = np.isfinite(values)
        if not known.any():
            self.reports.pop(name, None)
            return
        days, values = days[known], values[known]
        found = spacing(days, self._measures[like].period, values if adds_up(kind) else None)
        self.reports[name] = TimeSeries(kind, found.period, days, found.spans, values)
        if found.doubt and adds_up(kind):
            self._notes.append(Notice(code="assumed_period", message=found.doubt))

    def _settle_lone_reports(self) -> None:
        """One date shows no period, so a lone report, such as a survey's, has that of the fullest series."""
        fullest = max(self.reports.values(), key=lambda reports: len(reports.days), default=None)
        for name, reports in self.reports.items():
            if fullest and len(reports.days) == 1 < len(fullest.days) and not self._measures[name].period:
                self.reports[name] = replace(reports, period=fullest.period, spans=np.array([fullest.usual_span]))

    def _note(self, code: str, name: str, first: int, message: str) -> None:
        self._notes.append(Notice(code=code, message=message, series=name, start=date.fromordinal(first)))

    def _drop_what_is_not_reported(self, name: str) -> None:
        """A running total that falls to 0 for good has been given up.
        One that is flat beside no new count is not news.
        """
        total, values = self.reports[name], self.reports[name].values.copy()
        last = int(np.flatnonzero(values).max(initial=-1))
        least = _LEAST_GIVEN_UP if total.whole else 0
        if 0 <= last < len(values) - 1 and values[last] >= least:
            values[last + 1 :] = np.nan
            since = date.fromordinal(total.days[last + 1])
            message = (
                f"{name} is 0 from {since} on, after {values[last]:,.10g}. It is taken as given up, and so missing."
            )
            self._note("series_given_up", name, since.toordinal(), message)
            self._drop_what_rested_on(name, total.days[last + 1 :])
        if (new := rises_name(name)) in self.reports:
            silent = (np.diff(values, prepend=np.nan) == 0) & np.isnan(self.reports[new].at(total.days))
            values[silent] = np.nan
            if silent[-1]:
                real = total.days[np.isfinite(values)][-1]
                message = (
                    f"The last real report is of {date.fromordinal(real)}. "
                    f"After it {name} is flat and {new} is empty, so those rows are missing and not 0."
                )
                self._note("reports_stopped", new, real, message)
        if np.isnan(values).any():
            self._set(name, "total", total.days, values, like=name)

    def _drop_what_rested_on(self, part: str, days: Integers) -> None:
        """A publisher who goes on subtracting a 0 counts everyone who has recovered as still ill."""
        if part in PARTS and self.reports.keys() >= {WHOLE, *PARTS}:
            stock = self.reports[PARTS[0]]
            rest = self.reports[WHOLE].at(stock.days) - sum(self.reports[name].at(stock.days) for name in PARTS[1:])
            spoiled = np.isin(stock.days, days) & (stock.values == rest)
            self._set(PARTS[0], stock.kind, stock.days, np.where(spoiled, np.nan, stock.values), like=PARTS[0])

    def _add_totals(self) -> None:
        for new, total in TOTAL_OF.items():
            if new in self.reports and total not in self.reports:
                counts = self.reports[new]
                self.reports[total] = replace(counts, kind="total", values=np.cumsum(counts.values), source=new)

    def _add_missing_part(self, given: set[str]) -> None:
        absent = [name for name in (WHOLE, *PARTS) if name not in self.reports]
        if absent == [WHOLE]:
            days = self.reports[PARTS[0]].days
            self._set(
                WHOLE, "total", days, sum(self.reports[name].at(days) for name in PARTS) + np.zeros(1), like=PARTS[0]
            )
        elif len(absent) == 1 and absent[0] in PARTS[:2] and WHOLE in given:
            whole = self.reports[WHOLE]
            rest = whole.values - sum(self.reports[name].at(whole.days) for name in PARTS if name in self.reports)
            if absent == [PARTS[0]] and (since := self._frozen(PARTS[1])):
                rest[whole.days >= since] = np.nan
            if not (rest < 0).any():
                self._set(absent[0], "stock" if absent[0] == PARTS[0] else "total", whole.days, rest, like=WHOLE)
        if len(absent) == 1 and absent[0] in self.reports:
            message = f"{absent[0]} is not in the file, and follows from {WHOLE} = {' + '.join(PARTS)}."
            self._notes.append(Notice(code="derived_series", message=message, series=absent[0]))

    def _frozen(self, name: str) -> int | None:
        """Give the day from which a part has stood still, if cases that should have reached it by now have not."""
        part, whole = self.reports[name], self.reports[WHOLE]
        moved = np.flatnonzero(np.diff(part.values)) + 1
        first_still = moved[-1] + 1 if len(moved) else 0
        since = int(part.days[min(first_still, len(part.days) - 1)])
        cases_then, cases_due = np.interp([since, part.days[-1] - _FROZEN_DAYS], whole.days, whole.values)
        if cases_due - cases_then < max(_LEAST_CASES_DUE, _LEAST_SHARE_DUE * cases_then):
            return None
        message = (
            f"{name} has not moved since {date.fromordinal(since)}, so {PARTS[0]} is not derived from it after that."
        )
        self._note("series_given_up", name, since, message)
        return since

    def _add_rises(self) -> None:
        """After a gap in a total, the count of the period itself is unknown."""
        for name, total in list(self.reports.items()):
            if total.kind == "total" and not total.source and (new := rises_name(name)):
                if new in self.reports and new not in TOTAL_OF:
                    continue  # the user's own series has that name
                gaps = np.diff(total.days, prepend=0)
                rises = np.where(
                    np.abs(gaps - total.spans) <= (total.spans > 1), np.diff(total.values, prepend=0), np.nan
                )
                if new in self.reports:  # the file's own count stands where the rows before were flat and empty
                    rises = np.where(
                        np.isnan(rises) & (gaps < total.days) & self._adds_to(new, total),
                        self.reports[new].at(total.days),
                        rises,
                    )
                self.reports.pop(new, None)
                if np.isfinite(rises).any():
                    self.reports[new] = replace(total, kind="count", values=rises, source=name).rows(np.isfinite(rises))

    def _adds_to(self, new: str, total: TimeSeries) -> np.ndarray:
        return self.reports[new].at(total.days) == np.diff(total.values, prepend=np.nan)


def on_their_weekdays(
    logs: Mapping[str, Vintages], measures: Mapping[str, Measure], end: int | None
) -> tuple[dict[str, Vintages], list[Notice]]:
    """Move each weekly report that is dated off the usual weekday, and say so."""
    found, notes = dict(logs), []
    for name, log in ((name, log) for name, log in logs.items() if measures[name].period in (None, "week")):
        near = log.days if end is None else log.days[log.days <= end + HALF_WEEK]
        if moved := {old: new for old, new in strays(near).items() if end is None or new <= end}:
            found[name] = replace(log, days=np.array([moved.get(day, day) for day in log.days.tolist()]))
            first = date.fromordinal(min(moved.values()))
            old, new = map(date.fromordinal, max(moved.items()))
            message = (
                f"{len(moved)} weekly row(s) are dated off the usual weekday, and were moved to it: the last from "
                f"{old} to {new}. To keep the dates, set " + option("period", "since_previous") + "."
            )
            notes.append(Notice(code="stray_date", message=message, start=first, end=new))
    return found, notes


def falls(reports: TimeSeries) -> Integers:
    """Give the days on which a running total is below its previous report."""
    return reports.days[1:][np.diff(reports.values) < 0]


def missing(reports: TimeSeries) -> tuple[int, int]:
    """Count the missing reports between the first and the last, and give the day on which the first was due."""
    absent = np.maximum(np.rint((reports.days[1:] - reports.days[:-1]) / reports.spans[1:]) - 1, 0)
    row = int((absent > 0).argmax()) if len(absent) else 0
    return int(absent.sum()), int(reports.days[row] + reports.spans[min(row + 1, len(absent))])


def quality_notes(all_reports: Mapping[str, TimeSeries]) -> Iterator[Notice]:
    """Note gaps and falls. A result says what they mean for its own days, so it does not repeat these."""
    gaps = {name: missing(reports) for name, reports in all_reports.items() if not reports.source}
    shared = len(set(gaps.values())) == 1
    for name, (count, first) in gaps.items():
        if count:
            message = (
                f"{count} report(s){'' if shared else f' of {name}'} are missing, "
                f"the first on {date.fromordinal(first)}."
            )
            yield Notice(code="gap", message=message, series=None if shared else name)
        if all_reports[name].kind == "total" and len(days := falls(all_reports[name])):
            message = f"{name} falls {len(days)} time(s), first on {date.fromordinal(days[0])}."
            yield Notice(code="cumulative_fall", message=message, series=name)
