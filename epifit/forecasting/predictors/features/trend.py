"""The series' own course: how it grows, where it stands, how noisy it is, and of what kind."""

import sys
from functools import partial

import numpy as np

from epifit.forecasting.predictors.features.feature import (
    DISTANCE,
    GROWTH,
    LOG_SIZE,
    Feature,
    Scale,
    above_lowest,
    above_mean,
    below_highest,
    is_known,
    log_size,
    periods_back,
    when,
)
from epifit.forecasting.predictors.features.situation import Situation
from epifit.forecasting.predictors.pooling.statistics import correlation, earlier, fading, mean
from epifit.support.arrays import Array

_RECENT = 26  # periods
_QUARTER = 13  # periods, in weekly data
_ALL = sys.maxsize  # periods
_LEAST_LOG_SHARE = -4  # an offset below e⁻⁴ of the level no longer matters
_COUNTING = Scale(3)


def growth(situation: Situation, back: int) -> Array:
    return periods_back(situation.panel.growth, back)


def earlier_change(situation: Situation, start: int, end: int) -> Array:
    logs = situation.panel.logs
    return periods_back(logs, end) - periods_back(logs, start)


def growth_is_known(situation: Situation, back: int) -> Array:
    return is_known(growth(situation, back))


def periods_since_peak(situation: Situation) -> Array:
    newest_first = situation.panel.logs[:, ::-1][:, :_RECENT]
    return np.nan_to_num(newest_first, nan=-np.inf).argmax(axis=1, keepdims=True)


def periods_since_trough(situation: Situation) -> Array:
    newest_first = situation.panel.logs[:, ::-1][:, :_RECENT]
    return np.nan_to_num(newest_first, nan=np.inf).argmin(axis=1, keepdims=True)


def length_of_history(situation: Situation) -> Array:
    known_periods = is_known(situation.panel.logs).sum(axis=1, keepdims=True)
    return np.log(known_periods + 1)


def roughness(situation: Situation, half_life: float) -> Array:
    changes_of_growth = np.diff(_recent_growth(situation), axis=1)
    return log_size(changes_of_growth, half_life)


def size_of_growth(situation: Situation) -> Array:
    return log_size(_recent_growth(situation), _QUARTER)


def persistence(situation: Situation) -> Array:
    recent = _recent_growth(situation)
    return correlation(recent[:, 1:], recent[:, :-1], fading(_RECENT - 1, _QUARTER))


def counting_noise(situation: Situation, periods: int) -> Array:
    return np.sqrt(mean(situation.panel.counting[:, -periods:]))


def offset_share(situation: Situation) -> Array:
    panel = situation.panel
    share = panel.offset / (panel.levels[:, -1:] + panel.offset)
    return np.maximum(np.log(share), _LEAST_LOG_SHARE)


def is_level(situation: Situation) -> Array:
    return np.full((1, 1), float(not situation.panel.additive))


def is_monthly(situation: Situation) -> Array:
    return np.full((1, 1), float(situation.panel.step == "month"))


def nowcast_doubt(situation: Situation) -> Array:
    return situation.panel.sigma[:, None]


def _recent_growth(situation: Situation) -> Array:
    return earlier(situation.panel.growth, 0, _RECENT)


def _window(periods: int) -> tuple[str, str]:
    """In a name, and in a meaning."""
    return ("all", "all periods") if periods == _ALL else (str(periods), f"the last {periods} periods")


def _against_extremes(periods: int) -> list[Feature]:
    suffix, window = _window(periods)
    return [
        Feature(
            f"below_highest_of_{suffix}",
            f"The last z less the highest of {window}",
            lambda situation: below_highest(situation.panel.logs, periods),
            DISTANCE,
        ),
        Feature(
            f"above_lowest_of_{suffix}",
            f"The last z less the lowest of {window}",
            lambda situation: above_lowest(situation.panel.logs, periods),
            DISTANCE,
        ),
    ]


def _against_mean(periods: int) -> Feature:
    suffix, window = _window(periods)
    return Feature(
        f"above_mean_of_{suffix}",
        f"The last z less the mean of {window}",
        lambda situation: above_mean(situation.panel.logs, periods),
        DISTANCE,
    )


FEATURES = [
    *(
        Feature(f"growth_{back}_back", f"The growth {when(back)}", partial(growth, back=back), GROWTH)
        for back in (5, 4, 3, 2, 1, 0)
    ),
    Feature("change_9_to_6_back", "The change in z from 9 to 6 periods back", partial(earlier_change, start=9, end=6)),
    Feature(
        "change_13_to_9_back", "The change in z from 13 to 9 periods back", partial(earlier_change, start=13, end=9)
    ),
    *(
        Feature(
            f"growth_{back}_back_is_known",
            f"1 if the growth {when(back)} is known",
            partial(growth_is_known, back=back),
        )
        for back in (0, 1, 3, 7)
    ),
    *(feature for periods in (6, 26, 110, _ALL) for feature in _against_extremes(periods)),
    *(_against_mean(periods) for periods in (13, 52, _ALL)),
    Feature(
        "periods_since_peak",
        f"Periods since the highest of the last {_RECENT}",
        periods_since_peak,
        Scale(1 / _QUARTER),
    ),
    Feature(
        "periods_since_trough",
        f"Periods since the lowest of the last {_RECENT}",
        periods_since_trough,
        Scale(1 / _QUARTER),
    ),
    Feature(
        "length_of_history", "The log of 1 plus the number of known periods", length_of_history, Scale(0.5, centre=3)
    ),
    *(
        Feature(
            f"roughness_{half_life}",
            f"The log of the mean size of changes in growth, with a half-life of {half_life} periods",
            partial(roughness, half_life=half_life),
            LOG_SIZE,
        )
        for half_life in (3, _QUARTER)
    ),
    Feature("size_of_growth", "The log of the recent mean size of growth, up or down", size_of_growth, LOG_SIZE),
    Feature("persistence", "The recent correlation of each growth with the one before", persistence),
    Feature(
        "counting_noise_of_1",
        "The deviation that Poisson noise gives the last z",
        partial(counting_noise, periods=1),
        _COUNTING,
    ),
    Feature(
        "counting_noise_of_4",
        "The deviation that Poisson noise gives the last four",
        partial(counting_noise, periods=4),
        _COUNTING,
    ),
    Feature(
        "offset_share",
        "The log of the offset's share in the last level plus offset. It is 0 where the level is 0",
        offset_share,
        Scale(0.5, centre=-2),
    ),
    Feature("is_level", "1 for a level such as beds in use, and 0 for what adds up over days", is_level),
    Feature("is_monthly", "1 if a period is a month", is_monthly),
    Feature(
        "nowcast_doubt", "The deviation of the last level's log that revisions still leave", nowcast_doubt, Scale(5)
    ),
]
