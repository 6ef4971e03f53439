"""Phase 1 fits constant rates on the first days, as a start for the whole fit."""

from dataclasses import replace

import numpy as np

from epifit.mechanistic.engine.forcing import Seasonal
from epifit.mechanistic.inference.fit import Piece
from epifit.mechanistic.inference.layout import Layout
from epifit.mechanistic.inference.optimisers.search import Search
from epifit.mechanistic.inference.problem import Observations, Problem
from epifit.mechanistic.models.declaration import Model
from epifit.support.progress import Progress


def fit_phase_one(
    model: Model, layout: Layout, data: Observations, search: Search, progress: Progress, given: frozenset[str]
) -> Piece:
    """`given` names the parameters that the user has set, which stay fixed or free as they are."""
    assert model.phase_one_days
    slots = {name: each.rows(slice(1)) for name, each in layout.slots.items()}
    slots["rho"] = replace(slots["rho"].held(), value=np.zeros(1))
    for parameter in model.parameters:
        if parameter.from_phase_one and parameter.name not in given:
            slots[parameter.name] = replace(slots[parameter.name], free=np.ones(1, bool))
    constant = replace(model, forcing=Seasonal())
    problem = Problem(constant, Layout(slots), data, 0, model.phase_one_days, data.restart(model, 0))
    return Piece(problem, search(problem, search.scattered(problem), progress))


def estimates(piece: Piece) -> dict[str, float]:
    return {name: float(value) for (name, _), value in zip(piece.problem.layout.labels, piece.optimum.x, strict=True)}


def started_from(layout: Layout, found: dict[str, float]) -> Layout:
    """Give the layout with phase 1's estimates as its start, or as its value where a parameter is held."""
    for name, value in found.items():
        slots = layout.slots[name]
        layout = layout.changing(name, replace(slots, value=np.full(len(slots.starts), value)))
    return layout
