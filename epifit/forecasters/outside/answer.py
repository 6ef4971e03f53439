"""A user's forecast of one series becomes paths, whether it was given as quantiles or as paths."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from epifit.data.kinds import adds_up
from epifit.data.series import RegionData
from epifit.forecasts.paths.copula import PATHS, dealt_out
from epifit.forecasts.paths.dependence import LEAST_PERIODS, RANDOM_WALK
from epifit.forecasts.paths.joined import SPARE_PERIODS, Joined
from epifit.forecasts.quantiles import QUANTILE_LEVELS, SCORES, quantiles
from epifit.support.arrays import Array, significant
from epifit.support.notices import Notice

_FEW_PATHS = 100


@dataclass(frozen=True)
class Answer:
    values: Array  # [period, level or path]
    levels: Array | None  # of the quantiles, in rising order, or None for paths

    def joined(self, history: RegionData, name: str) -> Joined:
        """Give the source of its paths. Quantiles are joined as a random walk's would be."""
        reports, periods = history.reports[name], len(self.values)
        values = np.pad(self.values, ((0, max(SPARE_PERIODS, LEAST_PERIODS - periods)), (0, 0)), "edge")
        if self.levels is None:
            samples = significant(values[:, :PATHS])
            table = quantiles(dealt_out(samples))
        else:
            samples, table = None, significant(_at_our_levels(values, self.levels))
        now = max(history.latest(name), 0)
        origin, additive = history.end.toordinal(), adds_up(reports.kind)
        return Joined(origin, additive, False, history.step, table, now, RANDOM_WALK, samples=samples)

    def warnings(self) -> Iterator[Notice]:
        """Warn where the tails of the forecast are not the forecaster's own."""
        if self.levels is None and self.values.shape[1] < _FEW_PATHS:
            message = f"The forecaster gave {self.values.shape[1]} paths, which are too few to show its tails."
            yield Notice(code="few_paths", message=message)
        elif self.levels is not None and (self.levels[0] > QUANTILE_LEVELS[0] or self.levels[-1] < QUANTILE_LEVELS[-1]):
            message = (
                f"The forecaster's quantiles run from {self.levels[0]:g} to {self.levels[-1]:g}. "
                "Those beyond are carried on from them, with the tails of a normal distribution."
            )
            yield Notice(code="quantiles_extended", message=message)


def _at_our_levels(values: Array, levels: Array) -> Array:
    """Give the 23 quantiles, on straight lines through the given ones against their normal scores."""
    scores = ndtri(levels)
    below = np.clip(scores.searchsorted(SCORES, "right") - 1, 0, len(scores) - 2)
    shares = (SCORES - scores[below]) / np.diff(scores)[below]
    return np.maximum(values[:, below] + shares * np.diff(values)[:, below], 0)
