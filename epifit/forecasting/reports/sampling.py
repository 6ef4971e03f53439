"""How much of a level's movement is the noise of its samples, as in wastewater.

In the local level model, a sample is a random walk plus noise. The noise's variance is minus the covariance of
successive changes, and Kalman's steady gain then gives the level as a fading mean of the samples (Muth, 1960).
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from epifit.forecasting.reports.cleaned import Cleaned

_SAMPLES, _LEAST_SAMPLES = 100, 8  # the last
_OFFSET_SHARE = 0.02  # of their mean, so that 0 has a logarithm
_SURE = 2  # standard errors, by which the noise must show
_LEAST_WALK = 0.05  # of a change's variance, which is the level's own however noisy the samples are


class Sampled(NamedTuple):
    level: float  # on the last trusted day
    noise: float  # the variance of a sample's logarithm around it


def without_last_noise(cleaned: Cleaned) -> Cleaned:
    """With the level in place of the last sample, from which a forecast would otherwise start."""
    return replace(cleaned, daily=np.append(cleaned.daily[:-1], sampled(cleaned).level))


def sampled(cleaned: Cleaned) -> Sampled:
    reports = cleaned.reports
    values = np.maximum(reports.values[reports.days <= cleaned.last][-_SAMPLES:], 0)
    as_it_stands = Sampled(cleaned.latest_level(), 0.0)
    if len(values) < _LEAST_SAMPLES or not values.any():
        return as_it_stands
    offset = cleaned.unit + _OFFSET_SHARE * values.mean()
    logs = np.log(np.append(values[:-1], as_it_stands.level) + offset)
    changes = np.diff(logs)
    variance = np.square(changes).mean()
    by_chance = variance / np.sqrt(len(changes))
    noise = min(-(changes[1:] * changes[:-1]).mean(), (1 - _LEAST_WALK) * variance / 2)
    if noise <= _SURE * by_chance:
        return as_it_stands
    signal_to_noise = (variance - 2 * noise) / noise
    gain = (np.sqrt(signal_to_noise**2 + 4 * signal_to_noise) - signal_to_noise) / 2
    level = np.exp(np.average(logs[::-1], weights=(1 - gain) ** np.arange(len(logs)))) - offset
    return Sampled(max(float(level), 0), float(noise))
