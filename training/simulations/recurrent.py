"""This module invents epidemics that come back as immunity fades, from a seasonally forced SIRS model.

Time is in weeks.

    I(t + 1) = I(t) (R(t) S(t))^(1 / generation) + imports,   S(t + 1) = S(t) exp(−I(t)) + (1 − S(t)) / immunity.

A large season leaves few to infect, so the next is small, and cycles of several years arise by themselves.
"""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from epifit.data.periods import WEEK, YEAR
from epifit.support.arrays import Array
from training.examples import Case
from training.simulations.observing import drift, shocks
from training.simulations.surveillance import surveyed

_WEEKS, _REGIONS = (140, 750), (1, 16)
_RUN_IN = 400  # weeks
_GENERATIONS = 0.6, 3.0  # the ranges of weeks, and of the others in their own units
_BASIC_R = 1.15, 2.2
_CHILDHOOD_CHANCE, _CHILDHOOD_R = 0.3, (6, 20)  # of a disease whose susceptible come back by birth alone
_LOG_LIFETIME = np.log(1300), np.log(3600)
_FORCING = 0.05, 0.35  # of log R
_LOG_IMMUNITY = np.log(50), np.log(600)
_LOG10_IMPORTS = -5.5, -3.7  # of the population, each week
_WEATHER, _WEATHER_KEPT = (0.001, 0.025), 0.9  # a drift in log R
_OWN_R, _OWN_PHASE = 0.05, 0.04  # deviations of a region's log R, and of its season in years
_COUPLING = 0.0, 0.08  # the share of a region's infections that comes from all regions
_LARGEST_SHARE = 0.1  # of the population, infected in a week


def recurrent(rng: Generator, datasets: int) -> Iterator[Case]:
    for _ in range(datasets):
        regions, weeks = int(rng.integers(*_REGIONS)), _RUN_IN + int(rng.integers(*_WEEKS))
        of_childhood = rng.random() < _CHILDHOOD_CHANCE
        basic_r = rng.uniform(*(_CHILDHOOD_R if of_childhood else _BASIC_R))
        immunity = np.exp(rng.uniform(*(_LOG_LIFETIME if of_childhood else _LOG_IMMUNITY)))
        imports = 10 ** rng.uniform(*_LOG10_IMPORTS) / (basic_r if of_childhood else 1)
        infections = _infections(basic_r * _forcing(regions, weeks, rng), immunity, imports, rng)
        yield from surveyed(infections[:, _RUN_IN:], rng)


def _forcing(regions: int, weeks: int, rng: Generator) -> Array:
    years = np.arange(weeks) * WEEK / YEAR + rng.random() + rng.normal(0, _OWN_PHASE, (regions, 1))
    pushes = shocks((1, weeks), rng) + rng.random() * shocks((regions, weeks), rng)
    weather = drift(pushes, rng.uniform(*_WEATHER), _WEATHER_KEPT)
    season = rng.uniform(*_FORCING) * np.cos(2 * np.pi * years)
    return np.exp(season + weather + rng.normal(0, _OWN_R, (regions, 1)))


def _infections(reproduction: Array, immunity: float, imports: float, rng: Generator) -> Array:
    generation, coupling = rng.uniform(*_GENERATIONS), rng.uniform(*_COUPLING)
    susceptible, infected = 1 / reproduction.mean(axis=1), np.full(len(reproduction), imports)
    by_week = []
    for r in reproduction.T:
        sources = infected + coupling * (infected.mean() - infected)
        infected = np.minimum(sources * (r * susceptible) ** (1 / generation) + imports, _LARGEST_SHARE)
        susceptible = susceptible * np.exp(-infected) + (1 - susceptible) / immunity
        by_week.append(infected)
    return np.transpose(by_week)
