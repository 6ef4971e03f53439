"""A forecast's paths are run again by the renewal equation, with the susceptible used up.

Each path implies a hazard of infection, h(t) = −log(1 − I(t)/S(t)), where S = K − C is what the susceptible
have left to give. A scenario multiplies that by its factor and by how much more infectiousness Λ there now is:

    I′(t) = S′(t) (1 − exp(−factor × h(t) Λ′(t)/Λ(t))),   Λ(t) = Σ w(s) I(t − s).

So a factor of 1 gives back the forecast, and no factor can infect more people than there are.
"""

from dataclasses import dataclass

import numpy as np

from epifit.reproduction.renewal import Renewal
from epifit.scenarios.susceptible import STILL_IMMUNE, Susceptible
from epifit.support.arrays import TINY, TRACE, Array

_LEAST_A_DAY, _MOST_A_DAY = 1e-200, 0.5  # the share of the susceptible that a path can infect in one day


@dataclass(frozen=True)
class Ratios:
    """It holds the ratios by day and path."""

    incidence: Array  # of its incidence to the forecast's
    reproduction: Array  # of its R to the forecast's


class _Epidemic:
    """It holds incidence as it is written day by day, after the days before the origin."""

    def __init__(self, recent: Array, days: int, weights: Array, people: Susceptible) -> None:
        self._pools, self._weights = people.pools, weights[::-1]
        self._immune = np.full(len(self._pools), people.immune)
        self._all = np.zeros((len(recent) + days, len(self._pools)))
        self._all[: len(recent)] = recent[:, None]
        self.incidence, self.pressure = self._all[len(recent) :], np.zeros((days, len(self._pools)))

    def begin(self, day: int) -> Array:
        """Set the day's Λ, and give its S."""
        self.pressure[day] = self._weights @ self._all[day : day + len(self._weights)]
        self._immune *= STILL_IMMUNE
        return np.maximum(self._pools - self._immune, TRACE * self._pools)

    def infect(self, day: int, count: Array) -> None:
        self.incidence[day] = count
        self._immune += count


class Courses:
    """`paths` are by day and path. Past their first `followed` days, their R falls as the susceptible are used up."""

    def __init__(self, renewal: Renewal, paths: Array, followed: int, people: Susceptible) -> None:
        trace = TRACE * max(paths.max(), *renewal.recent) or TRACE  # so that a path of 0 has an R
        self._start = np.array(renewal.recent) + trace, len(paths), np.array(renewal.weights), people
        self._forecast, self._unchanged = _Epidemic(*self._start), _Epidemic(*self._start)
        self._hazards = np.zeros(self._forecast.incidence.shape)
        for day, counts in enumerate(paths + trace):
            self._forecast.begin(day)
            self._forecast.infect(day, counts)
            left = self._unchanged.begin(day)
            if day <= followed:
                left_when_last_followed = left
            infectiousness = self._unchanged.pressure[day] / self._forecast.pressure[day]
            wanted = counts * infectiousness * np.minimum(left / left_when_last_followed, 1)
            share = np.clip(wanted / left, _LEAST_A_DAY, _MOST_A_DAY)
            self._unchanged.infect(day, share * left)
            self._hazards[day] = -np.log1p(-share)

    def under(self, factors: Array) -> Ratios:
        """`factors` multiply transmission on each day."""
        changed = _Epidemic(*self._start)
        for day, factor in enumerate(factors):
            left = changed.begin(day)
            hazard = factor * self._hazards[day] * changed.pressure[day] / self._unchanged.pressure[day]
            changed.infect(day, -left * np.expm1(-hazard))
        ratios = changed.incidence / self._forecast.incidence
        return Ratios(ratios, ratios * self._forecast.pressure / np.maximum(changed.pressure, TINY))
