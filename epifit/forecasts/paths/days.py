"""Paths by week or month become paths by day. Each day depends on its own period and the two beside it alone."""

import numpy as np
from scipy.special import ndtr

from epifit.forecasts.paths.copula import Draws, normals
from epifit.support.arrays import TINY, Array, Integers

# Within the first period, a random walk's spread grows as time to the power 0.5, and a trend's to the power 1.
_SPREAD_POWER = 0.7
_MOST_DAY_VARIANCE = 3.0  # of a day's share, over its square
_LEAST_SHARE = 1e-9  # of what a day is due, so that a period always has somewhere to go
_ROUNDING_MARGIN = 0.01  # keeps a period's whole sum whole, whatever the rounding of its days' sum


def smooth_shares(rates: Array, ends: Integers, offset: float) -> Array:
    """Give the shares as [day, path], on straight lines between the logarithms at the periods' middles.

    `rates` are by day, as [period, path]. Their first row is the last known period's, whose end is day 0 of `ends`.
    """
    spans = np.diff(ends)
    middles = ends - (np.append(spans[0], spans) - 1) / 2
    places = np.interp(np.arange(1, ends[-1] + 1), middles, np.arange(len(ends)))
    before = np.minimum(places.astype(int), len(spans) - 1)
    logs = np.log(rates + offset)
    return np.exp(logs[before] + (places - before)[:, None] * np.diff(logs, axis=0)[before])


def shared_out(sums: Array, shares: Array, ends: Integers) -> Array:
    """Share out each period's sum among its days, in proportion to their `shares`."""
    per_share = sums / (np.add.reduceat(shares, ends[:-1]) + TINY)
    return shares * np.repeat(per_share, np.diff(ends), axis=0)


def with_day_noise(due: Array, noise: float, unit: float) -> Array:
    """Give shares with a day's own reporting and counting noise, which is normal on the scale of square roots."""
    variances = np.minimum(noise + unit / (due + _LEAST_SHARE), _MOST_DAY_VARIANCE)
    roots = 1 + np.sqrt(variances) / 2 * normals(len(due), Draws.DAYS)
    return due * (np.square(np.maximum(roots, 0)) + _LEAST_SHARE)


def in_whole_events(daily: Array) -> Array:
    """Each is rounded up or down at random, so that the running sum is never off by as much as one."""
    start = ndtr(normals(1, Draws.ROUNDING)).clip(_ROUNDING_MARGIN, 1 - _ROUNDING_MARGIN)
    return np.diff(np.floor(start + daily.cumsum(axis=0)), axis=0, prepend=0)


def between_levels(logs: Array, medians: Array, ends: Integers, noise: float = 0.0) -> Array:
    """Give a level's logarithm as [day, path], on straight lines. The first row of `logs` is the level of day 0.

    `noise` is the variance of a sample around the level. A line averages that of its ends, so the rest is put back.
    """
    days = np.arange(1, ends[-1] + 1)
    before = np.searchsorted(ends, days) - 1
    part = ((days - ends[before]) / np.diff(ends)[before])[:, None]
    on_line = logs[before] + part * np.diff(logs, axis=0)[before]
    first = slice(ends[1])
    on_line[first] += (part[first] ** _SPREAD_POWER - part[first]) * (logs[1] - medians[1])
    if not noise:
        return on_line
    lost = 2 * part * (1 - part)
    lost[first] = 1 - part[first] ** (2 * _SPREAD_POWER)
    return on_line + np.sqrt(noise * lost) * normals(len(days), Draws.DAYS)
