"""Scores of quantile forecasts."""

from collections.abc import Sequence

import numpy as np

from epifit.arrays import Array
from epifit.forecasting.quantiles import LEVELS, MEDIAN

MEASURES = ("wis", "log_wis", "mae", "bias", "coverage_50", "coverage_90")


def wis(forecasts: Array, truth: Array, levels: Sequence[float] = LEVELS) -> Array:
    """The weighted interval score, twice the mean pinball loss, of each row of quantiles."""
    excess = forecasts - truth[..., None]
    return (2 * ((excess > 0) - np.array(levels)) * excess).mean(axis=-1)


def scores(forecasts: Array, truth: Array) -> Array:
    """[row, measure]. Bias is the median less the truth."""

    def covers(low: float, high: float) -> Array:
        return 1.0 * ((forecasts[:, LEVELS.index(low)] <= truth) & (truth <= forecasts[:, LEVELS.index(high)]))

    error = forecasts[:, MEDIAN] - truth
    logged = wis(np.log1p(forecasts), np.log1p(np.maximum(truth, 0)))
    return np.column_stack(
        [wis(forecasts, truth), logged, np.abs(error), error, covers(0.25, 0.75), covers(0.05, 0.95)]
    )
