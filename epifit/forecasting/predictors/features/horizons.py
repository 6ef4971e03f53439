"""What the season network is shown of one horizon, beside all that is known at the origin.

Most are distances in z from the seasonal regression's forecast, in units of its usual error at that horizon.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from epifit.forecasting.predictors.features.prospect import Prospect
from epifit.forecasting.predictors.pooling.curves import Curve
from epifit.forecasting.predictors.pooling.departures import HORIZONS, MEMORIES
from epifit.forecasting.predictors.pooling.statistics import mean
from epifit.support.arrays import Array

_ERRORS = 3.0  # usual ones, which make a distance of 1
_USUAL_ERROR = 0.3  # of z
_LEAST_SPREAD = 0.1  # usual errors
_SLOPE_PERIODS = 4  # over which a slope is shown as a change
_NEAR = {"week": 8, "month": 3}  # periods, over which a last growth fades


@dataclass(frozen=True)
class HorizonFeature:
    name: str
    meaning: str
    value: Callable[[Prospect], Array]  # [region, horizon], or less where it is the same. NaN is unknown


def _in_errors(prospect: Prospect, distance: Array) -> Array:
    return distance / (_ERRORS * prospect.error)


def _above_forecast(name: str, what: str, level: Callable[[Prospect], Array]) -> HorizonFeature:
    return HorizonFeature(
        name, f"{what}, less the forecast", lambda prospect: _in_errors(prospect, level(prospect) - prospect.expected)
    )


def _change(name: str, meaning: str, change: Callable[[Prospect], Array]) -> HorizonFeature:
    return HorizonFeature(name, meaning, lambda prospect: _in_errors(prospect, change(prospect)))


def on_fading_mean(prospect: Prospect, memory: int) -> Array:
    return prospect.situation.departures.means[:, -1:, memory] + prospect.season


def on_last_departure(prospect: Prospect) -> Array:
    return prospect.now + prospect.season - prospect.season_now[:, [1]]


def _beyond_the_curve(prospect: Prospect, other: Curve) -> Array:
    difference = Curve(other.coefficients - prospect.curve.coefficients, other.year)
    values = difference.at(np.append(0, prospect.horizons))
    return values[:, 1:] - values[:, :1]


def own_curve_beyond(prospect: Prospect) -> Array:
    return _beyond_the_curve(prospect, Curve(prospect.situation.harmonics.coefficients, prospect.panel.year))


def shared_curve_beyond(prospect: Prospect) -> Array:
    shared = prospect.situation.learnt.seasonal.harmonics
    return _beyond_the_curve(prospect, Curve(shared.coefficients, prospect.panel.year))


def curve_slope(prospect: Prospect) -> Array:
    return _SLOPE_PERIODS * (prospect.curve.at(prospect.horizons + 1) - prospect.season)


def curve_slope_now(prospect: Prospect) -> Array:
    return _SLOPE_PERIODS * (prospect.season_now[:, [2]] - prospect.season_now[:, [0]]) / 2


def curve_size(prospect: Prospect) -> Array:
    return np.linalg.norm(prospect.curve.coefficients, axis=1, keepdims=True)


def place_in_season(prospect: Prospect, ahead: bool) -> Array:
    height = prospect.season if ahead else prospect.season_now[:, [1]]
    return height / (curve_size(prospect) + prospect.error)


def unusual_growth(prospect: Prospect, shared: bool, periods: int) -> Array:
    """It fades with the horizon, as its bearing does."""
    departures = prospect.situation.departures
    values = departures.shared if shared else departures.own
    growth = (values[:, -1:] - values[:, -1 - min(periods, values.shape[1] - 1), None]) / periods
    near = _NEAR[prospect.panel.step]
    return growth * prospect.horizons * np.exp(-prospect.horizons / (2 * near))


def year_back(prospect: Prospect, years: int) -> Array:
    earlier = prospect.earlier_years
    return earlier[:, years - 1, 1:] if years <= earlier.shape[1] else np.full((1, 1), np.nan)


def extreme_of_years(prospect: Prospect, extreme: np.ufunc) -> Array:
    return extreme.reduce(prospect.earlier_years[:, :, 1:], axis=1)


def extreme_of_last(prospect: Prospect, extreme: np.ufunc, years: float) -> Array:
    return extreme.reduce(prospect.panel.logs[:, -round(years * prospect.panel.year) :], axis=1, keepdims=True)


def spread_of_years(prospect: Prospect, of_changes: bool) -> Array:
    anomalies = prospect.earlier_years - prospect.usual[:, None]
    ahead = anomalies[:, :, 1:] - anomalies[:, :, :1] if of_changes else anomalies[:, :, 1:]
    spread = mean(np.abs(ahead), prospect.year_weights, axis=1)[:, 0]
    return np.log(spread / prospect.error + _LEAST_SPREAD) / 2


def years_known(prospect: Prospect) -> Array:
    return np.log1p(np.isfinite(prospect.earlier_years[:, :, 1:]).sum(axis=1)) / 2


def recent_burden(prospect: Prospect) -> Array:
    """A season that has been large so far has fewer people left to infect."""
    panel = prospect.panel
    half_year, year = round(panel.year / 2), round(panel.year)
    levels = panel.levels + panel.offset
    a_usual_year = mean(levels[:, :-half_year]) if levels.shape[1] > year else np.full((1, 1), np.nan)
    return np.log(mean(levels[:, -half_year:]) / a_usual_year) / 2


def counting_noise(prospect: Prospect) -> Array:
    return np.sqrt(prospect.panel.unit * np.exp(-np.maximum(prospect.expected, 0))) / prospect.error


def _within_reach(prospect: Prospect) -> Array:
    return np.minimum(prospect.horizons, HORIZONS[prospect.panel.step][-1])[None]


def log_horizon(prospect: Prospect) -> Array:
    return np.log(_within_reach(prospect)) / 2 - 1


def years_ahead(prospect: Prospect) -> Array:
    return _within_reach(prospect) / prospect.panel.year


def turn_of_year(prospect: Prospect, wave: np.ufunc) -> Array:
    return wave(2 * np.pi * prospect.horizons[None] / prospect.panel.year)


def horizon_over_history(prospect: Prospect) -> Array:
    known = np.isfinite(prospect.panel.logs).sum(axis=1, keepdims=True)
    return np.log(_within_reach(prospect) / (known + 1)) / 2 + 1


_EXTREMES = {"highest": np.fmax, "lowest": np.fmin}

HORIZON_FEATURES = [
    _above_forecast("no_change", "The last z", lambda prospect: prospect.now),
    _above_forecast("on_last_departure", "The curve plus the last departure", on_last_departure),
    *(
        _above_forecast(
            f"on_mean_of_{weeks}",
            f"The curve plus the mean departure with a half-life of {weeks} weeks, or {months:g} months",
            partial(on_fading_mean, memory=memory),
        )
        for memory, (weeks, months) in enumerate(zip(MEMORIES["week"], MEMORIES["month"], strict=True))
    ),
    _change("own_curve_beyond", "The change of the region's unshrunk curve, less the curve's", own_curve_beyond),
    _change("shared_curve_beyond", "The change of all regions' curve, less the curve's", shared_curve_beyond),
    _change("curve_slope", "The curve's slope at the horizon", curve_slope),
    _change("curve_slope_now", "The curve's slope at the origin", curve_slope_now),
    _change("curve_size", "The curve's amplitude", curve_size),
    HorizonFeature("place_in_season", "The curve at the horizon, over its size", partial(place_in_season, ahead=True)),
    HorizonFeature("place_now", "The curve at the origin, over its size", partial(place_in_season, ahead=False)),
    *(
        _change(
            f"{whose}_unusual_growth_{periods}",
            f"The growth of {owner} departure over {periods} period(s), carried on and fading",
            partial(unusual_growth, shared=whose == "shared", periods=periods),
        )
        for whose, owner in (("own", "the region's"), ("shared", "all regions'"))
        for periods in (1, 4)
    ),
    _above_forecast("a_year_back", "z at that time of the last year", partial(year_back, years=1)),
    _above_forecast("two_years_back", "z at that time of the year before", partial(year_back, years=2)),
    _above_forecast("usual", "The earlier years' mean at that time", lambda prospect: prospect.usual[:, 1:]),
    _above_forecast(
        "on_usual_change",
        "The last z plus the earlier years' mean change",
        lambda prospect: prospect.now + prospect.usual[:, 1:] - prospect.usual[:, :1],
    ),
    *(
        _above_forecast(f"{name}_of_years", f"The {name} year at that time", partial(extreme_of_years, extreme=extreme))
        for name, extreme in _EXTREMES.items()
    ),
    *(
        _above_forecast(
            f"{name}_in_{years}_years",
            f"The {name} z of the last {years} year(s)",
            partial(extreme_of_last, extreme=extreme, years=years),
        )
        for name, extreme in _EXTREMES.items()
        for years in (1, 5)
    ),
    _above_forecast("none_at_all", "The z of a level of 0", lambda prospect: np.log(prospect.panel.offset)),
    HorizonFeature(
        "spread_at_that_time",
        "The log of the earlier years' spread at that time, in usual errors",
        partial(spread_of_years, of_changes=False),
    ),
    HorizonFeature(
        "spread_of_changes",
        "The log of the spread of the earlier years' changes, in usual errors",
        partial(spread_of_years, of_changes=True),
    ),
    HorizonFeature("years_known", "The log of 1 plus the years in which that time is known", years_known),
    HorizonFeature("recent_burden", "The log of the last half year's mean level over that before", recent_burden),
    HorizonFeature("counting_noise", "The deviation of Poisson noise at the forecast, in usual errors", counting_noise),
    HorizonFeature(
        "usual_error", "The log of the usual error", lambda prospect: np.log(prospect.error / _USUAL_ERROR) / 2
    ),
    HorizonFeature(
        "own_error",
        "The log of the usual error over all regions'",
        lambda prospect: np.log(prospect.error / prospect.shared_error),
    ),
    HorizonFeature(
        "first_error",
        "The region's mean error one period ahead, over the usual error",
        lambda prospect: prospect.own_errors[:, :1] / prospect.error,
    ),
    HorizonFeature("log_horizon", "The log of the periods ahead", log_horizon),
    HorizonFeature("years_ahead", "The horizon in years", years_ahead),
    HorizonFeature("cosine_of_year", "The cosine of the horizon's turn of a year", partial(turn_of_year, wave=np.cos)),
    HorizonFeature("sine_of_year", "The sine of the horizon's turn of a year", partial(turn_of_year, wave=np.sin)),
    HorizonFeature("horizon_over_history", "The log of the horizon over the known periods", horizon_over_history),
]


_COLUMNS = {feature.name: column for column, feature in enumerate(HORIZON_FEATURES)}


@dataclass(frozen=True)
class HorizonFeatures:
    table: Array  # [row, horizon, feature], with NaN for what is unknown
    change: Array  # [row, horizon]: the regression's forecast of the change in z
    error: Array  # [row, horizon]: its usual error

    @classmethod
    def of(cls, prospect: Prospect) -> "HorizonFeatures":
        values = np.empty((*prospect.change.shape, len(HORIZON_FEATURES)))
        for column, feature in enumerate(HORIZON_FEATURES):
            values[:, :, column] = feature.value(prospect)
        return cls(values, prospect.change, prospect.error)

    def value(self, name: str) -> Array:
        """One feature by row and horizon, with 0 for what is unknown."""
        values = self.table[:, :, _COLUMNS[name]]
        return np.where(np.isnan(values), 0, values)
