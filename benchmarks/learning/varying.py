"""Examples from a set's final values, varied as other datasets might have looked.

There are few real seasons. So each example has other regions, and often less history and other sizes and swings.
"""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from benchmarks.learning.examples import REACH, Examples, at_origin
from benchmarks.learning.sets import published
from benchmarks.learning.simulations.observing import LARGEST_COUNT
from epifit.data.kinds import Step
from epifit.data.periods import DAYS_IN, month_end, steps_from
from epifit.forecasting.predictors.evidence import Evidence
from epifit.forecasting.predictors.pooling.panel import HISTORY_YEARS, Panel
from epifit.support.arrays import Array

_REGIONS = 4, 24  # the fewest and the most in one example's dataset
_LEAST_PAST = 2  # periods before an origin
_LEAST_MEAN = 1e-9  # of a region that is always 0

# The chance of each variation.
_OTHER_SWINGS = 0.6
_OTHER_SIZES = 0.5  # given other swings
_ADDITIVE = 0.8  # and otherwise the values are taken as a level
_ALONE = 0.3  # each region learns from its own past only

_SWING_POWERS = 0.7, 1.7  # the range of the power on a level over its mean
_LOG10_SIZES = 0.5, 3.3  # the range of a dataset's usual count
_SIZE_SPREAD = 0.8  # of its regions' log sizes
_SOME_YEARS, _UNDER_A_YEAR = (1, 5), (0.05, 1)  # ranges of the history that is kept
_HISTORY_CHANCES = 0.45, 0.4, 0.15  # of all, of some years, and of under a year


def varied(
    set_name: str, series: str, rng: Generator, *, origins: int, step: Step = "week", every_horizon: bool = False
) -> Iterator[Examples]:
    panel, last_day = _whole_panel(set_name, series, step)
    periods = panel.levels.shape[1]
    reported = np.flatnonzero(np.isfinite(panel.levels[:, :-1]).any(axis=0))
    for origin in rng.choice(reported[reported >= _LEAST_PAST], origins):
        levels, events = _other_regions(panel, origin, rng)
        first = _first_period(origin, panel.year, rng)
        end = min(origin + 1 + REACH[step], periods)
        other = Panel.of_levels(levels[:, :end], events, rng.random() < _ADDITIVE, step)
        its_last_day = int(steps_from(last_day, step, np.array(end - periods)))
        alone = rng.random() < _ALONE
        yield at_origin(other, origin, first=first, alone=alone, last_day=its_last_day, every_horizon=every_horizon)


def _whole_panel(set_name: str, series: str, step: Step) -> tuple[Panel, int]:
    """On ordinary days, with its last day."""
    dataset = published(set_name)
    evidence = Evidence(dataset, None, dataset.end, None)
    regions = [evidence.region(region).cleaned.get(series) for region in dataset.regions.values()]
    reporting = [region for region in regions if region]
    last_day = dataset.end.toordinal()
    if step == "month":
        last_day = int(month_end(np.array(last_day), -1))
    periods = int((last_day - min(region.first for region in reporting)) / DAYS_IN[step]) + 1
    return Panel.of(regions, reporting[0].additive, last_day, step, periods), last_day


def _other_regions(panel: Panel, origin: int, rng: Generator) -> tuple[Array, bool]:
    """The levels of some that report at the origin, and whether those are events."""
    fewest, most = _REGIONS
    shuffled = rng.permutation(np.flatnonzero(np.isfinite(panel.levels[:, origin])))
    chosen = panel.rows(shuffled[: rng.integers(fewest, most + 1)])
    levels, events = chosen.levels, bool(chosen.unit.any())
    if rng.random() >= _OTHER_SWINGS:
        return levels, events
    means = np.nanmean(levels, axis=1, keepdims=True) + _LEAST_MEAN
    levels = means * (levels / means) ** rng.uniform(*_SWING_POWERS)
    if rng.random() >= _OTHER_SIZES:
        return levels, events
    sizes = 10 ** rng.uniform(*_LOG10_SIZES) * rng.lognormal(0, _SIZE_SPREAD, means.shape)
    expected = np.nan_to_num(levels / means * sizes).clip(0, LARGEST_COUNT)
    return np.where(np.isnan(levels), np.nan, rng.poisson(expected)), True


def _first_period(origin: int, year: float, rng: Generator) -> int:
    years = rng.choice([np.inf, rng.uniform(*_SOME_YEARS), rng.uniform(*_UNDER_A_YEAR)], p=_HISTORY_CHANCES)
    return int(max(origin - years * year - _LEAST_PAST, origin - HISTORY_YEARS * year, 0))
