"""What the network is shown of a region at the origin.
Each is a growth rate, a distance in z, or a measure of noise.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from epifit.forecasting.predictors.pooling.autoregression import Autoregression, design, outcomes
from epifit.forecasting.predictors.pooling.common import Common, excess, fortnights, span
from epifit.forecasting.predictors.pooling.panel import Panel, correlation, earlier, mean
from epifit.forecasting.predictors.pooling.seasons import AHEAD, Season
from epifit.support.arrays import Array

Features = Iterator[tuple[str, Array]]  # each as [region, some], with NaN for what is unknown

_DAY_GROUPS = ((0, 1), (1, 2), (2, 4), (4, 7), (7, 10), (10, 14))  # days before the origin
_NOISE_FLOOR = 0.003  # of z, below which differences in smoothness mean nothing


@dataclass(frozen=True)
class Learnt:
    """All that one series' forecast takes from the dataset's other regions."""

    common: Common
    autoregression: Autoregression

    @classmethod
    def of(cls, panel: Panel, others: Sequence[Panel], alone: bool = False) -> "Learnt":
        common = Common.of(panel, others, alone)
        return cls(common, Autoregression.learn(panel, design(panel, others, _season(panel), common), alone))


def _season(panel: Panel) -> Season:
    return Season.of(panel.logs, panel.growth, panel.year, span(panel))


def features(panel: Panel, others: Sequence[Panel], learnt: Learnt) -> dict[str, Array]:
    """By group, each as [region, feature]. A group's name begins with that of its step."""
    season, groups = _season(panel), dict[str, list[Array]]()
    parts = (
        _trend(panel), _days(panel), _seasons(panel, season, learnt.common), _regions(panel, learnt.common),
        _other_series(panel, others, learnt.common), _autoregression(panel, others, season, learnt),
    )  # fmt: skip
    for group, values in (each for part in parts for each in part):
        groups.setdefault(group, []).append(np.broadcast_to(values, (len(panel.levels), np.shape(values)[-1])))
    return {group: np.hstack(columns) for group, columns in groups.items()}


def _last(values: Array, count: int) -> Array:
    return earlier(values, 0, count)


def _fading(count: int, half_life: float) -> Array:
    return 0.5 ** (np.arange(count)[::-1] / half_life)


def _size(errors: Array, half_life: float) -> Array:
    """The logarithm of their recent mean size, near 0 for a usual series."""
    return np.log(mean(np.abs(errors), _fading(errors.shape[1], half_life)) + _NOISE_FLOOR) / 2 + 1


def _known(values: Array) -> Array:
    return np.isfinite(values) * 1.0


def _position(logs: Array, windows: Sequence[int]) -> Iterator[Array]:
    """How far the last level lies from the highest and the lowest of each window."""
    for count in windows:
        yield (logs[:, -1:] - np.fmax.reduce(logs[:, -count:], axis=1, keepdims=True)) / 2
        yield (logs[:, -1:] - np.fmin.reduce(logs[:, -count:], axis=1, keepdims=True)) / 2


def _trend(panel: Panel) -> Features:
    logs, growth, recent = panel.logs, _last(panel.growth, 26), _last(panel.logs, 26)
    yield "trend: growth", 2 * growth[:, -6:]
    yield "trend", recent[:, [-7, -10]] - recent[:, [-10, -14]]
    yield "trend", _known(growth[:, [-1, -2, -4, -8]])
    yield from (("trend", each) for each in _position(logs, (6, 26, 110, logs.shape[1])))
    yield from (("trend", (logs[:, -1:] - mean(logs[:, -count:], 1)) / 2) for count in (13, 52, logs.shape[1]))
    yield "trend", np.nan_to_num(recent[:, ::-1], nan=-np.inf).argmax(axis=1)[:, None] / 13
    yield "trend", np.nan_to_num(recent[:, ::-1], nan=np.inf).argmin(axis=1)[:, None] / 13
    yield "trend", np.log(_known(logs).sum(axis=1, keepdims=True) + 1) / 2 - 1.5
    bends = np.diff(growth, axis=1)
    yield "trend", np.hstack([_size(bends, 3), _size(bends, 13), _size(growth, 13)])
    yield "trend", correlation(growth[:, 1:], growth[:, :-1], _fading(25, 13))
    yield "trend: counting", 3 * np.sqrt(np.hstack([panel.counting[:, -1:], mean(panel.counting[:, -4:], 1)]))
    yield "trend: kind", np.log(panel.offset / (panel.levels[:, -1:] + panel.offset)).clip(-4) / 2 + 1
    yield "trend: kind", np.array([not panel.additive, panel.step == "month"], float)
    yield "trend: kind", 5 * panel.sigma[:, None]


def _days(panel: Panel) -> Features:
    """The last days over the same days a week before, so that the weekday pattern cancels."""
    days, offset = panel.days[:, ::-1], panel.offset / (7 if panel.additive else 1)
    for first, end in _DAY_GROUPS:
        now, before = (days[:, first + back : end + back].mean(axis=1, keepdims=True) + offset for back in (0, 7))
        yield "days: growth", 2 * (np.log(now / before) - panel.growth[:, -1:])
    logs = np.log(panel.days + offset)
    yield "days", _size(np.diff(logs[:, 7:] - logs[:, :-7], axis=1), 7)
    yield "days", _size(np.diff(logs, 2, axis=1), 7)
    yield "days", np.hstack([logs[:, -1:] - mean(logs[:, -7:], 1), 2 * (logs[:, -1:] - logs[:, -3:-2])])
    yield "days", _known(panel.days[:, -1:])


def _seasons(panel: Panel, own: Season, common: Common) -> Features:
    count, shared = span(panel), common.season
    yield "seasons: own", np.hstack([own.change(periods)[:, -1:] for periods in (-2, 1, 2, 4, 8)])
    yield "seasons", 2 * shared.growth[:, -AHEAD - 2 : -AHEAD + 4]
    yield "seasons", np.hstack([shared.change(periods)[:, -1:] for periods in (-4, 8)])
    for logs, season in ((panel.logs, own), (common.level, shared)):
        usual = season.level[:, [-AHEAD - 1]]
        yield (
            "seasons",
            np.hstack(
                [
                    logs[:, -1:] - usual,
                    usual - mean(logs, 1),
                    np.fmax.reduce(season.level[:, -60:], axis=1, keepdims=True) - usual,
                ]
            )
            / 2,
        )
        happened = _last(logs, count) - earlier(logs, 4, count)
        yield "seasons", 2 * correlation(happened, season.change(-4), _fading(count, 78))
        yield "seasons", _size(happened - season.change(-4), 52)
    ahead = shared.years[:, :, 4:8].sum(axis=2)
    yield (
        "seasons",
        np.hstack(
            [ahead[:, :1], mean(np.abs(ahead - mean(ahead, 1)), 1), np.log1p(_known(ahead).sum(axis=1, keepdims=True))]
        ),
    )


def _regions(panel: Panel, common: Common) -> Features:
    count = span(panel)
    yield "regions: growth", 2 * _last(common.growth, 5)
    yield "regions", 2 * (common.latest[:, -1:] - common.growth[:, -1:])
    yield from (("regions", each) for each in _position(common.level, (26, 110)))
    yield "regions", np.hstack([excess(panel.logs, common.level, 1, periods) for periods in (3, 13)])
    yield "regions", (panel.logs - mean(panel.logs, 1) - common.level)[:, -1:]
    yield "regions", correlation(fortnights(panel.logs, count), fortnights(common.level, count), _fading(count, 52))
    yield "regions", 3 * common.scatter
    yield "regions", np.log(np.maximum(common.regions, 1)).clip(0, 4) / 2


def _other_series(panel: Panel, others: Sequence[Panel], common: Common) -> Features:
    """Two blends of the region's other series: of those that lead this one, and of those that move with it."""
    own = _last(panel.growth, 4)
    seen = np.full((len(panel.levels), max(len(others), 1), 6), np.nan)
    for number, other in enumerate(others):
        latest = other.latest[:, -1:] - other.growth[:, -1:]
        seen[:, number] = np.hstack([_last(other.growth, 4) - own, latest, excess(panel.logs, other.logs, 1)])
    counted = np.hstack([other.weights[:, -1:] for other in others] or [np.zeros((len(own), 1))])
    for ties, power in ((4 * common.leading * (common.concurrent > 0), 2), (common.concurrent, 6)):
        weights = np.maximum(ties, 0) ** power * counted if others else counted
        strength = (weights.max(axis=1, keepdims=True)) ** (1 / power)
        yield "other series", 2 * mean(seen, weights[:, :, None], 1)[:, 0] * np.minimum(2 * strength, 1)
        yield "other series", strength


def _autoregression(panel: Panel, others: Sequence[Panel], season: Season, learnt: Learnt) -> Features:
    fitted = learnt.autoregression.predict(design(panel, others, season, learnt.common))
    errors = outcomes(panel) - fitted
    yield "autoregression: changes", fitted[:, -1] * [3, 2, 1.5, 1]
    yield (
        "autoregression",
        np.hstack([_size(errors[:, :, 0], 4), _size(errors[:, :, 0], 26), _size(errors[:, :, 3], 26) - 0.5]),
    )
    yield "autoregression", np.log1p(learnt.autoregression.evidence) / 3 - 1
