"""How far off the forecast tends to be, learnt from its own past errors on this series.

A week's value has the variance φμ + s²μ²: counting noise, and error in the trend. Both start from
a prior, and are then weighed on a grid by the likelihood of past errors, the recent ones most.
"""

from dataclasses import dataclass

import numpy as np

from epifit.arrays import Array
from epifit.forecasting.members import Combination
from epifit.forecasting.memory import delayed, when_due
from epifit.forecasting.renewal import WEEKS
from epifit.forecasting.reports import OFFSET


@dataclass(frozen=True)
class Prior:
    error: float  # s one week ahead, in a steady epidemic
    power: float  # how s grows with the weeks ahead
    rising: float  # and with cases' growth, decline and turning
    falling: float
    turning: float
    roughness: float  # the weight of reporting noise in s²
    dispersion: float  # φ at a level of 1,000
    clustering: float  # the power of the level with which φ grows
    half_life: float  # days, of past errors' weight
    alertness: float  # the half-life of a run of misses
    skew: float  # the upper quantiles' reach over the lower ones'


PRIORS = {
    "leading": Prior(0.17, 1.0, 0.3, 0.8, 2.0, 25.0, 15.0, 0.25, 200.0, 2.5, 1.05),
    "following": Prior(0.07, 0.8, 3.0, 0.7, 2.0, 2.0, 3.5, 0.1, 180.0, 12.0, 1.05),
    "beds": Prior(0.06, 0.9, 1.5, 2.0, 2.0, 2.0, 2.0, 0.05, 200.0, 15.0, 1.0),
    "active": Prior(0.08, 1.1, 1.5, 3.5, 2.0, 8.0, 5.0, 0.3, 135.0, 20.0, 1.0),
}

_LOG_ERRORS, _LOG_DISPERSIONS = np.linspace(-1.2, 1.2, 9), np.linspace(-1.5, 3, 6)
_LOG_PRIOR = -0.5 * ((_LOG_ERRORS[:, None] / 0.4) ** 2 + _LOG_DISPERSIONS**2)
_AHEAD = np.arange(1, WEEKS + 1)
_MEAN_ABSOLUTE = 0.93  # of a standardised error


@dataclass(frozen=True)
class Spread:
    error: Array  # by weeks ahead
    dispersion: float
    skew: float


def prior_for(name: str, combination: Combination) -> Prior:
    if not combination.signal.reports.is_count:
        return PRIORS["active" if name == "active" else "beds"]
    return PRIORS["leading" if combination.lead is combination.signal or name == "recovered" else "following"]


def medians(combination: Combination) -> Array:
    """[day, weeks ahead]: the level, and in the first week most of any reports that are overdue."""
    reports = combination.signal.reports
    level = np.maximum((reports.level[:, None] + OFFSET) * np.exp(combination.forecast) - OFFSET, 0.05)
    if reports.is_count:
        usual_lag = np.median([delayed(reports.lag * 1.0, 7 * week) for week in (1, 2, 3)], axis=0)
        level[:, 0] *= 1 + 0.1 * np.maximum(reports.lag - usual_lag, 0) * np.isfinite(reports.published)
    return level


class ErrorHistory:
    """Every past forecast beside what was then reported."""

    def __init__(self, combination: Combination, prior: Prior) -> None:
        reports, lead = combination.signal.reports, combination.lead.trend
        self.prior, self.medians = prior, medians(combination)
        motion = np.square(lead.growth * np.where(lead.growth > 0, prior.rising, prior.falling))
        unrest = 1 + motion + np.square(prior.turning * lead.turn)
        # Few events make days uneven by themselves, which φ already allows for.
        roughness = (
            prior.roughness * combination.signal.trend.roughness * reports.sums[:, 0] / (reports.sums[:, 0] + 50)
        )
        self._dispersion = prior.dispersion * ((reports.level + OFFSET) / 1000) ** prior.clustering
        self._expected = np.square(prior.error * _AHEAD**prior.power) * unrest[:, None] + roughness[:, None]
        forecast, truth = when_due(self.medians, 1), np.maximum(np.nan_to_num(reports.reported), 0)[:, None]
        made = when_due(np.repeat(reports.weight[:, None], WEEKS, axis=1))
        self._weight = made * np.isfinite(reports.reported)[:, None] * np.minimum(forecast, 1)
        self._squares = np.square(np.log((truth + 0.5) / (forecast + 0.5)))
        self._trend = when_due(self._expected, 1)
        dispersion = when_due(np.repeat(self._dispersion[:, None], WEEKS, axis=1), 1)
        self._counting = dispersion / np.sqrt((truth + 0.5) * (forecast + 0.5))

    def spread(self, day: int) -> Spread:
        """From the errors known on that day."""
        past = slice(day + 1)
        weight, squares, trend, counting = (a[past] for a in (self._weight, self._squares, self._trend, self._counting))
        age = np.arange(len(weight))[::-1]
        variance = trend[..., None, None] * np.exp(2 * _LOG_ERRORS)[:, None] + counting[..., None, None] * np.exp(
            _LOG_DISPERSIONS
        )
        misfit = 0.5 * np.log(variance) + 3 * np.log1p(squares[..., None, None] / variance / 5)
        fit = -np.einsum("dw,dwij->wij", weight * 0.5 ** (age / self.prior.half_life)[:, None], misfit)
        # Errors k weeks ahead overlap, so they count for less, and each horizon borrows from the others.
        ahead = _AHEAD[:, None, None]
        belief = fit / np.sqrt(ahead) + 0.5 * (fit / ahead).mean(axis=0) + _LOG_PRIOR
        belief = np.exp(belief - belief.max(axis=(1, 2), keepdims=True))
        belief /= belief.sum(axis=(1, 2), keepdims=True)
        error_scale, dispersion_scale = (
            np.exp(2 * belief.sum(axis=2) @ _LOG_ERRORS),
            np.exp(belief.sum(axis=1) @ _LOG_DISPERSIONS),
        )
        # A run of misses in the last days widens the nearest weeks at once.
        recent = weight[:, 0] * 0.5 ** (age / self.prior.alertness)
        size = np.minimum(
            np.sqrt(squares[:, 0] / (trend[:, 0] * error_scale[0] + counting[:, 0] * dispersion_scale[0])), 4
        )
        surprise = ((recent @ size / _MEAN_ABSOLUTE + 1.5) / (recent.sum() + 1.5)) ** (0.8 ** (_AHEAD - 1))
        error = np.sqrt(self._expected[day] * error_scale * surprise)
        dispersion = float(self._dispersion[day] * np.mean(dispersion_scale * surprise))
        return Spread(np.maximum.accumulate(error), dispersion, self.prior.skew)
