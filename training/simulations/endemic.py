"""This module invents diseases that are always there: a yearly curve, good and bad spells, and a level that drifts.

Time is in weeks.
"""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from epifit.data.periods import WEEK, YEAR
from epifit.support.arrays import Array
from training.examples import Case
from training.simulations.observing import partly_shared_shocks
from training.simulations.surveillance import surveyed

_WEEKS, _REGIONS = (140, 750), (1, 16)
_RUN_IN = 150  # weeks
_HARMONICS = np.arange(1, 5)
_AMPLITUDES = 0, 0.2, 0.4, 0.7, 1.1, 1.6  # of the first harmonic, on the log scale. Each is as likely
_FADING = 0.15, 0.5  # the range of a harmonic's size over that of the one before
_UNLIKENESS = 0.05, 0.5  # of a region's harmonics, over the shared ones' size
_LOG_SPELL_SIZES, _LOG_SPELL_WEEKS = np.log([0.04, 1.0]), np.log([2, 30])
_SMOOTH_CHANCE = 0.6  # that a spell builds up, and does not start with a leap
_CYCLE_CHANCE, _CYCLE_SIZES, _CYCLE_YEARS = 0.25, (0.3, 2), (1.5, 4.5)
_CYCLE_DELAY, _WHOLE_YEARS_CHANCE = 0.06, 0.6  # the first is the deviation of a region's, in years
_DRIFTS = 0, 0, 0.005, 0.012, 0.04  # deviations of a week's step in the log level, each as likely
_TRENDS = 0, 0, 0.001, 0.004  # deviations of a growth per week that lasts


def endemic(rng: Generator, datasets: int) -> Iterator[Case]:
    for course in backgrounds(rng, datasets):
        yield from surveyed(course, rng)


def backgrounds(rng: Generator, datasets: int) -> Iterator[Array]:
    """Give each dataset's true course, as [region, week]."""
    for _ in range(datasets):
        shape = int(rng.integers(*_REGIONS)), int(rng.integers(*_WEEKS))
        shared = rng.random()  # the share of the variance that all regions have in common
        level = np.cumsum(
            rng.choice(_DRIFTS) * partly_shared_shocks(shape, shared, rng) + rng.normal(0, rng.choice(_TRENDS)), 1
        )
        yield np.exp(_curves(shape, rng) + _cycle(shape, rng) + _spells(shape, shared, rng) + level)


def _curves(shape: tuple[int, int], rng: Generator) -> Array:
    regions, weeks = shape
    sizes = rng.choice(_AMPLITUDES) * rng.uniform(*_FADING) ** (_HARMONICS - 1)
    own = rng.uniform(*_UNLIKENESS) * rng.normal(size=(regions, len(_HARMONICS), 2)) @ [1, 1j]
    coefficients = sizes * (np.exp(2j * np.pi * rng.random(len(_HARMONICS))) + own)
    return (coefficients @ np.exp(2j * np.pi * np.outer(_HARMONICS, np.arange(weeks) * WEEK / YEAR))).real


def _cycle(shape: tuple[int, int], rng: Generator) -> Array:
    """Give a wave of several years, which most datasets lack."""
    years = np.arange(shape[1]) * WEEK / YEAR + rng.normal(0, _CYCLE_DELAY, (shape[0], 1))
    length = rng.uniform(*_CYCLE_YEARS)
    length = round(length) if rng.random() < _WHOLE_YEARS_CHANCE else length
    return (
        rng.uniform(*_CYCLE_SIZES)
        * (rng.random() < _CYCLE_CHANCE)
        * np.cos(2 * np.pi * (years / length + rng.random()))
    )


def _spells(shape: tuple[int, int], shared: float, rng: Generator) -> Array:
    regions, weeks = shape
    kept = np.exp(-1 / np.exp(rng.uniform(*_LOG_SPELL_WEEKS)))
    poles = [kept, kept * rng.random()] if rng.random() < _SMOOTH_CHANCE else [kept]
    spells = lfilter([1], np.poly(poles), partly_shared_shocks((regions, _RUN_IN + weeks), shared, rng))[:, _RUN_IN:]
    return np.exp(rng.uniform(*_LOG_SPELL_SIZES)) * spells / spells.std()
