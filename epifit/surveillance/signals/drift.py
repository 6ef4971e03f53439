"""The drift is how far the reports have lately been above or below the baseline, by damped exponential smoothing.

    w ← ρ·(w + g·e)

where e is the error of the last report's log. The gain g and the persistence ρ are those of a short list that would
have foretold the past best. An early or late season lasts, so g rises towards 1 as far as that explains the errors.
Daily data also have a drift for each weekday, since habits of reporting change.
"""

from typing import NamedTuple

import numpy as np

from epifit.data.periods import WEEK
from epifit.support.arrays import Array, Integers, compiled

_FOLLOWED = 2.5  # deviations, at which an error is cut
_WORTH_FOLLOWING = 6.0  # twice the gain in log-likelihood, from which a drift is taken to be real

# The gain, the persistence over a week, and the gain of the weekdays' drifts. The first is no drift at all.
_GAIN, _PERSISTENCE, _WEEKDAY_GAIN = range(3)
_SMOOTHERS = np.array(
    [
        (0.0, 0.0, 0.0),
        (0.05, 0.99, 0.0),
        (0.12, 0.98, 0.0),
        (0.25, 0.97, 0.0),
        (0.25, 0.8, 0.0),
        (0.45, 0.97, 0.0),
        (0.45, 0.75, 0.0),
        (0.7, 0.97, 0.0),
        (0.7, 0.8, 0.0),
        (1.0, 0.98, 0.0),
        (1.0, 0.85, 0.0),
    ]
)
_WEEKDAY_GAINS = (0.0, 0.1, 0.3)


class Departures(NamedTuple):
    """It holds the departures from the baseline, by report."""

    days: Integers
    excess: Array  # the log of the report over the baseline
    scatter: Array  # the deviation of that
    weights: Array  # 0 in an outbreak
    timing: Array  # the share of the variance that comes from the season's being early or late


def drift_of(departures: Departures, known: int, by_weekday: bool) -> Array:
    """Give the drift for each report, from those before it. The first `known` choose the smoother."""
    smoothers = _SMOOTHERS
    _, losses = _followed(departures, known, smoothers)
    loss_with_none = losses[0]
    if by_weekday:
        gain, persistence, _ = smoothers[losses.argmin()]
        smoothers = np.array([(gain, persistence, weekday_gain) for weekday_gain in _WEEKDAY_GAINS])
        _, losses = _followed(departures, known, smoothers)
    best = int(losses.argmin())
    if losses[best] >= loss_with_none * np.exp(-_WORTH_FOLLOWING / known):
        return np.zeros(len(departures.days))
    scatter_left = departures.scatter * np.sqrt(losses[best] / loss_with_none)
    drifts, _ = _followed(departures._replace(scatter=scatter_left), known, smoothers[best : best + 1])
    return drifts[:, 0]


@compiled
def _followed(departures: Departures, known: int, smoothers: Array) -> tuple[Array, Array]:
    """Give the smoothed values as [report, smoother], and each smoother's sum of squared deviations."""
    days, excess, scatter, weights, timing = departures
    drifts, losses = np.empty((len(days), len(smoothers))), np.zeros(len(smoothers))
    levels, kept = np.zeros(len(smoothers)), np.zeros(len(smoothers))
    weekdays, were_far_below = np.zeros((WEEK, len(smoothers))), np.zeros(len(smoothers))
    gap = 0
    for row in range(len(days)):
        if row and days[row] - days[row - 1] != gap:
            gap = days[row] - days[row - 1]
            for smoother in range(len(smoothers)):
                kept[smoother] = smoothers[smoother, _PERSISTENCE] ** (gap / WEEK)
        weekday, reach = days[row] % WEEK, _FOLLOWED * scatter[row]
        information = weights[row] / scatter[row] ** 2 if row < known else 0.0
        rise_followed = weights[row] if excess[row] > 0 else 1.0  # an outbreak is not, so it goes on raising alarms
        for smoother in range(len(smoothers)):
            level = levels[smoother] * kept[smoother]
            drifts[row, smoother] = level + weekdays[weekday, smoother]
            error = min(max(excess[row] - drifts[row, smoother], -reach), reach)
            losses[smoother] += information * error**2
            is_far_below = error == -reach
            followed = rise_followed * max(error, 0.0) + min(error, 0.0)
            if is_far_below and not were_far_below[smoother]:
                followed = 0.0  # one such report is more often a fault than a fall
            gain = smoothers[smoother, _GAIN]
            levels[smoother] = level + (gain + timing[row] * (1 - gain)) * followed
            weekdays[weekday, smoother] += smoothers[smoother, _WEEKDAY_GAIN] * followed
            were_far_below[smoother] = is_far_below
    return drifts, losses
