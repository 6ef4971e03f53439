"""This module works out what a model expects a report to say.

What happens on one day can be reported after a gamma delay X. An event falls anywhere in its day, so its chance of
being reported k days later is H(k − 1) − 2 H(k) + H(k + 1), with H(x) = E[max(X − x, 0)]. That keeps the mean exactly.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import gammaincc, gammainccinv

from epifit.data.alignment import sums
from epifit.data.kinds import TOTAL_OF
from epifit.mechanistic.dynamics.system import System
from epifit.mechanistic.engine.expressions import Node
from epifit.mechanistic.engine.forcing import Values, in_effect
from epifit.mechanistic.engine.parser import tree_of
from epifit.support.arrays import Array, Integers

_LEAST_MEAN, _LEAST_SD = 1e-6, 1e-3  # days, which stand in for 0
_TAIL = 1e-9  # the share of the events that can be left unreported


def chances_by_lag(mean: Array, sd: Array, most_days: int) -> Array:
    """Give the chances as [days later, lane], from each lane's mean and sd. They are NaN where either is negative."""
    # Many lanes share a delay. As one complex number each, the different pairs are quick to find.
    pairs, which = np.unique(np.ravel(mean + 1j * sd), return_inverse=True)
    means, sds = pairs.real, pairs.imag
    means = np.where((means >= 0) & (sds >= 0), np.maximum(means, _LEAST_MEAN), np.nan)
    shape = np.square(means / np.maximum(sds, _LEAST_SD))
    scale = means / shape
    longest = np.fmax.reduce(np.maximum(gammainccinv(shape, _TAIL) * scale, means), initial=0)
    days = np.arange(min(np.ceil(longest), most_days) + 2)[:, None]
    beyond = means * gammaincc(shape + 1, days / scale) - days * gammaincc(shape, days / scale)
    from_the_day_before = np.vstack([means + 1, beyond])
    return np.maximum(np.diff(from_the_day_before, 2, axis=0), 0)[:, which]


def arrivals(events: Array, chances: Array, days: int) -> Array:
    """Give what is reported on each of the last `days` days of `events`, as [day, lane].

    Nothing happened before those.
    """
    lanes, chances = events.shape[1], chances[: max(len(events), 1)]
    if (days_before := days + len(chances) - 1 - len(events)) > 0:
        events = np.vstack([np.zeros((days_before, lanes)), events])
    earlier = sliding_window_view(events, len(chances), axis=0)[-days:]
    return np.einsum("dlk,kl->dl", earlier, np.broadcast_to(chances[::-1], (len(chances), lanes)))


def mean_and_sd(system: System, values: Values, delay: Node) -> tuple[Array, Array]:
    """Give each lane's mean and sd. They do not change in time, so those of the first day serve."""
    named = system.named(values, np.zeros(1, np.int64))
    _, mean, sd = delay.parts
    return mean.value(named), sd.value(named)


def delay_of(system: System, values: Values, delay: Node, most_days: int) -> Array:
    """Give the delay's chances, as [days later, lane]."""
    return chances_by_lag(*mean_and_sd(system, values, delay), most_days)


@dataclass(frozen=True)
class Run:
    """It holds a system's states, as [compartment or counter, day, lane].

    A particle filter keeps only some `cells`, from some `first_day`, and works out its `delays` once.
    """

    system: System
    values: Values
    states: Array
    first_day: int = 0
    cells: tuple[str, ...] | None = None
    delays: dict[Node, Array] = field(default_factory=dict)

    def expected(self, series: str, ends: Integers, spans: Integers, rises: bool = False, stretch: int = 1) -> Array:
        """Give what reports that end on those days should say, as [report, lane].

        A flow is taken over each one's span, and a level at its end.

        With `rises`, a level is taken by its change over the span. With `stretch`, each span stands for its share of
        a report that many times as long, which matters where the formula is not in proportion to its flows.
        """
        model = self.system.model
        if series not in model.observes:
            series, rises = TOTAL_OF[series], True
        tree, begins = tree_of(model.observes[series]), np.maximum(ends - spans, 0)
        named = self._named(tree, begins, ends)
        if stretch > 1 and not rises:
            named |= {key: stretch * named[key] for key in named if key in model.counters or isinstance(key, Node)}
            found = tree.value(named) / stretch
        else:
            found = tree.value(named)
        if rises:
            found = found - tree.value(named | self._levels(tree, begins))
        shape = len(ends), self.states.shape[2]
        return found if np.shape(found) == shape else np.broadcast_to(found, shape)  # which is slow to call

    def _named(self, tree: Node, begins: Integers, ends: Integers) -> dict[Any, Any]:
        """Give all that the formula uses, for the days after `begins` up to `ends`."""
        model = self.system.model
        levels = self._levels(tree, ends)
        moved = {cell: levels[cell] - self._cell(cell, begins) for cell in model.counters if cell in levels}
        named: dict[Any, Any] = self.system.named(self.values, ends, tree.names) | levels | moved
        if moved:
            named |= {name: self._mean_of(name, begins, ends) for name in tree.names & model.drivers}
        return named | {delay: self._delayed(delay, begins, ends) for delay in tree.delays}

    def _levels(self, tree: Node, days: Integers) -> dict[str, Array]:
        return {cell: self._cell(cell, days) for cell in self.cells or self.system.model.cells if cell in tree.names}

    def _cell(self, cell: str, days: Integers) -> Array:
        return self.states[(self.cells or self.system.model.cells).index(cell)].take(days - self.first_day, axis=0)

    def _mean_of(self, driver: str, begins: Integers, ends: Integers) -> Array:
        first, spans = int(begins.min(initial=ends.max(initial=0))), np.maximum(ends - begins, 1)
        day_begins = np.arange(first, ends.max(initial=0) + 1) - 1
        daily = self.values[driver][in_effect(self.system.starts[driver], day_begins)]
        return sums(daily, ends - first, spans) / spans[:, None]

    def _delayed(self, delay: Node, begins: Integers, ends: Integers) -> Array:
        last = int(ends.max(initial=0))
        if delay not in self.delays:
            self.delays[delay] = delay_of(self.system, self.values, delay, self.states.shape[1])
        chances, first = self.delays[delay], int(np.minimum(begins + 1, ends).min(initial=last))
        days = np.arange(max(first - len(chances), self.first_day), last) + 1
        events = delay.parts[0].value(self._named(delay.parts[0], days - 1, days))
        daily = arrivals(np.broadcast_to(events, (len(days), self.states.shape[2])), chances, last + 1 - first)
        return sums(daily, ends - first, np.maximum(ends - begins, 1))
