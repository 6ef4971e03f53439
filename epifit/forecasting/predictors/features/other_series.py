"""What the region's other series show, as cases do for deaths. `pooling/blends.py` blends them."""

from collections.abc import Callable

from epifit.forecasting.predictors.features.feature import GROWTH, Feature, periods_back, when
from epifit.forecasting.predictors.features.situation import Situation
from epifit.forecasting.predictors.pooling.blends import GROWTHS, Blend


def _features(name: str, which: str, blend: Callable[[Situation], Blend]) -> list[Feature]:
    def growth_gap(back: int) -> Feature:
        return Feature(
            f"{name}_growth_gap_{back}_back",
            f"The growth of {which}, less its own, {when(back)}",
            lambda situation: periods_back(blend(situation).growth_gaps, back),
            GROWTH,
        )

    return [
        *(growth_gap(back) for back in reversed(range(GROWTHS))),
        Feature(
            f"{name}_closing_turn",
            f"The growth of {which} in the last three days, less that of the last week",
            lambda situation: blend(situation).closing_turn,
            GROWTH,
        ),
        Feature(
            f"excess_over_{name}",
            f"The last z less that of {which}, beyond that gap's recent mean",
            lambda situation: blend(situation).excess,
            GROWTH,
        ),
        Feature(f"{name}_strength", f"The closest tie among {which}", lambda situation: blend(situation).strength),
    ]


FEATURES = [
    *_features("leading", "the series that lead this one", lambda situation: situation.leading),
    *_features("concurrent", "the series that move with this one", lambda situation: situation.concurrent),
]
