"""Examples to learn from: the features at an origin, and the changes that followed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from epifit.data.periods import steps_from
from epifit.forecasting.predictors.features.situation import Situation
from epifit.forecasting.predictors.features.table import Features
from epifit.forecasting.predictors.pooling.panel import Panel
from epifit.forecasting.predictors.pooling.seasons import AHEAD
from epifit.forecasting.predictors.pooling.statistics import earlier
from epifit.support.arrays import Array, Integers, Mask

SIMULATED = 0  # in place of a day


@dataclass(frozen=True)
class Examples:
    """Each is by row."""

    x: Array  # the table of `Features`
    y: Array  # [row, h]: the change in z, or NaN
    day: Integers  # the origin, as an ordinal
    level: Array  # the origin's
    offset: Array  # the c of z = log(level + c)
    label: Array  # by which a row that is scored is found

    def __len__(self) -> int:
        return len(self.x)

    @classmethod
    def of(cls, situation: Situation, future: Array, day: int = SIMULATED, label: str = "") -> "Examples":
        """`future` has the levels that followed, as [region, h]."""
        panel = situation.panel
        changes = np.log(np.maximum(future, 0) + panel.offset) - panel.logs[:, -1:]
        return cls(
            x=Features.of(situation).table.astype(np.float32),
            y=changes.astype(np.float32),
            day=np.full(len(changes), day),
            level=panel.levels[:, -1],
            offset=panel.offset[:, 0],
            label=np.full(len(changes), label),
        )

    @classmethod
    def joined(cls, parts: Iterable["Examples"]) -> "Examples":
        parts = list(parts)
        return cls(*(np.concatenate([getattr(part, column.name) for part in parts]) for column in fields(cls)))

    def features(self, without: str | None = None) -> Features:
        return Features(self.x).without(without)

    def rows(self, kept: Mask) -> "Examples":
        return Examples(*(getattr(self, column.name)[kept] for column in fields(self)))


def standing_alone(panel: Panel, future: Array, others: Sequence[Panel] = ()) -> Examples:
    """Of simulated regions, each of which is a dataset of its own."""
    return Examples.of(Situation.of(panel, others, alone=True), future)


def at_origin(panel: Panel, origin: int, *, first: int = 0, alone: bool, last_day: int = SIMULATED) -> Examples:
    """From a panel of final values that ends on `last_day`, as seen from its period `first` to its period `origin`."""
    seen = slice(first, origin + 1)
    past = replace(panel, levels=panel.levels[:, seen], closing_growth=panel.closing_growth[:, seen])
    periods_after = panel.levels.shape[1] - 1 - origin
    future = earlier(panel.levels, periods_after - AHEAD, AHEAD)
    day = SIMULATED if last_day == SIMULATED else int(steps_from(last_day, panel.step, np.array(-periods_after)))
    return Examples.of(Situation.of(past, alone=alone), future, day)
