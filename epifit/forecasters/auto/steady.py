"""A few events a period can come at a steady rate, and their counts then follow Poisson's distribution.

The network reads a run of luck among such counts as a slow drift. So where the past is as even as chance would make
it, most of the forecast is the Poisson distribution of its mean. The rest stays the network's, which allows for an
outbreak.
"""

import numpy as np
from scipy.special import chdtrc, pdtr, pdtrc

from epifit.forecasts.quantiles import QUANTILE_LEVELS, mixed
from epifit.preprocessing.cleaned import Cleaned
from epifit.support.arrays import Array

OUTBREAK_CHANCE = 0.25  # the network's part at first. It grows as the horizon nears the length of the history

_BLOCK, _MOST_BLOCKS, _LEAST_BLOCKS = 4, 26, 8  # the past is judged in blocks of weeks or months, which show any waves
_FEWEST, _MOST = 1.0, 8.0  # events a period, on average. Rarer ones are left to `occurrence.py`
_UNEVEN, _UNUSUAL = 0.02, 0.005  # the p-values under which the past, or its last block, is no longer steady
_COUNTS = np.arange(30)  # beyond the highest quantile of any such distribution


def with_steady_rate(cleaned: Cleaned, levels: Array) -> Array | None:
    """Mix the quantiles of each period with Poisson's, if the events are few and pass Fisher's test of dispersion."""
    if not (cleaned.additive and cleaned.unit):
        return None
    blocks = cleaned.levels(cleaned.last, cleaned.stride, _BLOCK * _MOST_BLOCKS).reshape(-1, _BLOCK).sum(axis=1)
    known = blocks[np.isfinite(blocks)]
    if len(known) < _LEAST_BLOCKS or not _FEWEST < known.sum() / len(known) / _BLOCK < _MOST or np.isnan(blocks[-1]):
        return None
    is_uneven = chdtrc(len(known) - 1, np.square(known - known.mean()).sum() / known.mean()) < _UNEVEN
    last_is_high = blocks[-1] >= 1 and pdtrc(np.floor(blocks[-1]) - 1, known.mean()) < _UNUSUAL
    if is_uneven or last_is_high:
        return None
    poisson = np.searchsorted(pdtr(_COUNTS, known.mean() / _BLOCK), QUANTILE_LEVELS)
    still_steady = (1 - OUTBREAK_CHANCE) * np.exp(-np.arange(len(levels)) / (_BLOCK * len(known)))
    return mixed(np.broadcast_to(poisson, levels.shape), levels, 1 - still_steady[:, None])
