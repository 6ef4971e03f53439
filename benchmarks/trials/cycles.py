"""Measles before vaccination, which comes every second year: a stochastic SEIR model with births and school terms.

The real data have no such cycle, so it is simulated, by a model that the network has not learnt from.
"""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np

from benchmarks.trials.rounds import Round, Target, band_of
from epifit.data.dataset import Dataset, History
from epifit.data.kinds import Measure
from epifit.data.periods import WEEK, YEAR
from epifit.data.vintages import UNDATED, Vintages
from epifit.support.arrays import Array

_SEED = 1950
_FIRST_DAY = date(1950, 1, 1)
_POPULATIONS = np.array([3e6, 1.1e6, 8e5, 6e5, 5e5, 4e5])
_RUN_IN_YEARS, _YEARS, _FIRST_ORIGIN_YEARS = 30, 20, 6
_R0, _LATENT_DAYS, _INFECTIOUS_DAYS, _BIRTH_RATE = 17, 8, 5, 0.02  # the last is by year
_HOLIDAYS = ((0, 6), (100, 115), (200, 251), (300, 307), (356, 366))  # days of the year
_TERM_EFFECT = 0.25  # by which transmission is higher in term, and lower in the holidays
_DAILY_NOISE = 0.15  # the deviation of the logarithm of transmission
_COUPLING, _IMPORTS = 0.03, 0.1  # the share of contacts that are with all towns, and infectious visitors to each
_REPORTED = 0.5
_ORIGINS_APART = 19  # weeks
_WEEKS_AHEAD = (1, 2, 3, 4, 8, 13, 20, 26, 33, 39, 46, 52)


def cycle_rounds() -> Iterator[Round]:
    cases = _weekly_cases(np.random.default_rng(_SEED))
    days = _FIRST_DAY.toordinal() + WEEK * np.arange(cases.shape[1])
    towns = {f"Town {number}": own for number, own in enumerate(cases)}
    histories = {
        town: History({"new_cases": Vintages.of(days, np.full(len(days), UNDATED), own)}) for town, own in towns.items()
    }
    dataset = Dataset(histories, {"new_cases": Measure("count")})
    for origin in range(round(_FIRST_ORIGIN_YEARS * YEAR / WEEK), len(days) - _WEEKS_AHEAD[-1], _ORIGINS_APART):
        wanted = [
            Target(band_of(WEEK * weeks), town, weeks, weeks, own[origin + weeks], {})
            for town, own in towns.items()
            for weeks in _WEEKS_AHEAD
        ]
        yield Round("cycle", dataset, "new_cases", _FIRST_DAY + timedelta(weeks=origin), None, wanted)


def _weekly_cases(rng: np.random.Generator) -> Array:
    """Give the reports as [town, week]."""
    days_of_year = np.arange(round((_RUN_IN_YEARS + _YEARS) * YEAR)) % YEAR
    on_holiday = np.any([(first <= days_of_year) & (days_of_year < last) for first, last in _HOLIDAYS], axis=0)
    forcing = np.where(on_holiday, 1 - _TERM_EFFECT, 1 + _TERM_EFFECT)
    susceptible = (_POPULATIONS / _R0).astype(int)
    exposed, infectious = np.zeros((2, len(_POPULATIONS)), int)
    onsets = []
    for transmission in _R0 / _INFECTIOUS_DAYS * forcing / forcing.mean():
        prevalence = (infectious + _IMPORTS) / _POPULATIONS
        prevalence += _COUPLING * (prevalence.mean() - prevalence)
        force = transmission * prevalence * rng.lognormal(0, _DAILY_NOISE, len(prevalence))
        infected = rng.binomial(susceptible, -np.expm1(-force))
        onsets.append(rng.binomial(exposed, 1 / _LATENT_DAYS))
        susceptible += rng.poisson(_BIRTH_RATE / YEAR * _POPULATIONS) - infected
        exposed += infected - onsets[-1]
        infectious += onsets[-1] - rng.binomial(infectious, 1 / _INFECTIOUS_DAYS)
    weeks = int(_YEARS * YEAR / WEEK)
    weekly = np.reshape(onsets[-weeks * WEEK :], (weeks, WEEK, -1)).sum(axis=1)
    return rng.binomial(weekly, _REPORTED).T.astype(float)
