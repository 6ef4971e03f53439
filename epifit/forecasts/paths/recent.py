"""This module holds what is known of a series up to the origin, and the paths that start from it."""

import numpy as np

from epifit.data.kinds import adds_up
from epifit.data.periods import WEEK, month_before, steps_from
from epifit.data.series import RegionData, TimeSeries
from epifit.data.summing import reported
from epifit.forecasts.paths.paths import Paths
from epifit.forecasts.paths.source import Source
from epifit.forecasts.quantiles import MEDIAN, QUANTILE_LEVELS
from epifit.support.arrays import Array, Integers, significant


def paths_from(source: Source, series: RegionData, name: str, horizon: int, nowcast: Array | None = None) -> Paths:
    """`nowcast` has the quantiles of the last periods that can still change."""
    reports, origin = series.reports[name], series.end.toordinal()
    unsettled = 0 if nowcast is None else len(nowcast)
    periods = max(WEEK if series.step == "day" else 1, unsettled)
    edges = steps_from(origin, series.step, np.arange(-periods, 1))
    published = reported(reports, edges).values
    recent = published[:, None].repeat(len(QUANTILE_LEVELS), axis=1)
    if nowcast is not None:
        recent[-unsettled:] = np.round(nowcast) if reports.whole else significant(nowcast)
    if reports.kind == "total":
        last_trusted = max(int(np.searchsorted(reports.days, source.last, "right")) - 1, 0)
        so_far = min(reports.values[last_trusted], reports.values[-1])
    else:
        so_far = _month_so_far(reports, origin, source.last, edges, recent[:, MEDIAN] - published)
    return Paths(source, origin, horizon, reports.kind, reports.ceiling, recent, float(so_far))


def _month_so_far(reports: TimeSeries, origin: int, last: int, edges: Integers, gains: Array) -> float:
    """Give the month's sum up to the day `last`, with the `gains` still due to the reports between `edges`."""
    before = month_before(origin + 1)
    if not adds_up(reports.kind) or before >= last:
        return 0.0
    (published,) = reported(reports, np.array([before, last])).values
    if gains.any():
        published += np.diff(edges.clip(before, last)) / np.diff(edges) @ gains
    so_far = max(published, 0.0)
    return float(round(so_far) if reports.whole else significant(np.array(so_far)))
