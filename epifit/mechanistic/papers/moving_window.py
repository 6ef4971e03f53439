"""This module fits many intervals in time and memory that grow in step with their number.

An interval's parameters cannot affect earlier days, and days far ahead barely bear on them, since
the intervals between can make up any difference. So a few intervals are fitted together, the first
of them are settled, and the window moves on from the state that they reach.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from epifit.mechanistic.engine.forcing import Decay
from epifit.mechanistic.engine.integrator import REPORT
from epifit.mechanistic.inference.fit import Piece
from epifit.mechanistic.inference.layout import Layout, Slots
from epifit.mechanistic.inference.optimisers.search import Search
from epifit.mechanistic.inference.problem import Observations, Problem
from epifit.mechanistic.models.declaration import Model
from epifit.support.arrays import Array
from epifit.support.progress import Progress

WINDOW = 9  # intervals fitted together
STRIDE = 6  # of which this many are settled


def retries(model: Model, layout: Layout) -> list[Array]:
    """Give the layout's own start, then one for each retry that the model declares."""
    others = [
        layout.starting_at(parameter.name, value).x
        for parameter in model.parameters
        if layout.slots[parameter.name].free.any()
        for value in parameter.retries
    ]
    return [layout.x, *others]


def carried(piece: Piece, day: int) -> tuple[dict[str, Slots], dict[str, float]]:
    """Give a piece's single-valued parameters, held, and its compartments, as they stand on a later day."""
    system, layout = piece.problem.system, piece.layout
    held = {name: replace(slots.rows(slice(1)).held(), starts=np.array([day])) for name, slots in layout.slots.items()}
    if isinstance(system.model.forcing, Decay):
        held["beta"] = replace(held["beta"], value=system.transmission(layout.current, np.array([day]))[:, 0])
    state = system.run(layout.current, 1, day - system.first_day + 1, REPORT)[:, -1, 0]
    return held, dict(zip(system.model.compartments, state.tolist(), strict=True))


def fit_in_windows(
    model: Model, layout: Layout, data: Observations, search: Search, progress: Progress
) -> tuple[Layout, list[Piece]]:
    starts = model.interval_starts
    varying = [parameter.name for parameter in model.parameters if parameter.per_interval]
    values = {name: slots.value.copy() for name, slots in layout.slots.items()}
    constants, state = layout.slots, data.restart(model, 0)
    firsts = range(0, max(len(starts) - WINDOW + STRIDE, 1), STRIDE)
    pieces = []
    for number, first in enumerate(firsts):
        rows, last = slice(first, first + WINDOW), first == firsts[-1]
        own: Mapping[str, Slots] = {
            name: replace(layout.slots[name], value=values[name]).rows(rows) for name in varying
        }
        window = Layout({**constants, **own})
        end = data.series.days if last else starts[first + WINDOW] + 1
        problem = Problem(model, window, data, starts[first], end, state)
        optimum = search(problem, retries(model, window), progress.share(number, len(firsts)))
        pieces.append(Piece(problem, optimum) if last else Piece(problem, optimum, starts[first + STRIDE]))
        for name, slots in pieces[-1].layout.slots.items():
            if name in varying or first == 0:
                values[name][rows] = slots.value
        if not last:
            constants, state = carried(pieces[-1], starts[first + STRIDE])
    return Layout({name: replace(slots, value=values[name]) for name, slots in layout.slots.items()}), pieces
