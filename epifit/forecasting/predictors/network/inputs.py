"""The network's inputs: the features, and the chief growth rates again over the series' volatility.

The volatility is the size of a period's change in z that the series now shows, by its trend, season and noise.
"""

from dataclasses import dataclass

import numpy as np

from epifit.forecasting.predictors.features.horizons import HORIZON_FEATURES
from epifit.forecasting.predictors.features.table import FEATURES, Features
from epifit.support.arrays import Array

_LARGEST_INPUT = 4.0  # inputs are squeezed towards it, so that a value never seen is not extrapolated in full
_LEAST_VOLATILITY = 0.01  # a period's change in z
_USUAL_VOLATILITY = 0.2
_LOG_VOLATILITY_SPREAD = 1.5

# Each growth's share in the volatility.
_GROWTH_WEIGHTS = {
    "growth_5_back": 0.05,
    "growth_4_back": 0.05,
    "growth_3_back": 0.1,
    "growth_2_back": 0.2,
    "growth_1_back": 0.25,
    "growth_0_back": 0.35,
}
_LAST_DAYS = ("turn_in_days_0_to_0", "turn_in_days_1_to_1", "turn_in_days_2_to_3", "turn_in_days_4_to_6")
_SEASONAL = "own_usual_change_next_4"
# The features that are also shown over the volatility, and what brings each to the size of one period's change.
_RELATIVE = {
    "growth_2_back": 1,
    "growth_1_back": 1,
    "growth_0_back": 1,
    **dict.fromkeys(_LAST_DAYS, 1),
    _SEASONAL: 4,
    "predicted_change_1": 1,
    "predicted_change_4": 3,
    "shared_growth_0_back": 1,
}

# The inputs that follow the features, by name.
DERIVED = {
    **{
        f"{name}_over_volatility": f"`{name}` over {f'{divisor} times ' if divisor > 1 else ''}the volatility"
        for name, divisor in _RELATIVE.items()
    },
    "log_volatility": f"The log of the volatility over {_USUAL_VOLATILITY}, divided by {_LOG_VOLATILITY_SPREAD}",
}
INPUT_NAMES = [*(feature.name for feature in FEATURES), *DERIVED]
SEASON_INPUT_NAMES = [*INPUT_NAMES, *(f"horizon.{feature.name}" for feature in HORIZON_FEATURES)]


@dataclass(frozen=True)
class Inputs:
    x: Array  # [row, input]
    output_factor: Array  # [row, 1]: √(volatility / usual), by which the network's quantiles are multiplied

    @classmethod
    def of(cls, features: Features) -> "Inputs":
        volatility = _volatility(features)[:, None]
        growth_rates = np.column_stack([_per_period(features, name) for name in _RELATIVE])
        log_volatility = np.log(volatility / _USUAL_VOLATILITY) / _LOG_VOLATILITY_SPREAD
        x = np.hstack([features.shown, growth_rates / volatility, log_volatility])
        return cls(_squeezed(x), np.sqrt(volatility / _USUAL_VOLATILITY))


def season_inputs(at_origin: Array, of_horizons: Array) -> Array:
    """The near network's inputs, and then a horizon's features. The first are repeated for each horizon."""
    repeated = np.broadcast_to(at_origin, (*of_horizons.shape[:-1], at_origin.shape[-1]))
    return np.concatenate([repeated, _squeezed(np.nan_to_num(of_horizons))], axis=-1)


def _squeezed(x: Array) -> Array:
    return _LARGEST_INPUT * np.tanh(x / _LARGEST_INPUT)


def _per_period(features: Features, name: str) -> Array:
    return features.value(name) / _RELATIVE[name]


def _volatility(features: Features) -> Array:
    """The root of a sum of variances."""
    growths = np.column_stack([features.value(name) for name in _GROWTH_WEIGHTS])
    turns = np.column_stack([features.value(name) for name in _LAST_DAYS])
    of_trend = np.square(growths) @ np.array(list(_GROWTH_WEIGHTS.values()))
    of_days = np.square(turns).mean(axis=1)
    of_season = np.square(_per_period(features, _SEASONAL))
    of_counting = np.square(features.value("counting_noise_of_4"))
    return np.sqrt(_LEAST_VOLATILITY**2 + (of_trend + of_days + of_season) + of_counting)
