"""Examples to learn from: the features at an origin, and the changes that followed."""

import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from epifit.data.kinds import Step
from epifit.data.periods import DAYS_IN, steps_from
from epifit.forecasting.predictors.features.horizons import HorizonFeatures
from epifit.forecasting.predictors.features.prospect import Prospect
from epifit.forecasting.predictors.features.situation import Situation
from epifit.forecasting.predictors.features.table import Features
from epifit.forecasting.predictors.pooling.departures import HORIZONS
from epifit.forecasting.predictors.pooling.panel import Panel
from epifit.forecasting.predictors.pooling.seasons import AHEAD
from epifit.forecasting.predictors.pooling.statistics import earlier, mean
from epifit.support.arrays import Array, Integers, Mask

SIMULATED = 0  # in place of a day
REACH: dict[Step, int] = {step: int(horizons[-1]) for step, horizons in HORIZONS.items()}  # periods
FIRST_HORIZONS = 4  # which every example has for the season network
_DRAWN_HORIZONS = 5  # and so many later ones
KEPT_HORIZONS = FIRST_HORIZONS + _DRAWN_HORIZONS
_LEAST_LEVEL = 1e-9


@dataclass(frozen=True)
class Examples:
    """Each is by row."""

    x: Array  # the table of `Features`
    y: Array  # [row, h]: the change in z, or NaN
    day: Integers  # the origin, as an ordinal
    period: Array  # its length in days
    level: Array  # the origin's
    offset: Array  # the c of z = log(level + c)
    unit: Array  # 1 where the values are events
    size: Array  # the origin's level over the series' mean
    label: Array  # by which a row that is scored is found
    # The rest are also by horizon, for the season network.
    horizons: Integers
    ahead_x: Array  # the table of `HorizonFeatures`
    ahead_y: Array
    change: Array
    error: Array
    holidays: Array  # their factors on a level, which are out of both kinds of y

    def __len__(self) -> int:
        return len(self.x)

    @classmethod
    def of(
        cls, situation: Situation, future: Array, day: int = SIMULATED, label: str = "", *,
        holidays: Array | None = None, every_horizon: bool = False,
    ) -> "Examples":  # fmt: skip
        """`future` has the levels that followed, as [region, h], and `holidays` the factors that are in them."""
        panel, (rows, reach) = situation.panel, future.shape
        factors = np.broadcast_to(1.0 if holidays is None else holidays, future.shape)
        changes = np.log(np.maximum(future, 0) / factors + panel.offset) - panel.logs[:, -1:]
        horizons = np.arange(1, reach + 1) if every_horizon else _some_horizons(changes)
        ahead = HorizonFeatures.of(Prospect(situation, horizons))
        return cls(
            x=Features.of(situation).table.astype(np.float32),
            y=changes[:, :AHEAD].astype(np.float32),
            day=np.full(rows, day),
            period=np.full(rows, DAYS_IN[panel.step], np.float32),
            level=panel.levels[:, -1],
            offset=panel.offset[:, 0],
            unit=panel.unit[:, 0],
            size=panel.levels[:, -1] / (mean(panel.levels)[:, 0] + _LEAST_LEVEL),
            label=np.full(rows, label),
            horizons=np.tile(horizons, (rows, 1)).astype(np.int16),
            ahead_x=ahead.table.clip(-np.finfo(np.float16).max, np.finfo(np.float16).max).astype(np.float16),
            ahead_y=changes[:, horizons - 1].astype(np.float32),
            change=ahead.change.astype(np.float32),
            error=ahead.error.astype(np.float32),
            holidays=factors[:, horizons - 1].astype(np.float32),
        )

    @classmethod
    def joined(cls, parts: Iterable["Examples"]) -> "Examples":
        parts = list(parts)
        return cls(*(np.concatenate([getattr(part, column.name) for part in parts]) for column in fields(cls)))

    def features(self, without: str | None = None) -> Features:
        return Features(self.x).without(without)

    def ahead(self, count: int | None = None) -> HorizonFeatures:
        """Of the first horizons, or of all."""
        return HorizonFeatures(self.ahead_x[:, :count].astype(float), self.change[:, :count], self.error[:, :count])

    def rows(self, kept: Mask) -> "Examples":
        return Examples(*(getattr(self, column.name)[kept] for column in fields(self)))

    def before(self, day: int) -> "Examples":
        """With every outcome from that day on unknown. Rows that then have none are left out."""

        def known(changes: Array, horizons: Integers) -> Array:
            return np.where(self.day[:, None] + self.period[:, None] * horizons < day, changes, np.nan)

        cut = replace(self, y=known(self.y, np.arange(1, AHEAD + 1)), ahead_y=known(self.ahead_y, self.horizons))
        return cut.rows(np.isfinite(cut.y).any(axis=1))


def _some_horizons(changes: Array) -> Integers:
    """The first, and one from each of some stretches of the later ones. The changes themselves seed the draw."""
    rng = np.random.default_rng(zlib.crc32(np.round(np.nan_to_num(changes), 2).tobytes()))
    shares = (np.arange(_DRAWN_HORIZONS) + rng.random(_DRAWN_HORIZONS)) / _DRAWN_HORIZONS
    first, last = np.sqrt([FIRST_HORIZONS + 1, changes.shape[1] + 1])  # even in the root, so the nearer come more often
    return np.append(np.arange(1, FIRST_HORIZONS + 1), np.square(first + shares * (last - first)).astype(int))


def standing_alone(panel: Panel, future: Array, others: Sequence[Panel] = ()) -> Examples:
    """Of simulated regions, each of which is a dataset of its own."""
    return Examples.of(Situation.of(panel, others, alone=True), future)


def at_origin(
    panel: Panel, origin: int, *, first: int = 0, alone: bool, last_day: int = SIMULATED, every_horizon: bool = False
) -> Examples:
    """From a panel of final values that ends on `last_day`, as seen from its period `first` to its period `origin`."""
    seen, reach = slice(first, origin + 1), REACH[panel.step]
    past = replace(panel, levels=panel.levels[:, seen], closing_growth=panel.closing_growth[:, seen])
    periods_after = panel.levels.shape[1] - 1 - origin
    future = earlier(panel.levels, periods_after - reach, reach)
    day = SIMULATED if last_day == SIMULATED else int(steps_from(last_day, panel.step, np.array(-periods_after)))
    return Examples.of(Situation.of(past, alone=alone), future, day, every_horizon=every_horizon)
