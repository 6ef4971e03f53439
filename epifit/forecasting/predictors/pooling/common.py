"""Step 4: what a dataset's regions have in common, and which of its series lead which."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epifit.forecasting.predictors.pooling.panel import Panel, correlation, earlier, mean
from epifit.forecasting.predictors.pooling.seasons import Season
from epifit.support.arrays import Array

MEMORY = 208  # periods from which a dataset's own coefficients are learnt


@dataclass(frozen=True)
class Common:
    """Weighted means over the regions, by period. There is one row, or one for each region that stands alone."""

    growth: Array
    level: Array  # of z less each region's own mean
    latest: Array
    scatter: Array  # the regions' mean distance from the last growth
    regions: Array
    season: Season
    leading: Array  # [row, other series]: by how much more its growth goes with our next than with our last
    concurrent: Array  # and how closely it goes with ours

    @classmethod
    def of(cls, panel: Panel, others: Sequence[Panel], alone: bool = False) -> "Common":
        def across(values: Array) -> Array:
            return values if alone else mean(values, panel.weights + 1e-6, 0)

        count, axes = span(panel), -1 if alone else (0, 1)
        growth, level = across(panel.growth), across(panel.logs - mean(panel.logs, 1))
        weights, own = earlier(panel.weights, 0, count), fortnights(panel.logs, count)
        ties = np.zeros((len(growth), len(others), 3))
        for number, other in enumerate(others):
            theirs = fortnights(other.logs, count)
            for column, shift in enumerate((-1, 0, 1)):
                ties[:, number, column] = correlation(earlier(own, shift, count), theirs, weights, axes)[:, 0]
        return cls(
            growth, level, across(panel.latest),
            across(np.abs(panel.growth - growth))[:, -1:],
            np.ones((1, 1)) if alone else np.isfinite(panel.growth[:, -1:]).sum(axis=0, keepdims=True) * 1.0,
            Season.of(level, growth, panel.year, count),
            ties[:, :, 0] - ties[:, :, 2], ties[:, :, 1],
        )  # fmt: skip


def span(panel: Panel) -> int:
    return min(panel.levels.shape[1], MEMORY)


def fortnights(logs: Array, count: int) -> Array:
    """The change over two periods, up to each of the last `count`."""
    return earlier(logs, 0, count) - earlier(logs, 2, count)


def excess(own: Array, other: Array, count: int, periods: int = 6) -> Array:
    """How far `own` stands above its recent relation to `other`.
    It tends to go back, as in an error-correction model.
    """
    gaps = np.stack([earlier(own, back, count) - earlier(other, back, count) for back in range(periods + 1)])
    return gaps[0] - mean(gaps[1:], 1, 0)[0]
