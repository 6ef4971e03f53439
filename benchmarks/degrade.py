"""Rough reporting, laid over a clean series, to rehearse for other countries' data."""

from collections.abc import Callable

import numpy as np

from epifit.data.dataset import Dataset
from epifit.data.kinds import TOTAL_OF
from epifit.data.series import RegionData
from epifit.support.arrays import Array

# The weekdays on which reports come, Monday being 0.
_HABITS = ([0, 1, 2, 3, 4, 5, 6], [0, 1, 2, 3, 4, 5], [0, 1, 2, 3, 4], [1, 2, 3, 4], [1, 4], [3])
_ODDS = (0.4, 0.1, 0.2, 0.1, 0.1, 0.1)


def _remade(dataset: Dataset, totals: Callable[[RegionData], dict[str, Array]]) -> Dataset:
    parts = [Dataset.of_days(name, each.start, totals(each), each.population) for name, each in dataset.regions.items()]
    return Dataset({name: history for part in parts for name, history in part.histories.items()}, parts[0].measures)


def bare(dataset: Dataset) -> Dataset:
    """Cases and deaths alone."""
    return _remade(dataset, lambda series: {name: series.columns[name] for name in TOTAL_OF.values()})


def weekly(dataset: Dataset) -> Dataset:
    """Cases and deaths, reported on Saturdays only."""

    def totals(series: RegionData) -> dict[str, Array]:
        saturday = (np.arange(series.days) + series.start.weekday()) % 7 == 5
        return {name: np.where(saturday, series.columns[name], np.nan) for name in TOTAL_OF.values()}

    return _remade(dataset, totals)


def degraded(dataset: Dataset, seed: int) -> Dataset:
    """Cases and deaths alone, with habits that change, holidays, backlogs, dumps and corrections."""
    rng = np.random.default_rng(seed)
    return _remade(dataset, lambda series: _roughened(series, rng))


def _roughened(series: RegionData, rng: np.random.Generator) -> dict[str, Array]:
    days = np.arange(series.days)
    weekday = (days + series.start.weekday()) % 7
    spell = np.cumsum(rng.random(series.days) < 1 / 250)
    habits = rng.choice(len(_HABITS), spell[-1] + 1, p=_ODDS)
    reports = np.array([day in _HABITS[habits[k]] for day, k in zip(weekday, spell, strict=True)])
    for holiday in np.flatnonzero(rng.random(series.days) < 1 / 45):
        reports[holiday : holiday + rng.integers(1, 5)] = False
    last_report = np.maximum.accumulate(np.where(reports, days, 0))
    columns = {}
    for name in TOTAL_OF.values():
        total = series.columns[name]
        new = np.maximum(np.diff(total, prepend=0), 0)
        waiting = rng.uniform(0, 0.8, 7)[weekday] * rng.uniform(0.4, 1.6, series.days) * new
        published = total - np.minimum(waiting, new)
        for day in np.flatnonzero(rng.random(series.days) < 1 / 120):
            since = max(day - rng.integers(10, 60), 0)
            # Cases that were missed and then dumped, or counted twice and then withdrawn.
            published[since:day] -= rng.choice([0.15, 0.15, -0.08]) * (total[since:day] - total[since])
        columns[name] = np.round(published)[last_report]
    return columns
