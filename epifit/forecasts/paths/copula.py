"""The copula gives every path a rank in each period, and that period's quantiles give each rank a value.

The ranks' levels are spread evenly and hold the 23, so the paths' own quantiles are exactly those that made them.
"""

from enum import IntEnum
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from epifit.forecasts.paths.dependence import Dependence, counting_variance
from epifit.forecasts.quantiles import MEDIAN, QUANTILE_LEVELS, SCORES, ranks_of
from epifit.support.arrays import TRACE, Array, compiled

PATHS = 1000

_SEED = 1927  # part of every stored forecast, and so never changed
_NOISE_ROWS = 64  # are drawn at a time
_OFFSET_SHARE = 0.02  # of the first period's highest quantile but one in twenty, so that 0 has a logarithm
_OFFSET_LEVEL = QUANTILE_LEVELS.index(0.95)
_DEALING_STEP = 619  # near the golden section of `PATHS`, and with no factor in common with it
_BUCKETS = 2048  # in which paths are sorted
_BUCKETS_A_DEVIATION = _BUCKETS / 6
_TIE_SIZE = 1e-12  # of a value
_TAIL_LEVELS = 2  # inwards from the last, over which a tail's slope is read


class Draws(IntEnum):
    """It names what random numbers are for. Each has its own, which every forecast shares."""

    PERIODS = 0
    DAYS = 1
    ROUNDING = 2
    NOWCAST = 3
    TIES = 4


def _interpolation(scores: Array) -> Array:
    """Give [level, rank]: straight lines against normal scores, carried on beyond the 1% and the 99% level."""
    weights = np.array([np.interp(scores, SCORES, row) for row in np.eye(len(QUANTILE_LEVELS))])
    for last, inner, beyond in ((0, _TAIL_LEVELS, np.minimum), (-1, -1 - _TAIL_LEVELS, np.maximum)):
        share = beyond(scores - SCORES[last], 0) / (SCORES[last] - SCORES[inner])
        weights[last] += share
        weights[inner] -= share
    return weights


_RANK_LEVELS = np.interp(
    np.arange(PATHS),
    [0, *ranks_of(QUANTILE_LEVELS, PATHS), PATHS - 1],
    [0.5 / PATHS, *QUANTILE_LEVELS, 1 - 0.5 / PATHS],
)
_RANK_SCORES = ndtri(_RANK_LEVELS)
_TO_RANKS = _interpolation(_RANK_SCORES)


def normals(rows: int, use: Draws) -> Array:
    """Give standard normal numbers, as [row, path]. More rows start with the same ones."""
    return _normals(rows // _NOISE_ROWS + 1, use)[:rows]


@lru_cache(maxsize=12)
def _normals(blocks: int, use: Draws) -> Array:
    """NumPy keeps this generator's numbers the same in every release, which it does not promise of its newer one."""
    return np.random.RandomState([_SEED, use]).standard_normal((blocks * _NOISE_ROWS, PATHS))


def offset_of(quantiles: Array, now: float, unit: float) -> float:
    """Give the c of z = log(value + c), for paths."""
    return float(unit + _OFFSET_SHARE * max(min(quantiles[0, _OFFSET_LEVEL], now), TRACE * quantiles[0, -1])) or TRACE


def normal_scores(quantiles: Array, now: float, unit: float, weeks: float, dependence: Dependence) -> Array:
    """Give normal scores, as [period, path]. `unit` is 1 for events, and `weeks` a period's length."""
    offset = offset_of(quantiles, now, unit)
    logs, counting = np.log(quantiles + offset), counting_variance(quantiles[:, MEDIAN], unit)
    correlations = dependence.correlations(logs, np.log([now + offset]), counting, weeks)
    return np.linalg.cholesky(correlations) @ normals(len(quantiles), Draws.PERIODS)


def scores_of(values: Array) -> Array:
    """Give the normal score of each path's rank in each period. Equal values are put in order at random."""
    untied = values + _TIE_SIZE * (values + TRACE) * normals(len(values), Draws.TIES)
    return _RANK_SCORES[untied.argsort().argsort()]


def with_chances(counts: Array, chances: Array, levels: Array) -> Array:
    """Make the quantiles at those levels agree with each period's chance of any case."""
    return np.where(levels > 1 - chances[:, None], np.maximum(counts, 1), 0)


def by_rank(quantiles: Array, chances: Array | None = None) -> Array:
    """Give the values of all paths in rising order, as [period, rank], from their quantiles and chances of any case."""
    values = np.maximum(quantiles @ _TO_RANKS, 0)
    return values if chances is None else with_chances(values, chances, _RANK_LEVELS)


def ranked(quantiles: Array, scores: Array) -> Array:
    """Give [period, path] with those quantiles, in the order of normal `scores`."""
    return in_order_of(by_rank(quantiles), np.ascontiguousarray(scores))


@compiled
def in_order_of(rising: Array, scores: Array) -> Array:
    """Give each row's lowest value to the path with the lowest score, and so on. One row of scores serves all.

    Buckets of equal width nearly sort the paths, and insertion does the rest, in a third of the time of `argsort`.
    """
    paths, count = np.empty(rising.shape), rising.shape[1]
    order, buckets = np.empty(count, np.int64), np.empty(count, np.int64)
    for row in range(len(rising)):
        keys, filled = scores[min(row, len(scores) - 1)], np.zeros(_BUCKETS + 1, np.int32)
        for path in range(count):
            buckets[path] = min(max(int(_BUCKETS / 2 + keys[path] * _BUCKETS_A_DEVIATION), 0), _BUCKETS - 1)
            filled[buckets[path] + 1] += 1
        for bucket in range(_BUCKETS):
            filled[bucket + 1] += filled[bucket]
        for path in range(count):
            order[filled[buckets[path]]] = path
            filled[buckets[path]] += 1
        for rank in range(1, count):
            path, place = order[rank], rank
            while place and keys[order[place - 1]] > keys[path]:
                order[place] = order[place - 1]
                place -= 1
            order[place] = path
        for rank in range(count):
            paths[row, order[rank]] = rising[row, rank]
    return paths


def dealt_out(by_draw: Array) -> Array:
    """Deal the values out to all paths, over the last axis.

    The draws are dealt out evenly, and so that even the first few paths come from all chains.
    """
    shuffled = np.arange(PATHS) * _DEALING_STEP % PATHS
    return by_draw[..., shuffled * by_draw.shape[-1] // PATHS]
