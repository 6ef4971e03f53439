"""Rare events at a steady rate, whose counts follow Poisson's law.

The network's quantiles are smooth, and read a run of luck among a few cases a month as a trend. So where the past is as
even as chance would make it, most of the forecast is the Poisson law of its mean. The rest stays the network's, which
allows for an outbreak.
"""

import numpy as np
from scipy.special import chdtrc, pdtr, pdtrc

from epifit.data.periods import DAYS_IN
from epifit.forecasting.paths.dependence import Dependence
from epifit.forecasting.quantiles import LEVELS, mixed
from epifit.forecasting.reports.cleaned import Cleaned
from epifit.support.arrays import Array

_BLOCK, _MOST_BLOCKS, _LEAST_BLOCKS = 4, 26, 8  # the past is judged in blocks of weeks or months, which show any waves
_RARE = 8.0  # events a period, on average
_UNEVEN, _UNUSUAL = 0.02, 0.005  # the p-values under which the past, or its last block, is no longer steady
_OUTBREAK_CHANCE = 0.25  # the network's part at first. It grows as the horizon nears the length of the history
_COUNTS = np.arange(30)  # beyond the highest quantile of any such law


def with_steady_rate(cleaned: Cleaned, levels: Array, dependence: Dependence) -> tuple[Array, Dependence]:
    """`levels` are the quantiles of each week, or of each month in monthly data. Poisson's part is all noise."""
    if (rate := _steady_rate(cleaned)) is None:
        return levels, dependence
    steady = np.searchsorted(pdtr(_COUNTS, rate), LEVELS)
    periods_seen = len(cleaned.daily) / DAYS_IN[cleaned.stride]
    still_steady = (1 - _OUTBREAK_CHANCE) * np.exp(-np.arange(len(levels)) / periods_seen)
    mixture = mixed(np.broadcast_to(steady, levels.shape), levels, 1 - still_steady[:, None])
    lasting_share = _OUTBREAK_CHANCE * (1 - dependence.first_noise)
    return mixture, dependence._replace(first_noise=1 - lasting_share)


def _steady_rate(cleaned: Cleaned) -> float | None:
    """Events a period, if they are few and pass Fisher's test of dispersion."""
    if not (cleaned.additive and cleaned.unit):
        return None
    periods = cleaned.levels(cleaned.last, cleaned.stride, _BLOCK * _MOST_BLOCKS)
    blocks = periods.reshape(-1, _BLOCK).sum(axis=1)
    known = blocks[np.isfinite(blocks)]
    if len(known) < _LEAST_BLOCKS or np.isnan(blocks[-1]) or not 0 < known.mean() < _RARE * _BLOCK:
        return None
    dispersion = np.square(known - known.mean()).sum() / known.mean()
    is_uneven = chdtrc(len(known) - 1, dispersion) < _UNEVEN
    last_is_high = blocks[-1] >= 1 and pdtrc(np.floor(blocks[-1]) - 1, known.mean()) < _UNUSUAL
    return None if is_uneven or last_is_high else float(known.mean() / _BLOCK)
