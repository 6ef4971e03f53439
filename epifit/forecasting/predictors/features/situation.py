"""What features are worked out from."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from epifit.forecasting.predictors.pooling.autoregression import design, later_changes
from epifit.forecasting.predictors.pooling.blends import Blend, concurrent_blend, leading_blend
from epifit.forecasting.predictors.pooling.common import Common
from epifit.forecasting.predictors.pooling.curves import Curve, Harmonics
from epifit.forecasting.predictors.pooling.departures import Departures
from epifit.forecasting.predictors.pooling.learnt import Learnt, own_season
from epifit.forecasting.predictors.pooling.panel import Panel
from epifit.forecasting.predictors.pooling.seasons import Season
from epifit.support.arrays import Array


@dataclass(frozen=True)
class Situation:
    """Some regions at the origin: the series to forecast, their other series, and what the dataset has taught."""

    panel: Panel
    others: Sequence[Panel]
    learnt: Learnt

    @classmethod
    def of(cls, panel: Panel, others: Sequence[Panel] = (), alone: bool = False) -> "Situation":
        """Where these regions are all that there is to learn from."""
        return cls(panel, others, Learnt.of(panel, others, alone))

    @property
    def common(self) -> Common:
        return self.learnt.common

    @cached_property
    def season(self) -> Season:
        """Each region's own."""
        return own_season(self.panel)

    @cached_property
    def harmonics(self) -> Harmonics:
        return Harmonics.of(self.panel)

    @cached_property
    def departures(self) -> Departures:
        seasonal = self.learnt.seasonal
        curve = Curve.shrunk(self.harmonics, seasonal.harmonics, self.panel.year)
        return Departures(self.panel, curve, seasonal.shared)

    @cached_property
    def departure_changes(self) -> Array:
        """The seasonal regression's forecast of each, as [region, each of its horizons]."""
        return self.learnt.seasonal.changes(self.departures.design[:, -1])

    @cached_property
    def leading(self) -> Blend:
        return leading_blend(self.panel, self.others, self.common)

    @cached_property
    def concurrent(self) -> Blend:
        return concurrent_blend(self.panel, self.others, self.common)

    @cached_property
    def predicted_changes(self) -> Array:
        """The autoregression's, as [region, period, h]."""
        return self.learnt.autoregression.predict(design(self.panel, self.others, self.season, self.common))

    @cached_property
    def prediction_errors(self) -> Array:
        return later_changes(self.panel) - self.predicted_changes
