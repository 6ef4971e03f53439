"""The objective is the weighted residuals of a system against observations, for a batch of parameter vectors."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epifit.data.series import RegionData
from epifit.mechanistic.dynamics.system import System
from epifit.mechanistic.engine.codegen import BLOCK
from epifit.mechanistic.engine.integrator import SEARCH
from epifit.mechanistic.engine.parser import names_in
from epifit.mechanistic.inference.layout import Layout
from epifit.mechanistic.models.declaration import Model
from epifit.support.arrays import Array, Mask, compiled
from epifit.support.pieces import PIECE_VALUES, pieces
from epifit.support.progress import pulse

_TYPICAL_RATE = 0.01  # per day: a parameter's size for a finite difference, while it is near 0
_LEAST_LANES = 2  # of a piece, since a slope takes two


@dataclass
class Tally:
    """It counts the trajectories computed so far."""

    evaluations: int = 0


@dataclass(frozen=True)
class Observations:
    """It holds the fitted days, and all that the problems of one calibration share."""

    series: RegionData
    population: float
    weights: Mapping[str, float]
    tally: Tally

    def restart(self, model: Model, day: int) -> dict[str, float]:
        """Give what a model starts from on a day. With nobody infectious nothing could happen, so one person is."""
        given = self.series.on(day)
        if model.general:
            given = {name: given[name] for name in model.starts_from}
            return given | {"active": 1.0} if given.get("active") == 0 and model.adapts else given
        return given | {"active": given["active"] or 1.0} if model.initial["I"] == "active" else given


@dataclass(frozen=True)
class Optimum:
    x: Array
    cost: float
    converged: bool


class Problem:
    """Fit the layout's free values to the days from `first_day` up to, and not including, `end_day`."""

    difference = 1e-7  # of a value, in its derivative

    def __init__(
        self, model: Model, layout: Layout, data: Observations, first_day: int, end_day: int, start: Mapping[str, float]
    ) -> None:
        self.layout, self.days, self._tally = layout, end_day - first_day, data.tally
        self.system = System(model, data.population, layout.starts, {first_day: start})
        self.lower, self.upper = layout.lower, layout.upper
        observed = np.array([data.series.columns[name][first_day:end_day] for name in model.fits])
        self.weights = np.isfinite(observed) * np.array([data.weights.get(name, 1.0) for name in model.fits])[:, None]
        self.observed = np.nan_to_num(observed)
        parts = [names_in(model.observes[name]) for name in model.fits]
        self._parts = np.array([[name in part for name in model.compartments] for part in parts])

    @property
    def _typical(self) -> Array | float:
        return _TYPICAL_RATE

    def run(self, batch: Array) -> Array:
        self._tally.evaluations += batch.shape[1]
        return self.system.run(self.layout.values(batch), batch.shape[1], self.days, SEARCH)

    def residuals(self, batch: Array) -> Array:
        """Give them as [series × day, lane], with 0 on a day that has no observation."""
        return _residuals(self.run(batch), self._parts, self.observed, self.weights)

    def costs(self, batch: Array) -> Array:
        """Give each lane's sum of squares. One that overflows is infinite, and so loses to any other."""
        return self.in_pieces(lambda some: _squares(self.residuals(some)), batch)

    def in_pieces(self, of_lanes: Callable[[Array], Array], batch: Array) -> Array:
        """Work out one number for each lane, for as many lanes at a time as memory allows."""
        found = [of_lanes(np.ascontiguousarray(batch[:, some])) for some in self.pieces_of(batch.shape[1])]
        return found[0] if len(found) == 1 else np.concatenate(found)

    def pieces_of(self, lanes: int) -> Iterator[slice]:
        return pieces(lanes, 1, self._lanes_at_once)

    @cached_property
    def _lanes_at_once(self) -> int:
        """Give as many as fit a piece, in whole blocks of the lanes that share the integrator's steps."""
        lanes = max(PIECE_VALUES // self._values_in_a_lane, _LEAST_LANES)
        return lanes // BLOCK * BLOCK or lanes

    @property
    def _values_in_a_lane(self) -> int:
        return self.system.values_in_a_run(self.days)

    def linearise(self, x: Array) -> tuple[Array, Array]:
        """Give the residuals and their Jacobian, by one-sided differences.

        Each batch has `x` too, to share its steps.
        """
        size = np.minimum(self.difference * np.maximum(np.abs(x), self._typical), (self.upper - self.lower) / 2)
        step = np.where(x + size > self.upper, -size, size)
        if len(x) < self._lanes_at_once:
            return self._slopes(x, step, 0)
        residuals = self.residuals(x[:, None].copy())[:, 0]
        jacobian = np.empty((len(residuals), len(x)))
        for some in pieces(len(x), 1, self._lanes_at_once - 1):
            _, jacobian[:, some] = self._slopes(x, step[some], some.start)
        return residuals, jacobian

    def _slopes(self, x: Array, step: Array, first: int) -> tuple[Array, Array]:
        """Give the residuals, and their slopes in the parameters from the `first` on, of which each has a step."""
        pulse()
        batch = np.repeat(x[:, None], len(step) + 1, axis=1)
        lanes = np.arange(len(step))
        batch[first + lanes, lanes] += step  # the last lane stays at x
        return _differences(self.residuals(batch), step)


@compiled
def _residuals(states: Array, parts: Mask, observed: Array, weights: Array) -> Array:
    series, days = observed.shape
    out = np.empty((series * days, states.shape[2]))
    for s in range(series):
        for day in range(days):
            row, weight = out[s * days + day], weights[s, day]
            offset = -weight * observed[s, day]
            for lane in range(len(row)):
                row[lane] = offset
            for compartment in range(len(states)):
                if parts[s, compartment]:
                    state = states[compartment, day]
                    for lane in range(len(row)):
                        row[lane] += weight * state[lane]
    return out


@compiled
def _squares(residuals: Array) -> Array:
    total = np.zeros(residuals.shape[1])
    for row in residuals:
        for lane in range(len(total)):
            total[lane] += row[lane] * row[lane]
    for lane in range(len(total)):
        if np.isnan(total[lane]):
            total[lane] = np.inf
    return total


@compiled
def _differences(residuals: Array, step: Array) -> tuple[Array, Array]:
    base, jacobian = np.empty(len(residuals)), np.empty((len(residuals), len(step)))
    inverse = np.empty(len(step))
    for k in range(len(step)):
        inverse[k] = 1.0 / step[k]
    for i in range(len(residuals)):
        row, slopes = residuals[i], jacobian[i]
        here = base[i] = row[len(step)]
        for k in range(len(step)):
            slopes[k] = (row[k] - here) * inverse[k]
    return base, jacobian
