"""This module puts quantiles around a compartmental model's trajectory.

The model gives the course, and the last observations give the level. A curve's own residuals say
little about its future, so its error is taken as that of the default forecaster on this series,
plus its distance from that forecaster's median.
"""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import numpy as np

from epifit.data.periods import DAYS_IN, WEEK
from epifit.data.series import RegionData
from epifit.forecasts.forecast import Forecast
from epifit.forecasts.joining import forecast_of
from epifit.forecasts.marginals import Marginals
from epifit.forecasts.paths.source import over_days
from epifit.forecasts.quantiles import MEDIAN, SCORES
from epifit.preprocessing.nowcast import Nowcast
from epifit.support.arrays import TRACE, Array

_REACHED_AT = 1.2  # the normal score from which a quantile reaches as far as the default forecaster's own
_SMOOTH_CUSHION, _REPORT_CUSHION = 0.3, 1  # people, added to a curve that has died out: beside a smooth level, a report
_OFFSET_SHARE = 1e-3  # of the highest median, added so that 0 has a logarithm
_LARGEST_LOG = 60  # so that a curve that explodes cannot overflow


def padded(horizon: int) -> int:
    """Give the days past the origin that a trajectory must reach."""
    return WEEK * (horizon // WEEK + 1)


def bias_corrected(
    names: tuple[str, ...],
    columns: Mapping[str, Array],
    today: int,
    history: RegionData,
    by_auto: Mapping[str, Marginals],
    nowcasts: Mapping[str, Nowcast],
    horizon: int,
) -> Forecast:
    """`names` are the model's series. `today` is the row of the last fitted day, on which `history` ends."""
    moved = {}
    for name in names:
        if name in history.reports and (own := by_auto.get(history.origin_of(name))):
            curve = columns[name][today : today + padded(horizon) + 1]
            moved[name] = _moved(own, history.end, _at_observed_level(curve, history, name, own))
    return replace(forecast_of(history, moved, nowcasts, horizon), nowcast={})


def _at_observed_level(curve: Array, history: RegionData, name: str, by_auto: Marginals) -> Array:
    """`curve` starts on the origin, and the result on the day after. A total is taken by its rises."""
    if history.reports[name].kind == "total":
        curve = np.maximum(np.diff(curve, prepend=curve[0]), 0)
    passed = by_auto.days_before(history.end)
    if by_auto.cleaned.additive or passed:  # then the last report is no guide to the level
        return _scaled(curve[1:], curve[1], by_auto.median[passed], _SMOOTH_CUSHION)
    return _scaled(curve[1:], curve[0], by_auto.now.level, _REPORT_CUSHION)


def _scaled(curve: Array, modelled: float, observed: float, cushion: float) -> Array:
    """Multiply by the observed over the modelled.

    Where the model has died out, it has no course to give, and stays flat.
    """
    fading_cushion = cushion * np.exp(-modelled)
    return observed * (curve + fading_cushion) / (modelled + fading_cushion)


def _moved(by_auto: Marginals, origin: date, medians: Array) -> Marginals:
    """Give the quantiles with those medians from the day after the origin.

    The side on which the old median lies reaches out to it.
    """
    cleaned, ends = by_auto.cleaned, by_auto.ends
    course = np.append(by_auto.median[: by_auto.days_before(origin)], medians)[: ends[-1]]
    course = np.minimum(np.pad(course, (0, ends[-1] - len(course)), "edge"), np.exp(_LARGEST_LOG))
    by_period = over_days(course, ends, cleaned.additive)
    if cleaned.additive:
        by_period = by_period / np.diff(ends) * DAYS_IN[cleaned.stride]
    offset = (cleaned.unit + _OFFSET_SHARE * by_auto.quantiles[:, MEDIAN].max()) or TRACE

    logs = np.log(by_auto.quantiles + offset)
    old_median, new_median = logs[:, [MEDIAN]], np.log(by_period[:, None] + offset)
    gap = old_median - new_median
    on_its_side = gap * SCORES > 0
    distances = logs - old_median + gap * on_its_side * np.minimum(np.abs(SCORES) / _REACHED_AT, 1)
    moved = replace(by_auto, chances=None, quantiles=np.maximum(np.exp(new_median + distances) - offset, 0))
    cushion = offset / WEEK
    return replace(moved, by_day=(course + cushion) / (moved.median + cushion))
