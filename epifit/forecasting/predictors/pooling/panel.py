"""Regions side by side, week by week or month by month, on the scale on which they are modelled.

That scale is z = log(level + c). The offset c is one event, where the values are events, plus a fiftieth
of the series' geometric mean. So a change in z is a growth rate, and the unit of the data drops out.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epifit.data.kinds import Step
from epifit.forecasting.reports.clean import DAYS_IN, Cleaned
from epifit.support.arrays import Array

HISTORY_YEARS = 15
_OFFSET_SHARE = 0.02
_PROCESS_VARIANCE = 0.02  # of a period's growth; no series counts for more than this allows, however large
_DETAIL_DAYS = 21


@dataclass(frozen=True)
class Panel:
    """One series. Arrays are by region and period, and the last period is the origin's. NaN is unknown."""

    step: Step
    additive: bool
    levels: Array
    unit: Array  # [region, 1]
    latest: Array  # in daily data, the growth of each week's last three days over the same days a week before
    days: Array  # in daily data, [region, the last three weeks' days]
    sigma: Array  # [region], of the nowcast of the last level's logarithm

    @classmethod
    def of(cls, signals: Sequence[Cleaned | None], like: Cleaned, origin: int, step: Step, count: int) -> "Panel":
        levels, latest = np.full((2, len(signals), count), np.nan)
        days = np.full((len(signals), _DETAIL_DAYS), np.nan)
        for row, signal in enumerate(signals):
            if signal:
                levels[row] = signal.levels(origin, step, count)
            if signal and signal.step == "day" and step == "week":
                daily = _ending(signal, origin, 7 * count + _DETAIL_DAYS)
                ends = daily[_DETAIL_DAYS - 7 :].reshape(-1, 7)[:, -3:].sum(axis=1)
                latest[row] = np.diff(np.log(ends + offset_of(ends[None], signal.unit)[0]))
                days[row] = daily[-_DETAIL_DAYS:]
        unit = np.array([[signal.unit if signal else 0.0] for signal in signals])
        return cls(step, like.additive, levels, unit, latest, days, np.zeros(len(signals)))

    def rows(self, kept: object) -> "Panel":
        return replace(
            self, **{name: getattr(self, name)[kept] for name in ("levels", "unit", "latest", "days", "sigma")}
        )

    @cached_property
    def offset(self) -> Array:
        return offset_of(self.levels, self.unit)

    @cached_property
    def logs(self) -> Array:
        return np.log(self.levels + self.offset)

    @cached_property
    def growth(self) -> Array:
        return np.diff(self.logs, axis=1, prepend=np.nan)

    @cached_property
    def counting(self) -> Array:
        """The variance that Poisson noise gives each z."""
        return self.unit / (self.levels + 1)

    @cached_property
    def weights(self) -> Array:
        """Of each growth, from 0 to 1."""
        return np.where(np.isfinite(self.growth), _PROCESS_VARIANCE / (_PROCESS_VARIANCE + 2 * self.counting), 0)

    @property
    def year(self) -> float:
        return 365.25 / DAYS_IN[self.step]


def periods_in(days: int, step: Step) -> int:
    return min(int(days / DAYS_IN[step]) + 2, int(HISTORY_YEARS * 365.25 / DAYS_IN[step]))


def offset_of(levels: Array, unit: Array | float) -> Array:
    positive = levels > 0
    count = positive.sum(axis=1, keepdims=True)
    usual = np.exp(np.log(np.where(positive, levels, 1)).sum(axis=1, keepdims=True) / np.maximum(count, 1))
    return unit + _OFFSET_SHARE * usual


def _ending(signal: Cleaned, origin: int, count: int) -> Array:
    """The `count` days up to the origin."""
    rows = np.arange(origin - count, origin) - (signal.last - len(signal.daily))
    return np.where(
        (rows >= 0) & (rows < len(signal.daily)), signal.daily[np.clip(rows, 0, len(signal.daily) - 1)], np.nan
    )


def mean(values: Array, weights: Array | float, axis: int | tuple[int, ...] = -1) -> Array:
    """The weighted mean of what is known, keeping the axis. It is NaN where nothing is."""
    known = np.isfinite(values)
    weights = np.where(known, weights, 0)
    total = weights.sum(axis=axis, keepdims=True)
    return (np.where(known, values, 0) * weights).sum(axis=axis, keepdims=True) / np.where(total > 0, total, np.nan)


def correlation(a: Array, b: Array, weights: Array | float, axis: int | tuple[int, ...] = -1) -> Array:
    """About zero, since both are growth rates, and shrunk towards 0 where few pairs are known."""
    weights = np.where(np.isfinite(a + b), weights, 0)
    a, b = np.nan_to_num(a), np.nan_to_num(b)
    across, *own = ((weights * each).sum(axis=axis, keepdims=True) for each in (a * b, a * a, b * b))
    count = weights.sum(axis=axis, keepdims=True)
    return across / np.sqrt(own[0] * own[1] + 1e-12) * count / (count + 5)


def earlier(values: Array, periods: int, count: int) -> Array:
    """The last `count` columns as they were that many periods before, or after if it is negative."""
    out, first = np.full((len(values), count), np.nan), values.shape[1] - count - periods
    low, high = max(first, 0), min(first + count, values.shape[1])
    if high > low:
        out[:, low - first : high - first] = values[:, low:high]
    return out
