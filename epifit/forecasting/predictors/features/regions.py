"""The course that all regions share, and how this one stands to it."""

from functools import partial

import numpy as np

from epifit.forecasting.predictors.features.feature import (
    DISTANCE,
    GROWTH,
    Feature,
    Scale,
    above_lowest,
    below_highest,
    periods_back,
    when,
)
from epifit.forecasting.predictors.features.situation import Situation
from epifit.forecasting.predictors.pooling.common import TIE_PERIODS
from epifit.forecasting.predictors.pooling.statistics import change_over, correlation, excess, fading, mean
from epifit.support.arrays import Array

_AGREEMENT_HALF_LIFE = 52  # periods
_MOST_LOG_REGIONS = 4  # more than e⁴, or 55, regions tell no more


def shared_growth(situation: Situation, back: int) -> Array:
    return periods_back(situation.common.growth, back)


def shared_closing_turn(situation: Situation) -> Array:
    return situation.common.closing_growth[:, -1:] - situation.common.growth[:, -1:]


def excess_over_regions(situation: Situation, periods: int) -> Array:
    return excess(situation.panel.logs, situation.common.level, 1, periods)


def lasting_excess_over_regions(situation: Situation) -> Array:
    logs = situation.panel.logs
    return logs[:, -1:] - mean(logs) - situation.common.level[:, -1:]


def agreement_with_regions(situation: Situation) -> Array:
    count = situation.panel.span
    ours = change_over(situation.panel.logs, TIE_PERIODS, count)
    theirs = change_over(situation.common.level, TIE_PERIODS, count)
    return correlation(ours, theirs, fading(count, _AGREEMENT_HALF_LIFE))


def scatter_of_regions(situation: Situation) -> Array:
    return situation.common.scatter


def number_of_regions(situation: Situation) -> Array:
    return np.minimum(np.log(np.maximum(situation.common.regions, 1)), _MOST_LOG_REGIONS)


def _against_extremes(periods: int) -> list[Feature]:
    return [
        Feature(
            f"shared_below_highest_of_{periods}",
            f"All regions' last z less the highest of the last {periods} periods",
            lambda situation: below_highest(situation.common.level, periods),
            DISTANCE,
        ),
        Feature(
            f"shared_above_lowest_of_{periods}",
            f"All regions' last z less the lowest of the last {periods} periods",
            lambda situation: above_lowest(situation.common.level, periods),
            DISTANCE,
        ),
    ]


FEATURES = [
    *(
        Feature(
            f"shared_growth_{back}_back", f"All regions' growth {when(back)}", partial(shared_growth, back=back), GROWTH
        )
        for back in (4, 3, 2, 1, 0)
    ),
    Feature(
        "shared_closing_turn",
        "All regions' growth in the last three days, less that of the last week",
        shared_closing_turn,
        GROWTH,
    ),
    *_against_extremes(periods=26),
    *_against_extremes(periods=110),
    *(
        Feature(
            f"excess_over_regions_{periods}",
            f"The last z less all regions', beyond that gap's mean in the {periods} periods before",
            partial(excess_over_regions, periods=periods),
        )
        for periods in (3, 13)
    ),
    Feature(
        "lasting_excess_over_regions",
        "The last z less all regions', each beyond its own mean",
        lasting_excess_over_regions,
    ),
    Feature(
        "agreement_with_regions", "The correlation of the region's changes with all regions'", agreement_with_regions
    ),
    Feature(
        "scatter_of_regions", "The regions' mean distance from their shared last growth", scatter_of_regions, Scale(3)
    ),
    Feature(
        "number_of_regions",
        "The log of the number of regions whose last growth is known",
        number_of_regions,
        Scale(0.5),
    ),
]
