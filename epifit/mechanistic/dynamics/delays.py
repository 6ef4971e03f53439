"""What happens on one day is reported on a later one, after a gamma delay X.

An event falls anywhere in its day, so the chance that it is reported k days later is the second difference
H(k − 1) − 2 H(k) + H(k + 1) of H(x) = E[max(X − x, 0)]. That keeps the delay's mean exactly.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import gammaincc, gammainccinv

from epifit.support.arrays import Array

_LEAST_MEAN, _LEAST_SD = 1e-6, 1e-3  # days, which stand in for 0
_TAIL = 1e-9  # the share of the events that can be left unreported


def chances_by_lag(mean: Array, sd: Array, most_days: int) -> Array:
    """Give the chances as [days later, lane], from each lane's mean and sd. They are NaN where either is negative."""
    # Many lanes share a delay. As one complex number each, the different pairs are quick to find.
    pairs, which = np.unique(np.ravel(mean + 1j * sd), return_inverse=True)
    means, sds = pairs.real, pairs.imag
    means = np.where((means >= 0) & (sds >= 0), np.maximum(means, _LEAST_MEAN), np.nan)
    shape = np.square(means / np.maximum(sds, _LEAST_SD))
    scale = means / shape
    longest = np.fmax.reduce(np.maximum(gammainccinv(shape, _TAIL) * scale, means), initial=0)
    days = np.arange(min(np.ceil(longest), most_days) + 2)[:, None]
    beyond = means * gammaincc(shape + 1, days / scale) - days * gammaincc(shape, days / scale)
    from_the_day_before = np.vstack([means + 1, beyond])
    return np.maximum(np.diff(from_the_day_before, 2, axis=0), 0)[:, which]


def arrivals(events: Array, chances: Array, days: int) -> Array:
    """Give what is reported on each of the last `days` days of `events`, as [day, lane].

    Nothing happened before those.
    """
    lanes, chances = events.shape[1], chances[: max(len(events), 1)]
    if (days_before := days + len(chances) - 1 - len(events)) > 0:
        events = np.vstack([np.zeros((days_before, lanes)), events])
    earlier = sliding_window_view(events, len(chances), axis=0)[-days:]
    return np.einsum("dlk,kl->dl", earlier, np.broadcast_to(chances[::-1], (len(chances), lanes)))
