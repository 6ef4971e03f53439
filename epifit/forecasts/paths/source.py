"""Paths come from a forecaster's quantiles joined by a copula, or from the draws of a posterior."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from epifit.support.arrays import Array, Integers


class Source(ABC):
    """It gives new events or levels after the day `last`, which is the last that could be trusted.

    Days are ordinals.
    """

    last: int
    additive: bool

    @abstractmethod
    def over(self, edges: Integers) -> Array:
        """Give the sum after each edge up to the next, or the level on that next, as [period, path]."""

    def quantiles_over(self, edges: Integers) -> Array | None:
        """Give the quantiles of `over`, where they are known without making the paths."""
        return None

    def in_any_order(self, edges: Integers) -> Array:
        """Give each period's values as `over` does, but in an order that need not be the paths'."""
        return self.over(edges)

    def until(self, day: int) -> "Source":
        """Give the same source up to that day, and perhaps no further."""
        return self

    def on_time(self) -> "Source":
        """Give the source with overdue events on their own days, and not on the day that reports them."""
        return self


@dataclass(frozen=True)
class Drawn(Source):
    last: int
    additive: bool
    days: Array  # [day after `last`, path]

    def over(self, edges: Integers) -> Array:
        return over_days(self.days, edges - self.last, self.additive)


def over_days(values: Array, edges: Integers, additive: bool) -> Array:
    """`edges` count the rows up to them."""
    if (edges[1:] - edges[:-1] == 1).all():
        return values[edges[0] : edges[-1]]
    if not additive:
        return values[edges[1:] - 1]
    return np.add.reduceat(values[: edges[-1]], edges[:-1])
