"""Step 4: what a dataset's regions have in common, and which of its series lead which."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epifit.forecasting.predictors.pooling.panel import Panel
from epifit.forecasting.predictors.pooling.seasons import Season
from epifit.forecasting.predictors.pooling.statistics import change_over, correlation, earlier, mean
from epifit.support.arrays import Array

TIE_PERIODS = 2  # two series are compared by their changes over this many, which are less noisy than over one
RELATION_PERIODS = 6  # over which one series' usual relation to another is taken
_LEAST_WEIGHT = 1e-6  # of a region in a mean, so that a period with no known growth still has a level


@dataclass(frozen=True)
class Common:
    """Weighted means over the regions, by period. There is one row, or one for each region that stands alone."""

    growth: Array
    level: Array  # of z less each region's own mean
    closing_growth: Array
    scatter: Array  # the regions' mean distance from the last growth
    regions: Array  # how many have a last growth
    season: Season
    leading: Array  # [row, other series]: by how much more its growth goes with our next than with our last
    concurrent: Array  # and how closely it goes with ours

    @classmethod
    def of(cls, panel: Panel, others: Sequence[Panel], alone: bool = False) -> "Common":
        def over_regions(values: Array) -> Array:
            return values if alone else mean(values, panel.weights + _LEAST_WEIGHT, axis=0)

        growth = over_regions(panel.growth)
        level = over_regions(panel.logs - mean(panel.logs))
        reporting = 1 if alone else np.isfinite(panel.growth[:, -1]).sum()
        with_last, with_same, with_next = (_ties(panel, others, later, alone) for later in (-1, 0, 1))
        return cls(
            growth=growth,
            level=level,
            closing_growth=over_regions(panel.closing_growth),
            scatter=over_regions(np.abs(panel.growth - growth))[:, -1:],
            regions=np.full((1, 1), float(reporting)),
            season=Season.of(level, growth, panel.year, panel.span),
            leading=with_next - with_last,
            concurrent=with_same,
        )


def _ties(panel: Panel, others: Sequence[Panel], later: int, alone: bool) -> Array:
    """[row, other series]: the correlation of its change with ours that many periods later."""
    ties = np.zeros((len(panel.levels) if alone else 1, len(others)))
    for column, other in enumerate(others):
        ours = earlier(change_over(panel.logs, TIE_PERIODS, panel.span), -later, panel.span)
        theirs = change_over(other.logs, TIE_PERIODS, panel.span)
        weights = panel.weights[:, -panel.span :]
        ties[:, column] = correlation(ours, theirs, weights, axis=-1 if alone else (0, 1))[:, 0]
    return ties
