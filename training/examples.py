"""An example to learn from is what the network is shown at an origin, and the changes that followed."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace

import numpy as np
from numpy.random import Generator

from epifit.data.periods import DAYS_IN
from epifit.forecasters.auto.features import own_features
from epifit.forecasters.auto.indicators import Leads
from epifit.forecasters.auto.inputs import REACH, Inputs, Shared
from epifit.forecasters.auto.panel import Panel
from epifit.support.arrays import TRACE, Array, Integers, Mask
from epifit.support.statistics import at, mean

SIMULATED = 0  # in place of a day
_NEAR_HORIZONS, _LATER_HORIZONS = 4, 4  # the first, which every example has, and those that are drawn
_NEW_CHANCE, _NEW_REGIONS, _LEAST_PERIODS = 0.15, 0.25, 3  # the chance of any, their share, and their history
_ERROR_SHARES = 0.3, 1  # of a nowcast's deviation, which its true errors have
_DOUBTED_CHANCE, _LOG_DOUBTS = 0.15, np.log([0.02, 1])  # that the last level is a nowcast, and its deviation


@dataclass(frozen=True)
class Case:
    """It is a dataset as it stood at an origin, and the levels that followed as [region, horizon]."""

    panel: Panel
    future: Array
    alone: bool = False  # each region is a dataset of its own
    indicators: Mapping[str, Panel] = field(default_factory=dict)
    day: int = SIMULATED  # the origin, as an ordinal
    kept: int = 8  # of its regions, which give examples

    @classmethod
    def cut(cls, whole: Panel, origin: int, first: int = 0, **rest: object) -> "Case":
        """Take a panel of final values as seen from its period `first` to its period `origin`."""
        after_origin = np.arange(1, REACH[whole.step] + 1) + origin + 1 - whole.levels.shape[1]
        return cls(replace(whole, levels=whole.levels[:, first : origin + 1]), at(whole.levels, after_origin), **rest)

    def inputs(self, horizons: Integers) -> Inputs:
        own, leads = own_features(self.panel, horizons), Leads.learn(self.panel, self.indicators)
        led = leads.on(self.panel, self.indicators, horizons) if leads else None
        return Inputs.of(self.panel, horizons, own, Shared.of(self.panel, own, self.alone), led)


@dataclass(frozen=True)
class Examples:
    """Each has a row for a region and a horizon."""

    features: Array
    guesses: Array
    scale: Array
    log_rate: Array
    change: Array  # in z, or NaN where no case came
    day: Array  # of the outcome
    size: Array  # the origin's level over the series' mean

    def __len__(self) -> int:
        return len(self.change)

    @classmethod
    def of(cls, case: Case, rng: Generator) -> "Examples":
        case = replace(case, panel=_with_new_regions(_with_doubt(case.panel, rng), rng))
        panel, horizons = case.panel, _some_horizons(case.future.shape[1], rng)
        inputs, future = case.inputs(horizons), case.future[:, horizons - 1]
        usable = np.flatnonzero(np.isfinite(panel.levels[:, -1]))
        kept = np.isin(np.arange(len(future)), rng.permutation(usable)[: case.kept])[:, None] & np.isfinite(future)
        # A count is spread over the values that round to it (Machado and Santos Silva, 2005).
        spread_out = np.maximum(future + panel.unit * (rng.random(future.shape) - 0.5), 0)
        change = np.where(future > panel.unit / 2, np.log(spread_out + panel.offset) - panel.logs[:, -1:], np.nan)
        day = (case.day + DAYS_IN[panel.step] * horizons) * (case.day != SIMULATED)
        size = panel.levels[:, -1:] / (mean(panel.levels) + TRACE)
        numbers = (
            np.broadcast_to(each, kept.shape)[kept] for each in (inputs.scale, inputs.log_rate, change, day, size)
        )
        tables = (each[kept].astype(np.float16) for each in (inputs.features, inputs.guesses))
        return cls(*tables, *(each.astype(np.float32) for each in numbers))

    @classmethod
    def joined(cls, parts: Iterable["Examples"]) -> "Examples":
        parts = list(parts)
        return cls(*(np.concatenate([getattr(part, column.name) for part in parts]) for column in fields(cls)))

    def rows(self, kept: Mask | Integers) -> "Examples":
        return Examples(*(getattr(self, column.name)[kept] for column in fields(self)))


def _some_horizons(reach: int, rng: Generator) -> Integers:
    """Give the first, and one from each of some stretches of the later ones, of which the nearer are the shorter."""
    shares = (np.arange(_LATER_HORIZONS) + rng.random(_LATER_HORIZONS)) / _LATER_HORIZONS
    first, last = np.log([_NEAR_HORIZONS + 1, reach + 1])
    return np.append(np.arange(1, _NEAR_HORIZONS + 1), np.exp(first + shares * (last - first)).astype(int))


def _with_doubt(panel: Panel, rng: Generator) -> Panel:
    """Make some last levels nowcasts, whose errors the regions partly share."""
    if panel.sigma.any() or rng.random() >= _DOUBTED_CHANCE:
        return panel
    sigma = np.full(panel.sigma.shape, np.exp(rng.uniform(*_LOG_DOUBTS)))
    errors = sigma * rng.uniform(*_ERROR_SHARES) * (rng.normal() + rng.normal(size=sigma.shape)) / np.sqrt(2)
    return replace(panel, levels=np.hstack([panel.levels[:, :-1], panel.levels[:, -1:] * np.exp(errors)]), sigma=sigma)


def _with_new_regions(panel: Panel, rng: Generator) -> Panel:
    """Let some regions have started to report lately, so that they must borrow their season."""
    regions, periods = panel.levels.shape
    is_new = rng.random((regions, 1)) < _NEW_REGIONS * (rng.random() < _NEW_CHANCE)
    first_periods = periods - np.exp(rng.uniform(np.log(_LEAST_PERIODS), np.log(panel.year * 2), (regions, 1)))
    return replace(panel, levels=np.where(is_new & (np.arange(periods) < first_periods), np.nan, panel.levels))
