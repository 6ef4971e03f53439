"""This module checks that a running total is one, since a header such as "cases" is also used for new counts."""

from dataclasses import dataclass

import numpy as np

from epifit.data.dataset import Dataset
from epifit.data.io import vocabulary
from epifit.data.io.entries import Entries
from epifit.data.io.options import ReadOptions, bad_file
from epifit.data.io.shapes import Long
from epifit.data.kinds import MOST_FALLS_OF_A_TOTAL, Kind, falls_too_often, rises_name
from epifit.data.regions import fold
from epifit.support.advice import option
from epifit.support.arrays import Array, Integers
from epifit.support.errors import quote

_LONGEST_RISE = 60  # reports; new counts do not rise for longer without ever falling
_USUAL_FALLS = 0.05  # the share of a total's changes that can be corrections without raising a doubt
_LEAST_FALLS = 5  # in one region, before a total is refused
_BESIDE_TOTALS = ("active", "recovered")  # a file that has one of these gives its cases and deaths as totals


@dataclass(frozen=True)
class _Steps:
    """It holds the steps from each report to the next, counted by region."""

    every: Integers
    changes: Integers
    falls: Integers

    @classmethod
    def of(cls, values: Array, places: Integers, regions: int) -> "_Steps":
        known = np.isfinite(values)
        values, places = values[known], places[known]
        same_region = np.diff(places) == 0
        steps, places = np.diff(values)[same_region], places[1:][same_region]
        return cls(
            every=np.bincount(places, minlength=regions),
            changes=np.bincount(places[steps != 0], minlength=regions),
            falls=np.bincount(places[steps < 0], minlength=regions),
        )


@dataclass(frozen=True)
class TotalsCheck:
    long: Long
    regions: list[str]
    options: ReadOptions
    like: Dataset | None  # the dataset that the file is added to

    def kinds(self, kinds: dict[str, Kind], entries: Entries) -> dict[str, Kind]:
        """Give the kinds again, and rename any series whose header says running total but whose values do not."""
        standing = entries.standing()
        checked: dict[str, Kind] = {}
        for (name, kind), values in zip(kinds.items(), standing.values.T, strict=True):
            new = rises_name(name) if kind == "total" and name in self.long.series else None
            if new and self._holds_new_counts(name, new, _Steps.of(values, standing.regions, len(self.regions))):
                self.long.read = [(header, new if role == name else role) for header, role in self.long.read]
                checked[new] = "count"
            else:
                checked[name] = kind
        return checked

    def _holds_new_counts(self, name: str, new: str, steps: _Steps) -> bool:
        header = self.long.series[name].header
        in_doubt = self._could_be_either(name, new, header)
        if in_doubt and self.like and self.like.measures.keys() & {name, new}:
            return name not in self.like.measures
        if in_doubt and falls_too_often(steps.falls.sum(), steps.changes.sum()):
            remedy = "If it is a running total, set " + option("columns", name, header) + "."
            self.long.table.note(
                "assumed_new_counts", f"{quote(header)} often falls, so it is read as {new}. " + remedy, series=new
            )
            return True
        as_new = option("series", new) if name == self.options.series else option("columns", new, header)
        self._refuse_falling(name, steps, as_new)
        rises_for_long = steps.every.max() >= _LONGEST_RISE and steps.falls.sum() <= _USUAL_FALLS * steps.changes.sum()
        if in_doubt and not rises_for_long:
            remedy = "If it holds new counts that happen to rise, set " + as_new + "."
            self.long.table.note("assumed_total", f"{quote(header)} is read as a running total. " + remedy, series=name)
        return False

    def _could_be_either(self, name: str, new: str, header: str) -> bool:
        chosen = name in self.options.columns or name in self.options.kinds or name == self.options.series
        shown_by_others = self.long.series.keys() & {new, *_BESIDE_TOTALS}
        return fold(header) in vocabulary.EITHER and not chosen and not shown_by_others

    def _refuse_falling(self, name: str, steps: _Steps, as_new: str) -> None:
        """Refuse a running total if the regions in which it often falls are much of the file."""
        falling = (steps.falls >= _LEAST_FALLS) & (steps.falls > MOST_FALLS_OF_A_TOTAL * steps.changes)
        if steps.changes[falling].sum() > MOST_FALLS_OF_A_TOTAL * steps.changes.sum():
            worst = int(np.argmax(steps.falls * falling))
            where = quote(self.regions[worst])
            cause = f"{name} is read as a running total, but in {where} it falls {steps.falls[worst]} times."
            raise bad_file(cause, f"If it holds new counts, set {as_new}.", "columns")
