"""Quantiles around a compartmental model's trajectory.

The model gives the course, and the last observations give the level. A curve's own residuals say
little about its future, so its error is taken as that of the default forecaster on this series,
plus its distance from that forecaster's median.
"""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import numpy as np

from epifit.data.periods import WEEK
from epifit.data.series import Series
from epifit.forecasting.outlook import Outlook
from epifit.forecasting.projection import tables_of
from epifit.forecasting.quantiles import MEDIAN, SCORES, Forecast
from epifit.support.arrays import TRACE, Array

_REACHED_AT = 1.2  # the normal score from which a quantile reaches as far as the default forecaster's own
_SMOOTH_CUSHION, _REPORT_CUSHION = 0.3, 1  # people, added to a curve that has died out: beside a smooth level, a report
_OFFSET_SHARE = 1e-3  # of the highest median, added so that 0 has a logarithm
_LARGEST_LOG = 60  # so that a curve that explodes cannot overflow


def padded(horizon: int) -> int:
    """The days past the origin that a trajectory must reach."""
    return WEEK * (horizon // WEEK + 1)


def anchored(
    names: tuple[str, ...], columns: Mapping[str, Array], today: int, history: Series, outlooks: Mapping[str, Outlook],
    horizon: int,
) -> Forecast:  # fmt: skip
    """`names` are the model's series. `today` is the row of the last fitted day, on which `history` ends."""
    tables = {}
    for name in names:
        outlook = outlooks.get(history.origin_of(name)) if name in history.reports else None
        if outlook:
            curve = columns[name][today : today + padded(horizon) + 1]
            moved = _moved(outlook, history.end, _at_observed_level(curve, history, name, outlook))
            tables[name] = tables_of(history, name, moved, horizon)
    return Forecast.of(history.end, history.step, tables)


def _at_observed_level(curve: Array, history: Series, name: str, outlook: Outlook) -> Array:
    """`curve` starts on the origin, and the result on the day after. A total is taken by its rises."""
    if history.reports[name].kind == "total":
        curve = np.maximum(np.diff(curve, prepend=curve[0]), 0)
    if outlook.cleaned.additive or outlook.days_before(history.end):  # then the last report is no guide to the level
        return _scaled(curve[1:], curve[1], outlook.median(history.end)[0], _SMOOTH_CUSHION)
    return _scaled(curve[1:], curve[0], history.latest(name), _REPORT_CUSHION)


def _scaled(curve: Array, modelled: float, observed: float, cushion: float) -> Array:
    """Times observed over modelled. Where the model has died out, it has no course to give, and stays flat."""
    fading_cushion = cushion * np.exp(-modelled)
    return observed * (curve + fading_cushion) / (modelled + fading_cushion)


def _moved(outlook: Outlook, origin: date, medians: Array) -> Outlook:
    """With those medians from the day after the origin. The side on which the old median lies reaches out to it."""
    cleaned, passed = outlook.cleaned, outlook.days_before(origin)
    paths = outlook.paths[: passed + len(medians)].copy()
    one_event = cleaned.unit / WEEK if cleaned.additive else cleaned.unit
    offset = (one_event + _OFFSET_SHARE * paths[:, MEDIAN].max()) or TRACE

    logs = np.log(paths[passed:] + offset)
    old_median, new_median = logs[:, [MEDIAN]], np.log(medians[: len(logs), None] + offset)
    gap = old_median - new_median
    on_its_side = gap * SCORES > 0
    distances = logs - old_median + gap * on_its_side * np.minimum(np.abs(SCORES) / _REACHED_AT, 1)
    paths[passed:] = np.maximum(np.exp(np.minimum(new_median + distances, _LARGEST_LOG)) - offset, 0)
    return replace(outlook, paths=paths)
