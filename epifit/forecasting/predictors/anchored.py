"""Quantiles around a compartmental model's trajectory.

The model gives the course, and the last observations give the level. A curve's own residuals say
little about its future, so its error is taken as that of the default forecaster on this series,
plus its distance from that forecaster's median.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from epifit.data.series import Series
from epifit.forecasting.outlook import Outlook
from epifit.forecasting.projection import tables_of
from epifit.forecasting.quantiles import MEDIAN, SCORES, Forecast
from epifit.support.arrays import Array

_REACHED_AT = 1.2  # the normal score from which a quantile reaches as far as the default forecaster's own


def padded(horizon: int) -> int:
    """The days past the origin that a trajectory must reach."""
    return 7 * (horizon // 7 + 1)


def anchored(
    names: tuple[str, ...], columns: Mapping[str, Array], origin: int, history: Series, outlooks: Mapping[str, Outlook],
    horizon: int,
) -> Forecast:  # fmt: skip
    """`names` are the model's series. `origin` is the row of the last fitted day, on which `history` ends."""
    tables = {}
    for name in names:
        if name in history.reports and (outlook := outlooks.get(history.origin_of(name))):
            path, smooth = columns[name][origin : origin + padded(horizon) + 1], outlook.median(history.end)
            if history.reports[name].kind == "total":
                path = np.maximum(np.diff(path, prepend=path[0]), 0)
            if outlook.cleaned.additive or outlook.cleaned.last < history.end.toordinal():
                own = _scaled(path[1:], path[1], smooth[0], 0.3)
            else:
                own = _scaled(path[1:], path[0], history.latest(name), 1)
            tables[name] = tables_of(history, name, _moved(outlook, len(outlook.paths) - len(smooth), own), horizon)
    return Forecast.of(history.end, history.step, tables)


def _scaled(path: Array, modelled: float, observed: float, offset: float) -> Array:
    """The path times observed over modelled. Where the model has died out, it has no course to give, and stays flat."""
    return observed * (path + offset * np.exp(-modelled)) / (modelled + offset * np.exp(-modelled))


def _moved(outlook: Outlook, passed: int, own: Array) -> Outlook:
    """With `own` as the median from the day after the origin."""
    paths = outlook.paths[: passed + len(own)].copy()
    offset = outlook.cleaned.unit / (7 if outlook.cleaned.additive else 1) + 1e-3 * paths[:, MEDIAN].max() or 1e-9
    logs, centre = np.log(paths[passed:] + offset), np.log(own[: len(paths) - passed, None] + offset)
    gap = logs[:, [MEDIAN]] - centre
    reach = logs - logs[:, [MEDIAN]] + gap * (gap * SCORES > 0) * np.minimum(np.abs(SCORES) / _REACHED_AT, 1)
    paths[passed:] = np.maximum(np.exp(np.minimum(centre + reach, 60)) - offset, 0)
    return replace(outlook, paths=paths)
