"""This module estimates how much of a level's movement is the noise of its samples, as in wastewater.

In the local level model, a sample is a random walk plus noise, and the level is a fading mean of the samples (Muth,
1960). Its gain g is the one that best foretells each next sample. The noise is then 1 − g of those errors' variance.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from epifit.preprocessing.cleaned import Cleaned
from epifit.support.arrays import TINY, fading_means

_SAMPLES, _LEAST_SAMPLES = 100, 8  # the last
_OFFSET_SHARE = 0.02  # of their mean, so that 0 has a logarithm
_GAINS = np.array([1, 0.8, 0.6, 0.45, 0.3, 0.2, 0.12, 0.07, 0.035])  # the first stands for no noise
_SURE = 6  # twice the log of the likelihood ratio, by which noise must show


class Sampled(NamedTuple):
    level: float  # on the last trusted day
    noise: float  # the variance of a sample's logarithm around it


def without_last_noise(cleaned: Cleaned) -> Cleaned:
    """Give the series with the level in place of the last sample, from which a forecast would otherwise start."""
    return replace(cleaned, daily=np.append(cleaned.daily[:-1], sampled(cleaned).level))


def sampled(cleaned: Cleaned) -> Sampled:
    reports = cleaned.reports
    values = np.maximum(reports.values[reports.days <= cleaned.last][-_SAMPLES:], 0)
    as_it_stands = Sampled(cleaned.latest_level(), 0.0)
    if len(values) < _LEAST_SAMPLES or not values.any():
        return as_it_stands
    offset = cleaned.unit + _OFFSET_SHARE * values.mean()
    logs = np.log(np.append(values[:-1], as_it_stands.level) + offset)
    levels = fading_means(logs[None], 1 - _GAINS)[0]
    variances = np.square(logs[1:, None] - levels[:-1]).mean(axis=0) + TINY
    best = int(variances.argmin())
    if len(logs) * np.log(variances[0] / variances[best]) < _SURE:
        return as_it_stands
    return Sampled(max(float(np.exp(levels[-1, best]) - offset), 0), float((1 - _GAINS[best]) * variances[best]))
