"""Every feature, in the order in which the network takes them. docs/network-reference.md lists them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epifit.forecasting.predictors.features import autoregression, days, other_series, regions, seasons, trend
from epifit.forecasting.predictors.features.situation import Situation
from epifit.support.arrays import Array

BY_STEP = {
    "trend": trend.FEATURES,
    "days": days.FEATURES,
    "seasons": seasons.FEATURES,
    "regions": regions.FEATURES,
    "other series": other_series.FEATURES,
    "autoregression": autoregression.FEATURES,
}
FEATURES = [feature for features in BY_STEP.values() for feature in features]

_COLUMNS = {feature.name: column for column, feature in enumerate(FEATURES)}
_FACTORS = np.array([feature.scale.factor for feature in FEATURES])
_CENTRES = np.array([feature.scale.centre for feature in FEATURES])


@dataclass(frozen=True)
class Features:
    table: Array  # [row, feature], each on its scale, with NaN for what is unknown

    @classmethod
    def of(cls, situation: Situation) -> "Features":
        values = np.empty((len(situation.panel.levels), len(FEATURES)))
        for column, feature in enumerate(FEATURES):
            values[:, column : column + 1] = feature.value(situation)
        return cls(_FACTORS * (values - _CENTRES))

    @cached_property
    def shown(self) -> Array:
        """The table with 0 for what is unknown."""
        return np.nan_to_num(self.table)

    def scaled(self, name: str) -> Array:
        """One feature by row, as the network is shown it."""
        return self.shown[:, _COLUMNS[name]]

    def value(self, name: str) -> Array:
        """One feature by row, in its own unit. What is unknown has its scale's centre."""
        scale = FEATURES[_COLUMNS[name]].scale
        return self.scaled(name) / scale.factor + scale.centre

    def without(self, step: str | None) -> "Features":
        """With the features of one step unknown, to measure what the step earns."""
        if step is None:
            return self
        table = self.table.copy()
        table[:, [_COLUMNS[feature.name] for feature in BY_STEP[step]]] = np.nan
        return Features(table)
