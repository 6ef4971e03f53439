"""This module fits one interval at a time, each as long as the last one's error allows and restarted from the data."""

from dataclasses import replace

import numpy as np

from epifit.mechanistic.dynamics.system import System
from epifit.mechanistic.inference.fit import Fit, Piece
from epifit.mechanistic.inference.layout import Layout
from epifit.mechanistic.inference.optimisers.search import Search
from epifit.mechanistic.inference.problem import Observations, Problem
from epifit.mechanistic.models.catalogue.adaptive_seird import AdaptiveOptions
from epifit.mechanistic.models.declaration import Model
from epifit.mechanistic.papers.moving_window import carried, retries
from epifit.mechanistic.papers.phase_one import estimates
from epifit.support.progress import Progress


def fit_adaptively(
    model: Model,
    options: AdaptiveOptions,
    layout: Layout,
    data: Observations,
    opening: Piece,
    search: Search,
    progress: Progress,
) -> Fit:
    """`opening` is phase 1, whose days are the first interval of the result."""
    assert model.phase_one_days
    series = data.series
    complete = np.flatnonzero(np.all([np.isfinite(series.columns[name]) for name in model.starts_from], axis=0))
    varying = [parameter.name for parameter in model.parameters if parameter.per_interval]
    pieces, restarts = [opening], {0: data.restart(model, 0)}
    last, length = int(complete[-1]), options.medium_days

    def next_complete(day: int) -> int:
        return int(complete[np.searchsorted(complete, min(day, last))])

    day = next_complete(model.phase_one_days - 1)
    while day < last:
        end = next_complete(day + length)
        end = last if last - end < options.short_days else end
        slots, _ = carried(pieces[-1], day)
        for name in varying:
            fresh = replace(layout.slots[name], starts=np.array([day]))
            slots[name] = fresh if pieces[-1] is opening and name == "rho" else fresh.starting_at(slots[name].value)
        restarts[day] = data.restart(model, day)
        problem = Problem(model, Layout(slots), data, day, end + 1, restarts[day])
        optimum = search(problem, retries(model, problem.layout), progress.part(day / last, end / last))
        pieces.append(Piece(problem, optimum))
        active = problem.run(optimum.x[:, None])[model.compartments.index("I"), 1:, 0]
        mean_error = float(np.nanmean(series.columns["active"][day + 1 : end + 1] - active))
        day, length = end, options.next_length(mean_error)
    restarts[last] = data.restart(model, last)
    whole = _joined([piece.layout for piece in pieces], varying)
    model = replace(model, interval_starts=tuple(whole.starts["rho"].tolist()))
    return Fit(System(model, data.population, whole.starts, restarts), whole, pieces, estimates(opening))


def _joined(layouts: list[Layout], varying: list[str]) -> Layout:
    """Give the first piece, with every interval's value of the `varying` parameters."""
    slots = dict(layouts[0].slots)
    for name in varying:
        intervals = [layout.slots[name] for layout in layouts]
        slots[name] = replace(
            slots[name],
            starts=np.concatenate([interval.starts for interval in intervals]),
            value=np.concatenate([interval.value for interval in intervals]),
            free=np.concatenate([interval.free for interval in intervals]),
        )
    return Layout(slots)
