"""The network's inputs are a region's features, all regions' means of some, its indicators and its onset rate."""

from dataclasses import dataclass

import numpy as np

from epifit.forecasters.auto.features import Features, likeness, scale_of
from epifit.forecasters.auto.indicators import Led
from epifit.forecasters.auto.occurrence import onset_rates, onsets
from epifit.forecasters.auto.panel import Panel
from epifit.support.arrays import TRACE, Array, Integers
from epifit.support.statistics import fading_mean, mean

REACH = {"week": 78, "month": 18}  # periods, up to which the network has learnt

_SHARED_GUESSES = (
    "last_growth", "second_growth", "short_mean", "long_mean", "date_surprise", "stage_change", "cycle_level", "habit",
    "seasonal_habit",
)  # fmt: skip
_SHARED_SIGNS = "growth_1", "growth_2", "below_high", "above_usual_peak", "date_agreement", "habit_gain"
_WEIGHT_HALF_LIFE = 4  # periods, over which a region's counts set its weight
_MANY_REGIONS = 24  # as many as the network has learnt from
_MOST_GAIN = 0.98


@dataclass(frozen=True)
class Shared:
    """It holds the means over a dataset's regions, in which a small count weighs less."""

    features: Features
    growth: Array  # by period
    activity: Array  # by period, as `occurrence.py` has it

    @classmethod
    def of(cls, panel: Panel, own: Features, alone: bool = False) -> "Shared":
        """Regions that are `alone` are each a dataset of their own, with a row each."""
        weights = fading_mean(panel.weights, _WEIGHT_HALF_LIFE) * np.isfinite(panel.levels[:, -1:])

        def averaged(values: Array, weights: Array | float = weights) -> Array:
            return values if alone else mean(values, weights, axis=0)

        guesses = {f"regions_{name}": averaged(own.guesses[name]) for name in _SHARED_GUESSES}
        signs = {f"regions_{name}": averaged(own.signs[name]) for name in _SHARED_SIGNS}
        signs["regions"] = np.log([[1 if alone else min(len(weights), _MANY_REGIONS)]]) / 2
        return cls(Features(guesses, signs), averaged(np.diff(panel.logs)), averaged(onsets(panel.levels), 1.0))


@dataclass(frozen=True)
class Inputs:
    """Each array is by region and horizon, with 0 for what is unknown."""

    names: list[str]  # of the features, of which the first are the guesses
    features: Array  # squeezed, so that a value never seen is not extrapolated in full
    guesses: Array  # of which the last is the indicators' regression
    scale: Array
    log_rate: Array  # of a quiet region's onsets
    led: Led

    @classmethod
    def of(cls, panel: Panel, horizons: Integers, own: Features, shared: Shared, led: Led | None) -> "Inputs":
        scale = scale_of(panel, horizons)
        led = led or Led(0 * scale, {}, 0 * scale, np.nan * scale)
        usual_rate, present_rate = onset_rates(panel, shared.activity)
        correlation, slope = likeness(panel, shared.growth)
        guesses = own.guesses | {name: slope * values for name, values in shared.features.guesses.items()}
        guesses |= {"indicators": sum(led.effects.values(), 0 * scale), "regression": led.change}
        signs = own.signs | shared.features.signs
        signs |= {
            "like_regions": correlation,
            "slope_on_regions": 2 * (slope - 1),
            "indicators_gain": -np.log1p(-_MOST_GAIN * led.gain),
            "regression_precision": np.log1p(2 * scale / (led.error + TRACE)),
            "onset_rate": np.log(usual_rate) / 3,
            "rise_in_onset_rate": np.log(present_rate / usual_rate),
        }
        table = np.empty((*scale.shape, len(guesses) + len(signs)), np.float32)
        for column, values in enumerate([*guesses.values(), *signs.values()]):
            table[:, :, column] = values
        table[~np.isfinite(table)] = 0
        changes = table[:, :, : len(guesses)].copy()
        table[:, :, : len(guesses)] /= scale[:, :, None]
        log_rate = np.broadcast_to(np.nan_to_num(np.log(present_rate)), scale.shape)
        return cls([*guesses, *signs], np.arcsinh(table), changes, scale, log_rate, led)
