"""A Poisson model with a gamma prior gives the rate at which a quiet region gets its first case.

    onsets(region, t) ~ Poisson(θ(region) × activity(t)),   θ ~ Gamma(mean: the region's population over the mean's).

The activity is the share of all quiet regions that get a case in that period. So a region's risk rises when other quiet
regions are being reached, and not when a few have large outbreaks. θ's posterior mean follows the region's own history.
"""

import numpy as np

from epifit.forecasters.auto.panel import Panel
from epifit.support.arrays import Array
from epifit.support.statistics import at, fading, fading_mean, last, mean

_QUIET_PERIODS = 3  # with no case, after which the next is an onset
_PRIOR_SHAPE = 1.0  # of the gamma distribution, in onsets
_PRIOR_ACTIVITY = 0.1  # onsets in each region, so that a dataset with none can still have one
_HALF_LIFE_YEARS, _RECENT_HALF_LIFE = 4, 4  # the second is in periods
_USUAL_SHARE = 0.05  # of the usual activity in the present one


def onsets(levels: Array) -> Array:
    """Give 1 where a quiet region had a case, 0 where it stayed quiet, and NaN where it was not quiet."""
    times = np.arange(1 - levels.shape[1], 1)
    was_quiet = np.all([at(levels, times - back) == 0 for back in range(1, _QUIET_PERIODS + 1)], axis=0)
    return np.where(was_quiet, np.sign(levels), np.nan)


def onset_rates(panel: Panel, activity: Array) -> tuple[Array, Array]:
    """Give each region's usual and present rate, which are NaN unless it is quiet now."""
    own = onsets(panel.levels)
    activity, weights = last(activity, own.shape[1]), fading(own.shape[1], _HALF_LIFE_YEARS * panel.year)
    exposure = np.nansum(weights * activity * np.isfinite(own), axis=1, keepdims=True)
    prior_mean = np.nan_to_num(panel.population, nan=1)
    theta = (np.nansum(weights * own, axis=1, keepdims=True) + _PRIOR_SHAPE) / (exposure + _PRIOR_SHAPE / prior_mean)
    periods = np.isfinite(activity) @ weights[:, None]
    usual = (np.nan_to_num(mean(activity, weights)) * periods + _PRIOR_ACTIVITY) / (periods + 1)
    present = usual + (1 - _USUAL_SHARE) * np.nan_to_num(fading_mean(activity, _RECENT_HALF_LIFE) - usual)
    is_quiet = (last(panel.levels, _QUIET_PERIODS) == 0).all(axis=1, keepdims=True)
    return np.where(is_quiet, theta * usual, np.nan), np.where(is_quiet, theta * present, np.nan)
