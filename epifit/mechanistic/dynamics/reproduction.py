"""The reproduction number of any model follows from its next-generation matrix (Diekmann and others, 1990).

Among the infected compartments, F holds the slopes of new infections and V those of every other flow.
R is the spectral radius of F V⁻¹, with the other compartments as they stand.
"""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from epifit.mechanistic.engine.flows import Formula
from epifit.mechanistic.engine.formulas import FormulaNetwork
from epifit.support.arrays import Array
from epifit.support.pieces import pieces

_STEP_SHARE, _STEP_PEOPLE = 1e-4, 1e-3  # of a finite difference in a compartment
_MATRICES_AT_ONCE = 4  # of that size, while one point's is worked out
_PIECE_VALUES = 2_000_000  # smaller than most, since all the draws' trajectories are in memory meanwhile


@lru_cache(maxsize=64)
def infected(network: FormulaNetwork) -> tuple[str, ...]:
    """Give the compartments on the way from a new infection to a compartment that infects."""
    links = [
        (origin, flow.target)
        for flow in network.flows
        if flow.target and not flow.infectious
        for origin in ([flow.source] if flow.source else flow.rate.names.intersection(network.compartments))
    ]
    entered = {flow.target for flow in network.flows if flow.infectious and flow.target}
    infecting = {each for flow in network.flows for each in flow.infectious}
    exposed = {flow.source for flow in network.flows if flow.infectious}
    for _ in network.compartments:
        entered |= {target for origin, target in links if origin in entered and target not in exposed}
        infecting |= {origin for origin, target in links if target in infecting and origin not in exposed}
    return tuple(each for each in network.compartments if each in entered and each in infecting)


@lru_cache(maxsize=64)
def populations(network: FormulaNetwork) -> dict[str, str]:
    """Give, for each compartment, the first of those that flows join it to. Hosts and vectors are two populations."""
    first = {name: name for name in network.compartments}
    for flow in (flow for flow in network.flows if flow.source and flow.target):
        assert flow.source and flow.target
        kept, other = sorted((first[flow.source], first[flow.target]), key=network.compartments.index)
        first = {name: kept if own == other else own for name, own in first.items()}
    return first


def next_generation(network: FormulaNetwork, named: Mapping[str, Any]) -> Array | None:
    """`named` has the compartments and all else that a rate can use, as arrays that broadcast together."""
    if not infected(network):
        return None
    return from_matrices(network, named, lambda _, matrices: spectral_radius(matrices))


def from_matrices(
    network: FormulaNetwork, named: Mapping[str, Any], figure: Callable[[list[str], Array], Array]
) -> Array:
    """Work out a figure of each point's next-generation matrix, for as many points at a time as memory allows."""
    shape = np.broadcast_shapes(*map(np.shape, named.values()))
    used = frozenset(infected(network)).union(*(flow.flux.names for flow in network.flows))
    found = np.empty(shape)
    values_each = _MATRICES_AT_ONCE * len(infected(network)) ** 2 + len(used) + len(network.flows)
    for some in pieces(found.size, values_each, _PIECE_VALUES):
        own = {name: _at(named[name], shape, some) for name in used}
        found.flat[some] = figure(*_next_generation_matrix(network, own, some.stop - some.start))
    return found


def _at(values: Any, shape: tuple[int, ...], points: slice) -> Any:
    return np.broadcast_to(values, shape).flat[points] if np.size(values) > 1 else np.ravel(values)[0]


def spectral_radius(matrix: Array) -> Array:
    """Take the spectral radius over the last two axes. It is NaN where an entry is."""
    if matrix.shape[-1] <= 1:
        return np.abs(matrix.sum(axis=(-1, -2)))
    known = np.isfinite(matrix)
    radius = np.abs(np.linalg.eigvals(np.where(known, matrix, 0))).max(axis=-1)
    return np.where(known.all(axis=(-1, -2)), radius, np.nan)


def _next_generation_matrix(network: FormulaNetwork, named: Mapping[str, Any], points: int) -> tuple[list[str], Array]:
    """Give the compartments that infections enter, and as [point, i, j] how many of the ith one of the jth causes."""
    cells = infected(network)
    new, moves = np.zeros((2, points, len(cells), len(cells)))
    for flow in (flow for flow in network.flows if flow.source in cells or flow.target in cells):
        flux = flow.flux.value(named)
        for column in (k for k, cell in enumerate(cells) if cell in flow.flux.names):
            slope = _slope(flow, flux, cells[column], named)
            if flow.target in cells:
                (new if flow.infectious else moves)[..., cells.index(flow.target), column] += (
                    slope if flow.infectious else -slope
                )
            if flow.source in cells:
                moves[..., cells.index(flow.source), column] += slope
    if len(cells) == 1:
        return list(cells), new / moves
    usable = np.isfinite(new + moves).all(axis=(-1, -2)) & (np.linalg.det(np.nan_to_num(moves)) != 0)
    moves[~usable], new[~usable] = np.eye(len(cells)), 0
    entered = {flow.target for flow in network.flows if flow.infectious}
    rows = [row for row, cell in enumerate(cells) if cell in entered]
    transposed = np.linalg.solve(moves.swapaxes(-1, -2), new.swapaxes(-1, -2)[..., rows])[..., rows, :]
    return [cells[row] for row in rows], np.where(usable[..., None, None], transposed.swapaxes(-1, -2), np.nan)


def _slope(flow: Formula, flux: Array, cell: str, named: Mapping[str, Any]) -> Array:
    step = _STEP_SHARE * np.abs(named[cell]) + _STEP_PEOPLE
    return (flow.flux.value({**named, cell: named[cell] + step}) - flux) / step
