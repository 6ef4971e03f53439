"""Rows are combined into one entry for each region, period and publication, with the value as it then stood."""

from dataclasses import dataclass, replace

import numpy as np

from epifit.data.dataset import Dataset
from epifit.data.io.entries import Entries
from epifit.data.io.options import ReadOptions, bad_file
from epifit.data.io.publications import MOMENTS_A_DAY
from epifit.data.io.repeats import single
from epifit.data.io.shapes import Long
from epifit.data.io.strata import lists_cases
from epifit.data.io.sums import summed
from epifit.data.io.timing import sparse_period
from epifit.data.io.zeros import (
    grid_of,
    into_periods,
    missing_zero_notes,
    with_empty_first_reports,
    with_quiet_periods,
)
from epifit.data.kinds import CEILINGS, Kind, Period, Step, adds_up
from epifit.data.vintages import NOTHING, UNDATED
from epifit.support.advice import option
from epifit.support.arrays import Array, Mask
from epifit.support.limits import Limits

_NAME_THE_COUNTS = (
    "Leave it out. If the values are new counts, name them so, as in " + option("columns", "new_cases", "Header") + "."
)
_SHRUNKEN = 0.6  # of a period's highest value. A last value below that has shrunk
_SHRUNKEN_SHARE, _LEAST_SHRUNKEN = 0.25, 3  # of the periods. If so many have shrunk, the rows are increments
_SHRUNKEN_SHARE_HELD = 0.5  # the same, of the periods whose value the dataset holds already
_TELLING_PUBLICATIONS = 3  # of a period. With fewer, a step down may be a correction
_WITHDRAWN_CASES = 10  # fewer than this may well have been taken back


@dataclass(frozen=True)
class Combiner:
    long: Long
    regions: list[str]
    kinds: dict[str, Kind]
    options: ReadOptions
    limits: Limits
    like: Dataset | None  # the dataset that the file is added to

    def combined(self, rows: Entries, period: Period | None) -> tuple[Entries, Period | None]:
        """Give the entries, and their period where it is known by now."""
        cases = self._lists_cases(rows)
        step = self._step_of_zeros(rows, period, cases)
        if step and self.options.sum:
            rows = into_periods(rows, step)
        if self.long.delays is not None:
            rows = _without_future_zeros(rows)
        adds = self._adds(rows, cases)
        entries = self._merged(self._increments(rows) if adds else rows, cases, adds)
        if step:
            self._check_on_grid(entries, step)
            entries = with_quiet_periods(entries, len(self.regions), step, self._flows, self.limits)
        elif adds:
            entries = with_empty_first_reports(entries, self._flows)
        if self.like and adds:
            entries = self._on_top_of_what_is_held(entries, self.like)
        elif self.like and not self.options.revisions:
            self._refuse_increments_to(entries, self.like)
        if not (step or self.like):
            counts = {name: column for column, (name, kind) in enumerate(self.kinds.items()) if kind == "count"}
            self.long.table.notes.extend(missing_zero_notes(entries, counts))
        return entries, step or period

    def _of_kind(self, *kinds: Kind) -> Mask:
        return np.array([kind in kinds for kind in self.kinds.values()])

    @property
    def _flows(self) -> Mask:
        return np.array([adds_up(kind) for kind in self.kinds.values()])

    def _lists_cases(self, rows: Entries) -> bool:
        if not self.options.sum or self.long.delays is not None:
            return False
        read = {kind for name, kind in self.kinds.items() if name in self.long.series} - {"covariate"}
        return not read or (read == {"count"} and lists_cases(rows))

    def _step_of_zeros(self, rows: Entries, period: Period | None, cases: bool) -> Step | None:
        """Give the period, if each one with no row is a 0."""
        if self.options.absent and not self._flows.any():
            raise bad_file("Only a count or a rate can be 0 where it has no row.", _NAME_THE_COUNTS, "absent")
        if period == "since_previous":
            if self.options.absent:
                cause = "Each row covers the days since the one before, so no period is absent."
                raise bad_file(cause, "Leave it out, or set " + option("period", "week") + " or another.", "absent")
            return None
        if not (cases or self.options.absent):
            return None
        step = period or sparse_period(rows.days)
        if cases:
            message = (
                f"The rows list cases, so a {step} with none is 0, from the file's first date to its last. To set the "
                "period, use " + option("period") + "."
            )
            self.long.table.note("assumed_zeros", message)
        return step

    def _check_on_grid(self, entries: Entries, step: Step) -> None:
        if self.options.sum:
            return
        for stray in np.flatnonzero(~np.isin(entries.days, grid_of(entries.days, step)))[:1]:
            cause = f"{self.long.table.place(entries.rows[stray])} is not a whole {step} from the earliest row."
            raise bad_file(
                cause,
                "Correct its date, or set " + option("sum", "true") + f" to add up the rows of each {step}.",
                "absent",
            )

    def _adds(self, rows: Entries, cases: bool) -> bool:
        """Say whether a later publication adds to the earlier value."""
        if self.options.revisions == "add" and not self._flows.any():
            raise bad_file("Only a count or a rate can be reported in increments.", _NAME_THE_COUNTS, "revisions")
        if self.options.revisions or cases:
            return self.options.revisions != "replace"
        if not rows.has_revisions or not self._flows.any():
            return False
        replaced = replace(self, long=self.long.quiet())._merged(rows, cases, adds=False)
        if self.long.delays is not None:
            return self._delays_add(replaced)
        return self._looks_like_increments(replaced)

    def _looks_like_increments(self, replaced: Entries) -> bool:
        """Increments die away, where revised values settle. One small step down shows neither."""
        column, firsts = np.argmax(self._flows), np.flatnonzero(replaced.opens())
        highest = np.maximum.reduceat(np.nan_to_num(replaced.values[:, column]), firsts)
        last = replaced.standing().values[:, column]
        if not _often_shrinks(last, highest):
            return False
        publications = np.diff(firsts, append=len(replaced.days))
        telling = (publications >= _TELLING_PUBLICATIONS) | (highest - last >= _WITHDRAWN_CASES)
        plainly = _often_shrinks(np.where(telling, last, highest), highest)
        reading = (
            "so each is read as an increment. If it replaces the earlier value, set "
            + option("revisions", "replace")
            + "."
            if plainly
            else "and replace them. If they are increments, set " + option("revisions", "add") + "."
        )
        message = "Later rows for a date are often far below the earlier ones, " + reading
        self.long.table.note("assumed_increments" if plainly else "assumed_replacements", message)
        return plainly

    def _delays_add(self, replaced: Entries) -> bool:
        """Say whether delays add up.

        They do, unless no value ever falls from one delay to the next, which increments must in the end.
        """
        changes = np.diff(replaced.values[:, 0])[~replaced.opens()[1:]]
        assert self.long.delays is not None
        publications = self.long.delays.max() + 1
        if publications < _TELLING_PUBLICATIONS or (changes < 0).any():
            return True
        message = (
            "No value falls from one delay to the next, so each is read as the sum so far. If they are "
            "increments, set " + option("revisions", "add") + "."
        )
        self.long.table.note("assumed_sums", message)
        return False

    def _increments(self, rows: Entries) -> Entries:
        """An empty cell in a later publication adds nothing."""
        rows = rows.ordered()
        blank = np.isnan(rows.values).all(axis=1) & ~rows.opens() & rows.opens(rows.published)
        return rows.take(~blank)

    def _merged(self, rows: Entries, cases: bool, adds: bool) -> Entries:
        if self.options.sum:
            return self._summed(rows, cases, adds)
        entries = single(rows, self.long, self.regions)
        if not adds:
            return entries
        so_far = summed(entries, self.long.quiet(), self.regions, cases=True, adds=True).values
        return replace(entries, values=np.where(self._flows, so_far, entries.values))

    def _summed(self, rows: Entries, cases: bool, adds: bool) -> Entries:
        """A covariate is the mean of the rows that have it."""
        if len(rows.ordered().repeats()):
            self._check_addable()
        averaged = self._of_kind("covariate")
        known = np.isfinite(rows.values[:, averaged])
        values = np.hstack([np.where(averaged, np.nan_to_num(rows.values), rows.values), known])
        entries = summed(replace(rows, values=values), self.long, self.regions, cases, adds)
        values, counts = np.hsplit(entries.values, [len(averaged)])
        values[:, averaged] /= np.where(counts > 0, counts, np.nan)
        return replace(entries, values=values)

    def _check_addable(self) -> None:
        for name in (name for name, kind in self.kinds.items() if kind in CEILINGS):
            remedy = (
                "Keep one part with "
                + option("where")
                + ", or leave the column unread with "
                + option("columns", name, "")
                + ", and add up the counts behind it."
            )
            raise bad_file(f"{name} is a {self.kinds[name]}, and shares cannot be added up.", remedy, "sum")
        if rates := [name for name, kind in self.kinds.items() if kind == "rate"]:
            message = (
                f"{', '.join(rates)} was added up over rows, which is right only if they share one denominator. If "
                "not, set " + option("where") + "."
            )
            self.long.table.note("rates_added", message)

    def _held(self, entries: Entries, like: Dataset) -> Array:
        """Give each entry's values before the file's first publication, so that a repeat adds nothing twice."""
        first = int(entries.published.min()) // MOMENTS_A_DAY
        held = np.zeros(entries.values.shape)
        for rows in entries.by_region():
            history = like.histories.get(self.regions[entries.regions[rows.start]])
            if history is None:
                continue
            for column, name in enumerate(self.kinds):
                log = history.logs.get(name, NOTHING).known(None if first == UNDATED else first - 1).standing()
                by_day = dict(zip(log.days.tolist(), log.values.tolist(), strict=True))
                held[rows, column] = [by_day.get(day, 0.0) for day in entries.days[rows].tolist()]
        return held * self._flows

    def _on_top_of_what_is_held(self, entries: Entries, like: Dataset) -> Entries:
        """A list of cases with no report dates, here or in the dataset, is taken as whole for its days."""
        dated = (entries.published != UNDATED).all() and len(like.publications)
        if self.options.revisions != "add" and not dated:
            return entries
        return replace(entries, values=entries.values + self._held(entries, like))

    def _refuse_increments_to(self, entries: Entries, like: Dataset) -> None:
        if not self._flows.any():
            return
        standing, column = entries.standing(), np.argmax(self._flows)
        held = self._held(standing, like)[:, column]
        last, held = standing.values[held > 0, column], held[held > 0]
        if _often_shrinks(last, held) and (last < _SHRUNKEN * held).mean() > _SHRUNKEN_SHARE_HELD:
            cause = "Most of the values that the file revises fall far below those held, as increments would."
            raise bad_file(
                cause,
                "Set " + option("revisions", "add") + " to add them, or " + option("revisions", "replace") + ".",
                "revisions",
            )


def _often_shrinks(last: Array, highest: Array) -> bool:
    shrunken = last < _SHRUNKEN * highest
    return bool(shrunken.sum() >= max(_LEAST_SHRUNKEN, _SHRUNKEN_SHARE * (highest > 0).sum()))


def _without_future_zeros(rows: Entries) -> Entries:
    """A triangle is often padded with 0 for the reports that have not come yet."""
    happened = rows.published[np.nan_to_num(rows.values).any(axis=1)]
    today = max(happened.max(initial=0), rows.days.max() * MOMENTS_A_DAY)
    return rows.take(rows.published <= today)
