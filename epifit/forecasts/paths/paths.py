"""A series' paths are served from their source, and start from what is known up to the origin."""

from dataclasses import dataclass, replace

import numpy as np

from epifit.data.kinds import Kind, Step, adds_up
from epifit.data.periods import WEEK, month_before, period_ends, steps_from
from epifit.data.series import RegionData, TimeSeries
from epifit.data.summing import reported
from epifit.forecasts.paths.source import Source
from epifit.forecasts.quantiles import MEDIAN, QUANTILE_LEVELS, quantiles
from epifit.support.arrays import Array, Integers, significant


@dataclass(frozen=True)
class Paths:
    """Every forecaster ends in this. Days are ordinals."""

    source: Source  # of its own values, or of the rises of a running total
    origin: int
    horizon: int  # days
    kind: Kind
    ceiling: float
    recent: Array  # [the data's last periods, level]: their reports as they will be once complete
    so_far: float  # up to the source's last day: a running total, or the sum of the calendar month that has begun

    def ends(self, step: Step) -> Integers:
        """Give the last days of the periods within the horizon. Months are those of the calendar."""
        return self.origin + period_ends(self.origin, self.horizon, step)

    def by(self, step: Step) -> Array:
        """Give them as [period, path]. The array can be a view of the source's own, and so must not be changed."""
        edges = self._edges(step)
        values = self.source.over(edges)
        if self.kind == "total":  # after a correction, it goes on from where that left it
            return np.maximum(self.so_far + values.cumsum(axis=0), self.recent[-1, 0])
        if self._has_begun(step) and len(values):
            values = np.vstack([values[0] + self.so_far, values[1:]])
        return values if self.ceiling == np.inf else np.minimum(values, self.ceiling)

    def quantiles(self, step: Step) -> Array:
        """Give the quantiles, as [period, level]."""
        known = self.source.quantiles_over(self._edges(step)) if self._is_the_sources(step) else None
        return significant(quantiles(self.by(step)) if known is None else np.minimum(known, self.ceiling))

    def in_any_order(self, step: Step) -> Array:
        """Give each period's values as `by` does, but not path by path, which takes a third of the time."""
        if not self._is_the_sources(step):
            return self.by(step)
        return np.minimum(self.source.in_any_order(self._edges(step)), self.ceiling)

    def on_time(self) -> "Paths":
        """Give the paths to go with `recent`, which already holds the events that are overdue."""
        return replace(self, source=self.source.on_time())

    def _edges(self, step: Step) -> Integers:
        if self.kind == "total":
            first = self.source.last
        else:
            first = max(self._month_before, self.source.last) if step == "month" else self.origin
        return np.concatenate([[first], self.ends(step)])

    def _is_the_sources(self, step: Step) -> bool:
        """Say whether nothing that was reported has to be added to the source's values."""
        return self.kind != "total" and not self._has_begun(step)

    @property
    def _month_before(self) -> int:
        """Give the last day before the first month that is forecast."""
        return month_before(self.origin + 1)

    def _has_begun(self, step: Step) -> bool:
        return step == "month" and adds_up(self.kind) and self._month_before < self.source.last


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
