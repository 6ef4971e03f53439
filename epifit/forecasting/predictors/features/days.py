"""What the last days of daily data add to their week's total. All but the last feature are unknown in other data."""

from functools import partial

import numpy as np

from epifit.data.periods import WEEK
from epifit.forecasting.predictors.features.feature import (
    GROWTH,
    LOG_SIZE,
    Feature,
    above_mean,
    is_known,
    log_size,
    periods_back,
)
from epifit.forecasting.predictors.features.situation import Situation
from epifit.forecasting.predictors.pooling.panel import Panel
from epifit.support.arrays import Array

_DAY_GROUPS = ((0, 0), (1, 1), (2, 3), (4, 6), (7, 9), (10, 13))  # the newest and the oldest, in days before the origin


def turn_in_days(situation: Situation, newest: int, oldest: int) -> Array:
    """Days are set against the same days a week before, so that the weekday pattern cancels."""
    panel = situation.panel
    newest_first = panel.days[:, ::-1]

    def level(back: int) -> Array:
        return newest_first[:, newest + back : oldest + back + 1].mean(axis=1, keepdims=True) + _daily_offset(panel)

    return np.log(level(0) / level(WEEK)) - panel.growth[:, -1:]


def daily_noise(situation: Situation) -> Array:
    logs = _daily_logs(situation.panel)
    growth_over_a_week = logs[:, WEEK:] - logs[:, :-WEEK]
    return log_size(np.diff(growth_over_a_week, axis=1), half_life=WEEK)


def daily_roughness(situation: Situation) -> Array:
    return log_size(np.diff(_daily_logs(situation.panel), n=2, axis=1), half_life=WEEK)


def last_day_above_its_week(situation: Situation) -> Array:
    return above_mean(_daily_logs(situation.panel), WEEK)


def change_over_two_days(situation: Situation) -> Array:
    logs = _daily_logs(situation.panel)
    return logs[:, -1:] - periods_back(logs, 2)


def last_day_is_known(situation: Situation) -> Array:
    return is_known(situation.panel.days[:, -1:])


def _daily_offset(panel: Panel) -> Array:
    return panel.offset / WEEK if panel.additive else panel.offset


def _daily_logs(panel: Panel) -> Array:
    return np.log(panel.days + _daily_offset(panel))


FEATURES = [
    *(
        Feature(
            f"turn_in_days_{newest}_to_{oldest}",
            f"The growth of days {newest} to {oldest} before the origin over a week earlier, less the last week's",
            partial(turn_in_days, newest=newest, oldest=oldest),
            GROWTH,
        )
        for newest, oldest in _DAY_GROUPS
    ),
    Feature("daily_noise", "The log of the mean size of day-to-day changes in weekly growth", daily_noise, LOG_SIZE),
    Feature(
        "daily_roughness",
        "The log of the mean size of the days' second differences, weekday pattern included",
        daily_roughness,
        LOG_SIZE,
    ),
    Feature("last_day_above_its_week", "The last day's log less the mean of the last seven", last_day_above_its_week),
    Feature("change_over_two_days", "The last day's log less that of two days before", change_over_two_days, GROWTH),
    Feature("last_day_is_known", "1 if the data are daily and have the last day", last_day_is_known),
]
