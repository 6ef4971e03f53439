"""This module invents diseases that most regions seldom have: imported cases, each of which can start a chain.

Time is in weeks.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from epifit.data.periods import WEEK, YEAR
from epifit.forecasters.auto.inputs import REACH
from epifit.forecasters.auto.panel import Panel
from epifit.support.arrays import Array
from training.examples import Case
from training.simulations.observing import drift
from training.simulations.surveillance import by_month

_REGIONS, _LOG_WEEKS = (3, 60), np.log([30, 500])
_KEPT = 30  # regions, which give examples
_LOG10_IMPORTS = -3, 0.3  # in a week, to the mean region
_POPULATION_SPREADS, _RISK_SPREADS = (0.3, 1.3), (0, 0.5, 1, 1.5)  # of the regions' logs
_SEASON_AMPLITUDES, _WAVE_SIZES, _WAVE_KEPT = (0, 0, 0.5, 1.5), (0, 0, 0.1, 0.3), 0.95  # of all regions' log rate
_REPRODUCTION = 0, 0, 0.3, 0.6, 0.85  # each as likely
_DISPERSIONS = 0.15, 2  # of a case's offspring
_GENERATION_SHARES = 0.3, 1  # of the infectious, who pass it on in a week
_LARGEST_RATE = 1e4
_POPULATION_CHANCE, _ALONE_CHANCE, _MONTHLY_CHANCE = 0.5, 0.3, 0.15
_WEEKS_OF_REACH = 82


def rare(rng: Generator, datasets: int) -> Iterator[Case]:
    for _ in range(datasets):
        regions, weeks = int(rng.integers(*_REGIONS)), int(np.exp(rng.uniform(*_LOG_WEEKS))) + _WEEKS_OF_REACH
        populations = rng.lognormal(0, rng.uniform(*_POPULATION_SPREADS), (regions, 1))
        populations /= populations.mean()
        risks = rng.lognormal(0, rng.choice(_RISK_SPREADS), (regions, 1))
        cases = _chains(10 ** rng.uniform(*_LOG10_IMPORTS) * populations * risks * _course(weeks, rng), rng)
        step = "month" if rng.random() < _MONTHLY_CHANCE else "week"
        panel = Panel.of_levels(np.round(by_month(cases)) if step == "month" else cases, events=True, step=step)
        alone = rng.random() < _ALONE_CHANCE
        if not alone and rng.random() < _POPULATION_CHANCE:
            panel = replace(panel, population=populations)
        yield Case.cut(panel, panel.levels.shape[1] - 1 - REACH[step], alone=alone, kept=_KEPT)


def _course(weeks: int, rng: Generator) -> Array:
    season = rng.choice(_SEASON_AMPLITUDES) * np.cos(2 * np.pi * (np.arange(weeks) * WEEK / YEAR + rng.random()))
    return np.exp(season + drift(rng.normal(size=weeks), rng.choice(_WAVE_SIZES), _WAVE_KEPT))


def _chains(imports: Array, rng: Generator) -> Array:
    """Give the cases as [region, week], from a branching process with negative binomial offspring."""
    reproduction, dispersion = rng.choice(_REPRODUCTION), rng.uniform(*_DISPERSIONS)
    passing_on, pending = rng.uniform(*_GENERATION_SHARES), np.zeros(len(imports))
    by_week = []
    for imported in imports.T:
        by_week.append(rng.poisson(np.minimum(imported + passing_on * pending, _LARGEST_RATE)))
        pending = (1 - passing_on) * pending + rng.gamma(dispersion * by_week[-1], reproduction / dispersion)
    return np.transpose(by_week).astype(float)
