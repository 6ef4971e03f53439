"""The quantiles of one series' next weeks or months, from the networks. z is the scale that `panel.py` describes."""

from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from epifit.forecasting.marginals import Marginals, steps_needed
from epifit.forecasting.predictors.evidence import Evidence, Region
from epifit.forecasting.predictors.features.horizons import HorizonFeatures
from epifit.forecasting.predictors.features.prospect import Prospect
from epifit.forecasting.predictors.features.table import Features
from epifit.forecasting.predictors.network.changes import changes
from epifit.forecasting.predictors.network.weights import learnt_weights
from epifit.forecasting.predictors.pooling.covariates import Led
from epifit.forecasting.predictors.rare import with_steady_rate
from epifit.forecasting.quantiles import MEDIAN, SCORES, mixed
from epifit.forecasting.reports.cleaned import Cleaned
from epifit.forecasting.reports.sampling import without_last_noise
from epifit.support.arrays import Array

OTHER_READING = {"day": 0.15, "week": 0.25, "month": 0.25}  # its chance, where the last reports allow two

_READING_KEPT = 0.9  # the lasting correlation of such a mixture, so that a path keeps to one reading
_LEARNT_SIGMA = 0.15  # the networks have seen nowcasts up to this unsure. What lies beyond is added to their spread
_LARGEST_CHANGE = 14.0  # of z


class Predicted(NamedTuple):
    marginals: Marginals
    covariates: list[str]  # that lead the series, and were used


def predicted(evidence: Evidence, region: Region, name: str, origin: date, horizon: int) -> Predicted:
    """Where the last reports can be a dump or an outbreak, it is a mixture of the two forecasts."""
    cleaned = region.cleaned[name]
    steps = steps_needed(cleaned, origin, horizon)
    dependence = learnt_weights().dependence

    def from_reading(reading: Cleaned) -> tuple[Array, list[str]]:
        return _levels_ahead(evidence, replace(region, cleaned=region.cleaned | {name: reading}), name, steps)

    levels, covariates = from_reading(cleaned if cleaned.additive else without_last_noise(cleaned))
    if other := cleaned.other_reading():
        levels = mixed(levels, from_reading(other)[0], OTHER_READING[cleaned.step])
        dependence = dependence._replace(first_noise=0, timing=0, lasting=_READING_KEPT)
    levels, dependence = with_steady_rate(cleaned, levels, dependence)
    return Predicted(Marginals.of(cleaned, levels, dependence), covariates)


def _levels_ahead(evidence: Evidence, region: Region, name: str, steps: int) -> tuple[Array, list[str]]:
    """[week or month, level], with the covariates that were used."""
    cleaned = region.cleaned[name]
    situation = evidence.situation(region, name)
    panel, ahead = situation.panel, HorizonFeatures.of(Prospect(situation, np.arange(1, steps + 1)))
    (change,) = changes(Features.of(situation), ahead, learnt_weights())
    if led := evidence.led(region, name, situation):
        change = _led_by_covariates(change, led)
    logs = panel.logs[0, -1] + np.minimum(_widened_by_nowcast(change, region.sigma(name)), _LARGEST_CHANGE)
    levels = np.maximum(np.exp(logs) - panel.offset[0], 0)
    has_no_scale = not cleaned.unit and not np.nansum(cleaned.daily)  # it is no count, and has always been 0
    return np.zeros_like(levels) if has_no_scale else levels, led.names if led else []


def _led_by_covariates(change: Array, led: Led) -> Array:
    within = change[: len(led.shifts)]
    median, shifts, spreads = within[:, [MEDIAN]], led.shifts[: len(within), None], led.spreads[: len(within), None]
    return np.vstack([median + shifts + spreads * (within - median), change[len(within) :]])


def _widened_by_nowcast(change: Array, sigma: float) -> Array:
    median = change[:, [MEDIAN]]
    unlearnt_variance = max(sigma**2 - _LEARNT_SIGMA**2, 0)
    distance = np.sqrt(np.square(change - median) + unlearnt_variance * np.square(SCORES))
    return median + np.sign(SCORES) * distance
