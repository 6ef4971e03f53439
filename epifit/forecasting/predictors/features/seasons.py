"""What earlier years did at this time of year: in the region itself (`own`), and in all regions together (`shared`)."""

from functools import partial
from typing import Literal

import numpy as np

from epifit.forecasting.predictors.features.feature import (
    DISTANCE,
    GROWTH,
    LOG_SIZE,
    Feature,
    Scale,
    is_known,
    log_size,
    when,
)
from epifit.forecasting.predictors.features.situation import Situation
from epifit.forecasting.predictors.pooling.seasons import ORIGIN, Season
from epifit.forecasting.predictors.pooling.statistics import change_over, correlation, fading, mean
from epifit.support.arrays import Array

Whose = Literal["own", "shared"]

_OWNERS = {"own": "The region's", "shared": "All regions'"}
_COMPARED = 4  # periods, over which a year's change is set against other years'
_WHOLE_SEASON = 60  # periods: a year of weeks, and those that are forecast
_AGREEMENT_HALF_LIFE = 78  # periods
_ERROR_HALF_LIFE = 52  # periods


def usual_change(situation: Situation, whose: Whose, periods: int) -> Array:
    return _season(situation, whose).change(periods)[:, -1:]


def usual_growth(situation: Situation, ahead: int) -> Array:
    return situation.common.season.growth_at(ahead)


def above_usual(situation: Situation, whose: Whose) -> Array:
    return _logs(situation, whose)[:, -1:] - _usual_level(situation, whose)


def usual_above_mean(situation: Situation, whose: Whose) -> Array:
    return _usual_level(situation, whose) - mean(_logs(situation, whose))


def usual_below_peak(situation: Situation, whose: Whose) -> Array:
    levels = _season(situation, whose).level[:, -_WHOLE_SEASON:]
    return np.fmax.reduce(levels, axis=1, keepdims=True) - _usual_level(situation, whose)


def agreement(situation: Situation, whose: Whose) -> Array:
    happened, usual = _changes_beside_usual(situation, whose)
    return correlation(happened, usual, fading(situation.panel.span, _AGREEMENT_HALF_LIFE))


def error(situation: Situation, whose: Whose) -> Array:
    happened, usual = _changes_beside_usual(situation, whose)
    return log_size(happened - usual, _ERROR_HALF_LIFE)


def last_years_change(situation: Situation) -> Array:
    return _each_years_change(situation)[:, :1]


def spread_of_years(situation: Situation) -> Array:
    changes = _each_years_change(situation)
    return mean(np.abs(changes - mean(changes)))


def number_of_years(situation: Situation) -> Array:
    return np.log1p(is_known(_each_years_change(situation)).sum(axis=1, keepdims=True))


def _season(situation: Situation, whose: Whose) -> Season:
    return situation.season if whose == "own" else situation.common.season


def _logs(situation: Situation, whose: Whose) -> Array:
    return situation.panel.logs if whose == "own" else situation.common.level


def _usual_level(situation: Situation, whose: Whose) -> Array:
    return _season(situation, whose).level[:, [ORIGIN]]


def _changes_beside_usual(situation: Situation, whose: Whose) -> tuple[Array, Array]:
    happened = change_over(_logs(situation, whose), _COMPARED, situation.panel.span)
    return happened, _season(situation, whose).change(-_COMPARED)


def _each_years_change(situation: Situation) -> Array:
    """[row, year back], over the first periods that are forecast."""
    return situation.common.season.growth_ahead[:, :, :_COMPARED].sum(axis=2)


def _usual_change(whose: Whose, periods: int) -> Feature:
    side = "next" if periods > 0 else "last"
    stretch = "period" if abs(periods) == 1 else f"{abs(periods)} periods"
    return Feature(
        f"{whose}_usual_change_{side}_{abs(periods)}",
        f"{_OWNERS[whose]} change in z over the {side} {stretch}, in earlier years",
        partial(usual_change, whose=whose, periods=periods),
    )


def _usual_growth(ahead: int) -> Feature:
    return Feature(
        f"shared_usual_growth_{abs(ahead)}_{'ahead' if ahead > 0 else 'back'}",
        f"All regions' growth {when(-ahead)}, in earlier years",
        partial(usual_growth, ahead=ahead),
        GROWTH,
    )


def _against_usual(whose: Whose) -> list[Feature]:
    owner = _OWNERS[whose]
    return [
        Feature(
            f"{whose}_above_usual",
            f"{owner} last z less that of earlier years",
            partial(above_usual, whose=whose),
            DISTANCE,
        ),
        Feature(
            f"{whose}_usual_above_mean",
            f"{owner} usual z at this time of year, less the mean of all periods",
            partial(usual_above_mean, whose=whose),
            DISTANCE,
        ),
        Feature(
            f"{whose}_usual_below_peak",
            f"{owner} usual peak, less the usual z at this time of year",
            partial(usual_below_peak, whose=whose),
            DISTANCE,
        ),
        Feature(
            f"{whose}_season_agreement",
            f"{owner} changes over {_COMPARED} periods: their correlation with earlier years'",
            partial(agreement, whose=whose),
            Scale(2),
        ),
        Feature(
            f"{whose}_season_error",
            f"{owner} changes over {_COMPARED} periods: the log of their mean distance from earlier years'",
            partial(error, whose=whose),
            LOG_SIZE,
        ),
    ]


def change_of_departure(situation: Situation, periods: int) -> Array:
    return situation.departure_changes[:, [periods - 1]]


def change_of_curve(situation: Situation, periods: int) -> Array:
    return np.diff(situation.departures.curve.at(np.array([0, periods])))


FEATURES = [
    *(
        Feature(
            f"change_of_departure_{periods}",
            f"The seasonal regression's change in the departure from the curve, {when(-periods)}",
            partial(change_of_departure, periods=periods),
            GROWTH,
        )
        for periods in (1, 4)
    ),
    Feature("change_of_curve_4", f"The seasonal curve's change, {when(-4)}", partial(change_of_curve, periods=4)),
    *(_usual_change("own", periods) for periods in (-2, 1, 2, 4, 8)),
    *(_usual_growth(ahead) for ahead in (-1, 0, 1, 2, 3, 4)),
    *(_usual_change("shared", periods) for periods in (-4, 8)),
    *_against_usual("own"),
    *_against_usual("shared"),
    Feature(
        "last_years_change", f"All regions' change over the next {_COMPARED} periods, a year ago", last_years_change
    ),
    Feature("spread_of_years", "The mean distance of each earlier year's such change from their mean", spread_of_years),
    Feature("number_of_years", "The log of 1 plus the number of years in which that change is known", number_of_years),
]
