"""This module invents outbreaks, each of which stands alone, with two to thirty weeks of history, by day or by week."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from epifit.data.periods import WEEK
from epifit.support.arrays import Array, Integers
from training.examples import Case
from training.simulations.observing import Chances, by_region, by_week, drift, observed, shocks

_BATCH = 60  # outbreaks with the same length of history and kind of report
_PAST_WEEKS = (2, 2, 3, 3, 3, 4, 4, 5, 6, 8, 12, 20, 30)  # each as likely
_AHEAD = 12  # weeks
_ADDITIVE_CHANCE = 0.8
_BY_DAY_CHANCE = 0.7

_FASTEST_GROWTH = 0.33  # per day, a doubling in two days
_ROOTS_OF_SPEED, _SPEED_POWER = (0.1, 1), 1.5  # the share of that is the root to this power, so slow growth is likelier
_LOG_RISES = 2.5, 13  # before an outbreak turns
_LARGEST_LOGIT = 50

# Where reports are rough, so is the course: behaviour, testing and definitions change from week to week.
_ROUGHNESS: Chances = {0: 0.3, 0.3: 0.15, 1: 0.3, 1.8: 0.25}
_GROWTH_DRIFT = {"size": 0.012, "kept": 0.93}  # per day, at a roughness of 1
_NOISE_OF_COUNTS, _NOISE_OF_LEVELS = 0.25, 0.03  # of a day's log, at a roughness of 1
_LEAST_NOISE = 0.02
_WEEKDAY_SPREAD = 0.25  # of the log pattern, in the half of outbreaks that have one

_LARGEST_LOG_START = 7  # of the first day's count
_LARGEST_LOG_PAST = 13
_LOG_LIMITS = -30, 18


def outbreaks(rng: Generator, batches: int) -> Iterator[Case]:
    for _ in range(batches):
        past_weeks = int(rng.choice(_PAST_WEEKS))
        roughness = by_region(_ROUGHNESS, _BATCH, rng)
        expected = _courses(past_weeks, roughness, rng)
        additive = rng.random() < _ADDITIVE_CHANCE
        expected *= np.tile(_weekday_patterns(additive, rng), past_weeks + _AHEAD)
        noise = roughness * (_NOISE_OF_COUNTS if additive else _NOISE_OF_LEVELS)
        expected *= rng.lognormal(0, 1, expected.shape) ** noise
        daily = observed(expected, rng, _LEAST_NOISE)
        daily = daily._replace(values=_starting_midweek(daily.values, past_weeks, rng))
        yield by_week(daily, past_weeks, additive, by_day=rng.random() < _BY_DAY_CHANCE)


def _courses(past_weeks: int, roughness: Array, rng: Generator) -> Array:
    """Give the expected count, as [outbreak, day]."""
    days = WEEK * (past_weeks + _AHEAD)
    wandering = drift(shocks((_BATCH, days), rng) * roughness, **_GROWTH_DRIFT)
    growth = np.array([_growth_rates(np.arange(days), rng) for _ in range(_BATCH)]) + wandering
    logs = np.cumsum(growth, axis=1)
    log_starts = rng.uniform(0, _LARGEST_LOG_START, (_BATCH, 1)) ** 2 / _LARGEST_LOG_START  # mostly small
    logs += log_starts - logs[:, :1]
    highest_so_far = logs[:, : WEEK * past_weeks].max(axis=1, keepdims=True)
    logs -= np.maximum(highest_so_far - _LARGEST_LOG_PAST, 0)
    return np.exp(logs.clip(*_LOG_LIMITS))


def _growth_rates(t: Integers, rng: Generator) -> Array:
    """Draw the growth rates, per day. Growth lasts for a random time, and then takes one of the `_COURSES`."""
    rate = rng.uniform(*_ROOTS_OF_SPEED) ** _SPEED_POWER * _FASTEST_GROWTH
    course = list(_COURSES)[rng.choice(len(_COURSES), p=list(_COURSES.values()))]
    turning_day = rng.uniform(*_LOG_RISES) / rate
    return course(t, rate, turning_day, rng)


def _odds_against(logit: Array) -> Array:
    return np.exp(np.clip(-logit, -_LARGEST_LOGIT, _LARGEST_LOGIT))


def _burning_out(t: Integers, rate: float, turning_day: float, rng: Generator) -> Array:
    """Let them burn out, as in an SIR model."""
    decline = rng.uniform(0.5, 1)  # over the rate of growth
    sharpness = rng.uniform(0.6, 1.3)
    return rate * (1 - (1 + decline) / (1 + _odds_against((t - turning_day) * rate * sharpness)))


def _stopped(t: Integers, rate: float, turning_day: float, rng: Generator) -> Array:
    """Measures take effect over a week or two."""
    final_rate = rng.uniform(-0.1, 0.02)
    days_to_act = rng.uniform(1, 6)
    return rate + (final_rate - rate) / (1 + _odds_against((t - turning_day) / days_to_act))


def _slowing(t: Integers, rate: float, _turning_day: float, rng: Generator) -> Array:
    """Growth is polynomial, as where an epidemic spreads from place to place."""
    power = rng.uniform(0.5, 3.5)
    return rate / (1 + rate * t / power)


def _point_source(t: Integers, _rate: float, _turning_day: float, rng: Generator) -> Array:
    """Give a bell curve, as from one meal or in a closed group."""
    width_days = np.exp(rng.uniform(np.log(2), np.log(16)))
    peak_day = rng.uniform(2, 4) * width_days
    steepest_fall = -1.2
    return np.maximum((peak_day - t) / width_days**2, steepest_fall)


def _in_waves(t: Integers, _rate: float, _turning_day: float, rng: Generator) -> Array:
    fastest = rng.uniform(0.02, 0.1)
    wave_days = rng.uniform(50, 200)
    phase = rng.uniform(0, 6.3)
    return fastest * np.sin(2 * np.pi * t / wave_days + phase)


def _in_spells(t: Integers, _rate: float, _turning_day: float, rng: Generator) -> Array:
    """Let them go in spells, each with a steady rate of its own."""
    spells = 20
    rates = rng.normal(0, 0.045, spells)
    spell_days = rng.integers(15, 70, spells)
    return np.repeat(rates, spell_days)[: len(t)]


# By chance.
_COURSES = {_burning_out: 0.24, _stopped: 0.17, _slowing: 0.13, _point_source: 0.3, _in_waves: 0.08, _in_spells: 0.08}


def _weekday_patterns(additive: bool, rng: Generator) -> Array:
    """Draw the patterns as [outbreak, weekday], with a mean of 1."""
    log_patterns = rng.normal(0, _WEEKDAY_SPREAD, (_BATCH, WEEK))
    has_one = rng.choice([0, 1], (_BATCH, 1)) * additive
    patterns = np.exp(log_patterns * has_one)
    return patterns / patterns.mean(axis=1, keepdims=True)


def _starting_midweek(daily: Array, past_weeks: int, rng: Generator) -> Array:
    """Leave up to six first days unreported, unless that would leave less than the shortest history."""
    first_days = rng.integers(0, WEEK, (_BATCH, 1))
    if past_weeks == min(_PAST_WEEKS):
        return daily
    return np.where(np.arange(daily.shape[1]) < first_days, np.nan, daily)
