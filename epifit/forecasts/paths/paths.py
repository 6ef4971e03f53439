"""This module holds one series' paths, as they are served."""

from dataclasses import dataclass, replace

import numpy as np

from epifit.data.kinds import Kind, Step, adds_up
from epifit.data.periods import month_before, period_ends
from epifit.forecasts.paths.source import Source
from epifit.forecasts.quantiles import quantiles
from epifit.support.arrays import Array, Integers, significant


@dataclass(frozen=True)
class Paths:
    """Every forecaster ends in this. Days are ordinals."""

    source: Source  # of its own values, or of the rises of a running total
    origin: int
    horizon: int  # days
    kind: Kind
    ceiling: float
    recent: Array  # [the data's last periods, level]: their reports as they will be once complete
    so_far: float  # up to the source's last day: a running total, or the sum of the calendar month that has begun

    def ends(self, step: Step) -> Integers:
        """Give the last days of the periods within the horizon. Months are those of the calendar."""
        return self.origin + period_ends(self.origin, self.horizon, step)

    def by(self, step: Step) -> Array:
        """Give them as [period, path]. The array can be a view of the source's own, and so must not be changed."""
        edges = self._edges(step)
        values = self.source.over(edges)
        if self.kind == "total":  # after a correction, it goes on from where that left it
            return np.maximum(self.so_far + values.cumsum(axis=0), self.recent[-1, 0])
        if self._has_begun(step) and len(values):
            values = np.vstack([values[0] + self.so_far, values[1:]])
        return values if self.ceiling == np.inf else np.minimum(values, self.ceiling)

    def quantiles(self, step: Step) -> Array:
        """Give the quantiles, as [period, level]."""
        is_the_sources = self.kind != "total" and not self._has_begun(step)
        known = self.source.quantiles_over(self._edges(step)) if is_the_sources else None
        return significant(quantiles(self.by(step)) if known is None else np.minimum(known, self.ceiling))

    def on_time(self) -> "Paths":
        """Give the paths to go with `recent`, which already holds the events that are overdue."""
        return replace(self, source=self.source.on_time())

    def _edges(self, step: Step) -> Integers:
        if self.kind == "total":
            first = self.source.last
        else:
            first = max(self._month_before, self.source.last) if step == "month" else self.origin
        return np.concatenate([[first], self.ends(step)])

    @property
    def _month_before(self) -> int:
        """Give the last day before the first month that is forecast."""
        return month_before(self.origin + 1)

    def _has_begun(self, step: Step) -> bool:
        return step == "month" and adds_up(self.kind) and self._month_before < self.source.last
