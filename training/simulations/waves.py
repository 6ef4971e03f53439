"""It invents waves with no season, seen as cases, beds and deaths, each after a delay and at a drifting ratio."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter
from scipy.stats import gamma

from epifit.data.periods import WEEK
from epifit.forecasters.auto.inputs import REACH
from epifit.support.arrays import Array
from training.examples import Case
from training.simulations.observing import (
    Observed,
    by_week,
    drift,
    partly_shared_shocks,
    shocks,
    with_other_past,
)

_BATCH = 12  # epidemics with the same length of history and the same series
_PAST_WEEKS = 8, 200
_RUN_IN = 20 * WEEK  # days that are simulated and not shown
_BY_DAY_CHANCE, _ALONE_CHANCE, _OTHER_PAST_CHANCE = 0.7, 0.4, 0.7
_REGIONS = 1, 1, 4, 12  # of a dataset with several series, each as likely
_SHOWN = {
    ("cases", "beds", "deaths"): 0.2,
    ("cases", "deaths"): 0.2,
    ("cases",): 0.4,
    ("beds",): 0.1,
    ("deaths",): 0.1,
}  # by chance

# Log infections are a damped oscillation that is pushed at random, plus a slow drift.
_WAVE_DAYS = 90, 330
_DAMPING = 0.982, 0.993  # per day
_PUSH, _PUSH_FACTORS, _PUSH_KEPT = 6e-4, (0.4, 2), 0.8
_SHARED = 0.3, 1  # the share of the pushes' variance that all regions have in common
_LEVEL_DRIFTS, _LEVEL_KEPT = (0.003, 0.025), 0.998
_LOG_LIMITS = -9, 6
_LOG10_SIZES = 1, 4.5  # of the usual infections a day

_ROUGHNESS = 0.2, 0.5, 1, 2.5  # each as likely
_LONGEST_DELAY = 70  # days
_SLOW_DRIFT = {"size": 0.008, "kept": 0.995}  # of the log share that is seen
_QUICK_DRIFT_KEPT = 0.85
_WEEKDAY_SPREAD = 0.2  # of the log pattern
_DAILY_NOISE = 0.07  # of a count's log, at a roughness of 1
_BED_NOISE = {"size": 0.35, "kept": 0.9}  # in Poisson deviations. It lasts, since the same people stay in their beds
_STUCK_CHANCE = 0.3  # that an office stops closing cases, so that its count only creeps upwards
_LOG10_CREEP = -5, -2  # of the share of the true level that is then added each day


@dataclass(frozen=True)
class _Series:
    share: float  # of infections
    additive: bool
    delay_shape: float  # of the gamma distribution of the days since infection
    quick_drift: float  # the size of that of its log share, at a roughness of 1


_SERIES = {
    "cases": _Series(share=1, additive=True, delay_shape=4, quick_drift=0.012),
    "beds": _Series(share=0.4, additive=False, delay_shape=2.5, quick_drift=0.003),
    "deaths": _Series(share=0.01, additive=True, delay_shape=4, quick_drift=0.012),
}


def waves(rng: Generator, batches: int) -> Iterator[Case]:
    for _ in range(batches):
        past_weeks, by_day = int(rng.integers(*_PAST_WEEKS)), rng.random() < _BY_DAY_CHANCE
        infections = _infections(_RUN_IN + WEEK * (past_weeks + REACH["week"]), rng)
        roughness = rng.choice(_ROUGHNESS, (_BATCH, 1))
        mean_delays = {"cases": 4, "beds": rng.uniform(10, 17), "deaths": rng.uniform(16, 27)}  # days
        seen = {}
        shown = list(_SHOWN)[rng.choice(len(_SHOWN), p=list(_SHOWN.values()))]
        for name in shown:
            series = _SERIES[name]
            expected = _expected(series, infections, mean_delays[name], roughness, rng)
            daily = _counts(expected, roughness, rng) if series.additive else _beds(expected, rng)
            seen[name] = by_week(Observed(daily[:, _RUN_IN:], events=True), past_weeks, series.additive, by_day)
        rows = np.arange(rng.choice(_REGIONS))
        for name in shown:
            if len(shown) == 1:
                yield with_other_past(replace(seen[name], alone=rng.random() < _ALONE_CHANCE), _OTHER_PAST_CHANCE, rng)
                continue
            others = {other: seen[other].panel.rows(rows) for other in shown if other != name}
            yield Case(seen[name].panel.rows(rows), seen[name].future[rows], indicators=others)


def _infections(days: int, rng: Generator) -> Array:
    """Give the infections, as [epidemic, day]."""
    frequency, damping = 2 * np.pi / rng.uniform(*_WAVE_DAYS), rng.uniform(*_DAMPING)
    push_size = rng.uniform(*_PUSH_FACTORS) * _PUSH
    pushes = drift(partly_shared_shocks((_BATCH, days), rng.uniform(*_SHARED), rng), push_size, _PUSH_KEPT)
    oscillation = lfilter([1], [1, -2 * damping * np.cos(frequency), damping**2], pushes)
    logs = oscillation + drift(shocks((_BATCH, days), rng), rng.uniform(*_LEVEL_DRIFTS), _LEVEL_KEPT)
    return np.exp(logs.clip(*_LOG_LIMITS)) * 10 ** rng.uniform(*_LOG10_SIZES, (_BATCH, 1))


def _expected(series: _Series, infections: Array, mean_delay: float, roughness: Array, rng: Generator) -> Array:
    delays = gamma.pdf(np.arange(_LONGEST_DELAY), series.delay_shape, scale=mean_delay / series.delay_shape)
    slow = drift(shocks(infections.shape, rng), **_SLOW_DRIFT)
    quick = drift(shocks(infections.shape, rng), series.quick_drift, _QUICK_DRIFT_KEPT) * roughness
    return lfilter(delays, [1], infections) * series.share * np.exp(slow + quick)


def _counts(expected: Array, roughness: Array, rng: Generator) -> Array:
    weekday_patterns = np.exp(rng.normal(0, _WEEKDAY_SPREAD, (_BATCH, WEEK)))
    noise = rng.lognormal(0, 1, expected.shape) ** (_DAILY_NOISE * roughness)
    return rng.poisson(expected * np.tile(weekday_patterns, expected.shape[1] // WEEK) * noise)


def _beds(expected: Array, rng: Generator) -> Array:
    noise = np.sqrt(expected) * drift(shocks(expected.shape, rng), **_BED_NOISE)
    beds = np.round(np.maximum(expected + noise, 0))
    sticking_day = rng.integers(_RUN_IN, expected.shape[1], (_BATCH, 1))
    ever_sticks = rng.random((_BATCH, 1)) <= _STUCK_CHANCE
    stuck = ever_sticks & (np.arange(expected.shape[1]) >= sticking_day)
    creep = np.cumsum(expected * stuck, axis=1) * 10 ** rng.uniform(*_LOG10_CREEP, (_BATCH, 1))
    return np.where(stuck, np.take_along_axis(beds, sticking_day, axis=1) + np.round(creep), beds)
