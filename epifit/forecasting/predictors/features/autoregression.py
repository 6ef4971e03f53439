"""What the dataset's own autoregression forecasts, and how far it can be trusted."""

from functools import partial

import numpy as np

from epifit.forecasting.predictors.features.feature import LOG_SIZE, Feature, Scale, log_size, when
from epifit.forecasting.predictors.features.situation import Situation
from epifit.support.arrays import Array

_CHANGE_SCALES = {1: Scale(3), 2: Scale(2), 3: Scale(1.5), 4: Scale(1)}  # by periods ahead


def predicted_change(situation: Situation, ahead: int) -> Array:
    return situation.predicted_changes[:, -1:, ahead - 1]


def error(situation: Situation, ahead: int, half_life: float) -> Array:
    return log_size(situation.prediction_errors[:, :, ahead - 1], half_life)


def evidence(situation: Situation) -> Array:
    return np.log1p(situation.learnt.autoregression.evidence)


def _error(name: str, ahead: int, half_life: int, scale: Scale) -> Feature:
    meaning = f"The log of the autoregression's mean error {when(-ahead)}, with a half-life of {half_life} periods"
    return Feature(name, meaning, partial(error, ahead=ahead, half_life=half_life), scale)


FEATURES = [
    *(
        Feature(
            f"predicted_change_{ahead}",
            f"The autoregression's change in z, {when(-ahead)}",
            partial(predicted_change, ahead=ahead),
            scale,
        )
        for ahead, scale in _CHANGE_SCALES.items()
    ),
    _error("recent_error_1", ahead=1, half_life=4, scale=LOG_SIZE),
    _error("usual_error_1", ahead=1, half_life=26, scale=LOG_SIZE),
    _error("usual_error_4", ahead=4, half_life=26, scale=Scale(0.5, centre=-1)),
    Feature(
        "periods_learnt_from",
        "The log of 1 plus the weighted periods that the autoregression has learnt from",
        evidence,
        Scale(1 / 3, centre=3),
    ),
]
