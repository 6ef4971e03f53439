"""Vintages are every value that a series has had, with the day on which each was published."""

from dataclasses import dataclass

import numpy as np

from epifit.support.arrays import Array, Integers, Mask

UNDATED = 0  # in place of a day of publication that is not known


@dataclass(frozen=True)
class Vintages:
    """The entries are in order of day and then of publication, both as ordinals.

    A NaN withdraws the value before it.
    """

    days: Integers
    published: Integers
    values: Array

    @classmethod
    def of(cls, days: Integers, published: Integers, values: Array) -> "Vintages":
        """Make them from entries in any order. Of two with one day and one publication, the later stands."""
        log = cls(days, published, values)
        return log.rows(log._changes())

    def rows(self, kept: Mask | Integers | slice) -> "Vintages":
        return Vintages(self.days[kept], self.published[kept], self.values[kept])

    @property
    def came_out(self) -> Integers:
        """Give each entry's day of publication. An undated value is taken to have come out on its own day."""
        return np.where(self.published == UNDATED, self.days, self.published)

    def known(self, as_of: int | None) -> "Vintages":
        """Give what had been published by a day."""
        return self if as_of is None else self.rows(self.came_out <= as_of)

    def standing(self) -> "Vintages":
        """Give the last word on each day."""
        stands = np.isfinite(self.values)
        stands[:-1] &= self.days[:-1] != self.days[1:]
        return self.rows(stands)

    def beside(self, other: "Vintages") -> "Vintages":
        return Vintages.of(*self._joined(other))

    def news_in(self, later: "Vintages") -> "Vintages":
        """Give the entries of a later log that this one must be followed by to say the same."""
        both = Vintages(*self._joined(later))
        order = np.lexsort((both.published, both.days))
        fresh = order[both.rows(order)._differs()]
        return both.rows(fresh[fresh >= len(self.days)])

    def _joined(self, later: "Vintages") -> tuple[Integers, Integers, Array]:
        days, published = np.concatenate([self.days, later.days]), np.concatenate([self.published, later.published])
        return days, published, np.concatenate([self.values, later.values])

    def _changes(self) -> Integers:
        order = np.lexsort((self.published, self.days))
        order = order[(np.diff(self.days[order], append=-1) != 0) | (np.diff(self.published[order], append=-1) != 0)]
        return order[self.rows(order)._differs()]

    def _differs(self) -> Mask:
        before = np.where(np.diff(self.days, prepend=-1) == 0, np.roll(self.values, 1), np.nan)
        return (self.values != before) & ~(np.isnan(self.values) & np.isnan(before))


NOTHING = Vintages(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))
