"""Invented epidemics, for what the real data show too seldom: outbreaks, regular seasons,
and series that stand still.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.signal import lfilter
from scipy.stats import gamma

from benchmarks.learning.examples import Examples, plain_panel, sliced
from epifit.forecasting.predictors.features.table import Learnt, features
from epifit.forecasting.predictors.pooling.panel import Panel, offset_of
from epifit.forecasting.predictors.pooling.seasons import AHEAD
from epifit.support.arrays import Array

Generator = np.random.Generator


def _observed(expected: Array, rng: Generator, extra: float) -> tuple[Array, bool]:
    """Exactly, with counting noise, or with more than that, and whether the values are whole."""
    rows = (len(expected), 1)
    spread = extra * rng.choice([0, 0.3, 1, 2], rows, p=[0.35, 0.3, 0.25, 0.1])
    noisy = expected * rng.lognormal(0, 1, expected.shape) ** spread
    if rng.random() < 0.15:
        return noisy, False
    return np.where(rng.random(rows) < 0.15, np.round(noisy), rng.poisson(noisy.clip(0, 1e9))), True


def _growth_rates(rng: Generator, days: int) -> Array:
    """Per day. Growth lasts for a random time, and then burns out, is stopped, or turns in waves."""
    t, rate = np.arange(days), rng.uniform(0.1, 1) ** 1.5 * 0.33
    course = rng.choice(5, p=[0.3, 0.22, 0.24, 0.12, 0.12])
    turn = rng.uniform(2.5, 13) / rate
    if course == 0:  # as in an SIR model
        return rate * (
            1 - (1 + rng.uniform(0.5, 1)) / (1 + np.exp(np.clip((turn - t) * rate * rng.uniform(0.6, 1.3), -50, 50)))
        )
    if course == 1:  # measures take effect over a week or two
        return rate + (rng.uniform(-0.1, 0.02) - rate) / (1 + np.exp(np.clip((turn - t) / rng.uniform(1, 6), -50, 50)))
    if course == 2:  # a point source, or a closed group
        width = np.exp(rng.uniform(np.log(2), np.log(16)))
        return ((rng.uniform(2, 4) * width - t) / width**2).clip(-1.2)
    if course == 3:
        return rng.uniform(0.02, 0.1) * np.sin(2 * np.pi * t / rng.uniform(50, 200) + rng.uniform(0, 6.3))
    return np.repeat(rng.normal(0, 0.045, 20), rng.integers(15, 70, 20))[:days]


def outbreaks(rng: Generator, batches: int, size: int = 60) -> Iterator[Examples]:
    """Each stands alone, with two to thirty weeks of history, by day or by week."""
    for _ in range(batches):
        weeks = int(rng.choice([2, 3, 3, 3, 4, 4, 5, 6, 8, 12, 20, 30]))
        days = 7 * (weeks + AHEAD)
        # Where reports are rough, so is the course: behaviour, testing and definitions change from week to week.
        rough = rng.choice([0, 0.3, 1, 1.8], (size, 1), p=[0.3, 0.15, 0.3, 0.25])
        wander = lfilter([0.012], [1, -0.93], rng.standard_t(5, (size, days)) * rough)
        logs = np.cumsum([_growth_rates(rng, days) for _ in range(size)] + wander, axis=1)
        logs += rng.uniform(0, 7, (size, 1)) ** 2 / 7 - logs[:, :1]
        logs -= np.maximum(logs[:, : 7 * weeks].max(axis=1, keepdims=True) - 13, 0)
        additive = rng.random() < 0.8
        pattern = np.exp(rng.normal(0, 0.25, (size, 7)) * rng.choice([0, 1], (size, 1)) * additive)
        expected = np.exp(logs.clip(-30, 18)) * np.tile(pattern / pattern.mean(axis=1, keepdims=True), weeks + AHEAD)
        expected *= rng.lognormal(0, 1, expected.shape) ** (rough * (0.25 if additive else 0.03))
        daily, whole = _observed(expected, rng, 0.02)
        daily = np.where(np.arange(days) < rng.integers(0, 7, (size, 1)) * (weeks > 2), np.nan, daily)
        yield _alone(*_weekly(daily, whole, weeks, additive, rng.random() < 0.7))


def _weekly(daily: Array, whole: bool, weeks: int, additive: bool, by_day: bool) -> tuple[Panel, Array]:
    """The first weeks as a panel, and the levels that follow."""
    blocks = daily.reshape(len(daily), -1, 7).astype(float)
    levels = blocks.sum(axis=2) if additive else blocks[:, :, -1]
    panel = plain_panel(levels[:, :weeks], whole, additive)
    if by_day:
        ends = blocks[:, :weeks, -3:].sum(axis=2)
        latest = np.diff(np.log(ends + offset_of(ends, float(whole))), axis=1, prepend=np.nan)
        days = np.pad(daily[:, : 7 * weeks].astype(float), ((0, 0), (7, 0)), constant_values=np.nan)[:, -21:]
        panel = replace(panel, latest=latest, days=days)
    return panel, levels[:, weeks:]


def _alone(panel: Panel, future: Array, others: Sequence[Panel] = ()) -> Examples:
    return Examples.of(panel, features(panel, others, Learnt.of(panel, others, alone=True)), future, 0)


def waves(rng: Generator, batches: int, size: int = 24) -> Iterator[Examples]:
    """Waves with no season, seen as cases, beds and deaths, each after its own delay and at a ratio that drifts."""

    def drifting(deviation: float, kept: float, shape: tuple[int, int]) -> Array:
        return lfilter([deviation], [1, -kept], rng.standard_t(5, shape))

    for _ in range(batches):
        weeks, by_day = int(rng.integers(8, 130)), rng.random() < 0.7
        shape = size, 7 * (weeks + AHEAD + 20)
        cycle, damping = 2 * np.pi / rng.uniform(120, 300), rng.uniform(0.982, 0.993)
        pushes = drifting(rng.uniform(0.5, 1.5) * 6e-4, 0.8, shape)
        logs = lfilter([1], [1, -2 * damping * np.cos(cycle), damping**2], pushes) + drifting(0.02, 0.998, shape)
        infections = np.exp(logs.clip(-9, 6)) * 10 ** rng.uniform(1, 4.5, (size, 1))
        rough, seen = rng.choice([0.3, 1, 2.5], (size, 1)), []
        for delay, share, additive in (
            (4, 1, True),
            (rng.uniform(10, 17), 0.4, False),
            (rng.uniform(16, 27), 0.01, True),
        ):
            kernel = gamma.pdf(np.arange(70), 4 if additive else 2.5, scale=delay / (4 if additive else 2.5))
            drift = drifting(0.008, 0.995, shape) + drifting(0.012 if additive else 0.003, 0.85, shape) * rough
            expected = lfilter(kernel, [1], infections) * share * np.exp(drift)
            if additive:
                pattern = np.tile(np.exp(rng.normal(0, 0.2, (size, 7))), shape[1] // 7)
                counts = rng.poisson(expected * pattern * rng.lognormal(0, 1, shape) ** (0.07 * rough))
            else:  # the same people stay in their beds
                counts = np.round(np.maximum(expected + np.sqrt(expected) * drifting(0.35, 0.9, shape), 0))
                # Some offices stop closing cases, so that their count only creeps upwards.
                stuck = np.arange(shape[1]) >= rng.integers(140, shape[1], (size, 1)) + 10**6 * (
                    rng.random((size, 1)) > 0.15
                )
                held = np.take_along_axis(counts, np.argmax(stuck, axis=1)[:, None], 1)
                counts = np.where(
                    stuck,
                    held + np.round(np.cumsum(expected * stuck, axis=1) * 10 ** rng.uniform(-5, -2, (size, 1))),
                    counts,
                )
            seen.append(_weekly(counts[:, 140:], True, weeks, additive, by_day))
        shown = [seen[number] for number in [(0, 1, 2), (0, 2), (0,)][rng.choice(3, p=[0.5, 0.35, 0.15])]]
        for own in shown:
            yield _alone(*own, [other[0] for other in shown if other is not own])


def steady(rng: Generator, batches: int, size: int = 40) -> Iterator[Examples]:
    """A level that stands still, or drifts slowly."""
    for _ in range(batches):
        weeks = int(np.exp(rng.uniform(np.log(2), np.log(260))))
        drift = rng.choice([0, 0, 0.003, 0.015], (size, 1)) * rng.normal(0, 1, (size, 7 * (weeks + AHEAD)))
        trend = rng.choice([0, 0, 0.002], (size, 1)) * rng.normal(0, 1, (size, 1))
        additive = rng.random() < 0.7
        expected = 10 ** rng.uniform(-2, 4, (size, 1)) * np.exp(np.cumsum(drift + trend, axis=1))
        daily, whole = _observed(expected, rng, 0.15 if additive else 0.03)
        if rng.random() < 0.2:
            levels = daily[:, : weeks + AHEAD].astype(float) * 30
            yield sliced([plain_panel(levels, whole, additive, "month")], 0, weeks - 1, 0, alone=True)
        else:
            yield _alone(*_weekly(daily, whole, weeks, additive, rng.random() < 0.5))


def seasons(rng: Generator, datasets: int) -> Iterator[Examples]:
    """Yearly epidemics, from all alike to hardly so, in regions that may lie in both hemispheres."""
    for _ in range(datasets):
        years, regions, monthly = int(rng.integers(2, 13)), int(rng.integers(3, 13)), rng.random() < 0.15
        year = 12 if monthly else 365.25 / 7
        t = np.arange(int(years * year) + AHEAD) / year * 52
        irregular, width = rng.choice([0, 0.3, 1, 1.5]), rng.uniform(2.5, 9)
        shape, depth = rng.uniform(1.3, 2.2), 10 ** rng.uniform(-3, -0.3)
        place = rng.normal(0, 1.5, (regions, 1, 1)) + 26 * (
            rng.random((regions, 1, 1)) < rng.choice([0, 0.4], p=[0.85, 0.15])
        )
        each = (1, years + 3, 1)
        peaks = 52 * np.arange(-1, years + 2)[:, None] + rng.uniform(0, 52) + place
        peaks = peaks + irregular * (rng.normal(0, 3, each) + rng.normal(0, 1.2, (regions, years + 3, 1)))
        heights = np.exp(irregular * (rng.normal(0, 0.45, each) + rng.normal(0, 0.25, (regions, years + 3, 1))))
        distance = (t - peaks) / (
            width * np.exp(irregular * rng.normal(0, 0.15, each)) * np.where(t > peaks, rng.uniform(1, 1.5), 1)
        )
        curves = (heights * np.exp(-((np.abs(distance) ** 2 + 0.3) ** (shape / 2)) / shape)).sum(axis=1) + depth
        sizes = 10 ** rng.uniform(1.3, 4) * rng.lognormal(0, 0.8, (regions, 1))
        levels, whole = _observed(curves * sizes, rng, 0.1)
        if rng.random() < 0.3:  # one region goes its own way, and hardly moves
            levels[0] = np.round(sizes[0] * 30 * np.exp(np.cumsum(rng.normal(0, 0.002, len(t)))))
        panel = plain_panel(levels.astype(float), whole, rng.random() < 0.75, "month" if monthly else "week")
        for origin in rng.integers(len(t) // 3, len(t) - AHEAD, 4):
            yield sliced([panel], 0, origin, 0, alone=rng.random() < 0.5)
