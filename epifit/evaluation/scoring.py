"""These are scores of quantile forecasts."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from epifit.data.kinds import adds_up
from epifit.data.series import RegionData
from epifit.forecasts.quantiles import QUANTILE_LEVELS
from epifit.support.arrays import Array, Integers

MEASURES = ("wis", "log_wis", "mae", "bias", "coverage_50", "coverage_90")


def wis(forecasts: Array, truth: Array, levels: Sequence[float] = QUANTILE_LEVELS) -> Array:
    """Give the weighted interval score, twice the mean pinball loss, of each row of quantiles."""
    excess = forecasts - truth[..., None]
    return (2 * ((excess > 0) - np.array(levels)) * excess).mean(axis=-1)


def scores(forecasts: Array, truth: Array, levels: Sequence[float] = QUANTILE_LEVELS) -> Array:
    """Give each row's `MEASURES`. Bias is the median less the truth. One that needs a level which is absent is NaN."""

    def at(level: float) -> Array:
        return forecasts[:, levels.index(level)] if level in levels else np.full(len(truth), np.nan)

    def covers(low: float, high: float) -> Array:
        return np.heaviside(np.minimum(truth - at(low), at(high) - truth), 1)

    error = at(0.5) - truth
    logged = wis(np.log1p(np.maximum(forecasts, 0)), np.log1p(np.maximum(truth, 0)), levels)
    return np.column_stack(
        [wis(forecasts, truth, levels), logged, np.abs(error), error, covers(0.25, 0.75), covers(0.05, 0.95)]
    )


def ranked_probability_score(chances: Array, truth: Array) -> float:
    """Give the ranked probability score over categories in order. The truth has a share of each that it falls in."""
    return float(np.square(np.cumsum(chances - truth)).sum())


def outcomes(series: RegionData, name: str, edges: Integers) -> Array:
    """Give what was reported for the periods between those days, and NaN where the reports do not cover one exactly."""
    if name not in series.reports:
        return np.full(len(edges) - 1, np.nan)
    reports = series.events(name) if adds_up(series.reports[name].kind) else series.reports[name]
    if not len(reports.days):
        return np.full(len(edges) - 1, np.nan)
    rows = np.searchsorted(reports.days, edges, "right")
    on_the_day = reports.days[rows[1:] - 1] == edges[1:]
    if not adds_up(reports.kind):
        return np.where(on_the_day, reports.values[rows[1:] - 1], np.nan)
    covered = np.diff(np.append(0, np.cumsum(reports.spans))[rows]) == np.diff(edges)
    return np.where(on_the_day & covered, [reports.values[a:b].sum() for a, b in pairwise(rows)], np.nan)
