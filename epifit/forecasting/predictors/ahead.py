"""The quantiles of one series' next weeks or months, from the network. z is the scale that `panel.py` describes."""

from dataclasses import replace
from datetime import date

import numpy as np

from epifit.forecasting.outlook import Outlook, steps_needed
from epifit.forecasting.predictors.evidence import Evidence, Region
from epifit.forecasting.predictors.features.table import Features
from epifit.forecasting.predictors.network.layers import changes
from epifit.forecasting.predictors.network.weights import learnt_weights
from epifit.forecasting.quantiles import MEDIAN, SCORES, mixed
from epifit.support.arrays import Array

OTHER_READING = {"day": 0.15, "week": 0.25, "month": 0.25}  # its chance, where the last reports allow two

_LATER_DAMPING = 0.7  # the share of a period's change that the next keeps, past those that are forecast directly
_MOST_VARIANCE = 3  # times that of the last of those
_LEARNT_SIGMA = 0.15  # the network has seen nowcasts up to this unsure. What lies beyond is added to its spread
_LARGEST_CHANGE = 14.0  # of z


def outlook(evidence: Evidence, region: Region, name: str, origin: date, horizon: int) -> Outlook:
    """Where the last reports can be a dump or an outbreak, it is a mixture of the two forecasts."""
    cleaned = region.cleaned[name]
    steps = steps_needed(cleaned, origin, horizon)
    likelier = Outlook.of(cleaned, _levels_ahead(evidence, region, name, steps))
    other = cleaned.other_reading()
    if other is None:
        return likelier
    on_other_reading = replace(region, cleaned=region.cleaned | {name: other})
    otherwise = Outlook.of(other, _levels_ahead(evidence, on_other_reading, name, steps))
    return replace(likelier, paths=mixed(likelier.paths, otherwise.paths, OTHER_READING[cleaned.step]))


def _levels_ahead(evidence: Evidence, region: Region, name: str, steps: int) -> Array:
    """[week or month, level]."""
    cleaned = region.cleaned[name]
    situation = evidence.situation(region, name)
    panel = situation.panel
    (change,) = changes(Features.of(situation), learnt_weights())
    change = _widened_by_nowcast(_extended(change, steps), region.sigma(name))
    logs = panel.logs[0, -1] + np.minimum(change, _LARGEST_CHANGE)
    levels = np.maximum(np.exp(logs) - panel.offset[0], 0)
    has_no_scale = not cleaned.unit and not np.nansum(cleaned.daily)  # it is no count, and has always been 0
    return np.zeros_like(levels) if has_no_scale else levels


def _extended(change: Array, steps: int) -> Array:
    """Further on, the median's change dies away, and the spread grows as a random walk's does."""
    direct = len(change)
    later = np.arange(1, max(steps - direct, 0) + 1)[:, None]
    last_median = change[-1, MEDIAN]
    last_step = last_median - change[-2, MEDIAN]
    medians = last_median + last_step * np.cumsum(_LATER_DAMPING**later, axis=0)
    widening = np.sqrt(np.minimum(1 + later / direct, _MOST_VARIANCE))
    return np.vstack([change, medians + (change[-1] - last_median) * widening])[:steps]


def _widened_by_nowcast(change: Array, sigma: float) -> Array:
    median = change[:, [MEDIAN]]
    unlearnt_variance = max(sigma**2 - _LEARNT_SIGMA**2, 0)
    distance = np.sqrt(np.square(change - median) + unlearnt_variance * np.square(SCORES))
    return median + np.sign(SCORES) * distance
