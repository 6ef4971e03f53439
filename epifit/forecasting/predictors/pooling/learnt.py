"""Steps 3 to 5 together."""

from collections.abc import Sequence
from dataclasses import dataclass

from epifit.forecasting.predictors.pooling.autoregression import Autoregression, design
from epifit.forecasting.predictors.pooling.common import Common
from epifit.forecasting.predictors.pooling.departures import Seasonal
from epifit.forecasting.predictors.pooling.panel import Panel
from epifit.forecasting.predictors.pooling.seasons import Season


@dataclass(frozen=True)
class Learnt:
    """All that one series' forecast takes from the dataset's other regions."""

    common: Common
    autoregression: Autoregression
    seasonal: Seasonal

    @classmethod
    def of(cls, panel: Panel, others: Sequence[Panel], alone: bool = False) -> "Learnt":
        """`others` are the same regions' other series. If `alone`, each region learns from its own past only."""
        common = Common.of(panel, others, alone)
        regressors = design(panel, others, own_season(panel), common)
        return cls(common, Autoregression.learn(panel, regressors, alone), Seasonal.learn(panel, alone))


def own_season(panel: Panel) -> Season:
    return Season.of(panel.logs, panel.growth, panel.year, panel.span)
