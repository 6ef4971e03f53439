"""From a candidate to its fit: phase 1 if it has one, then all its days, at once or a few intervals at a time."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from epifit.dynamics.system import System
from epifit.fitting.fit import Fit, Piece
from epifit.fitting.layout import Layout
from epifit.fitting.optimisers.search import Search
from epifit.fitting.papers.adaptive import fit_adaptively
from epifit.fitting.papers.moving_window import WINDOW, fit_in_windows, retries
from epifit.fitting.papers.phase_one import estimates, fit_phase_one, started_from
from epifit.fitting.problem import Observations, Problem
from epifit.models.catalogue.adaptive_seird import AdaptiveOptions
from epifit.models.declaration import Model
from epifit.models.options import Options
from epifit.schemas.requests import Optimizer
from epifit.support.progress import Progress

MOST_AT_ONCE = 100  # parameters; with more, only windows are fitted


@dataclass(frozen=True)
class Variant:
    """One combination of options, as a model and its parameters."""

    options: Options
    model: Model
    layout: Layout


class Fitter:
    """Fits the variants of one calibration. Each gets the numbers that it would get if asked for alone."""

    def __init__(self, data: Observations, optimizer: Optimizer, seed: int, given: frozenset[str]) -> None:
        self.data, self._optimizer, self._seed, self._given = data, optimizer, seed, given
        self._openings: dict[Hashable, Piece] = {}

    def fit(self, variant: Variant, progress: Progress) -> Fit:
        model, layout, data = variant.model, variant.layout, self.data
        search, found = self._search(2), None
        if model.phase_one_days:
            opening = self._phase_one(variant, progress.part(0, 0.1))
            progress = progress.part(0.1, 1)
            if isinstance(variant.options, AdaptiveOptions):
                return fit_adaptively(model, variant.options, layout, data, opening, search, progress)
            found = estimates(opening)
            layout = started_from(layout, found)
        start = data.restart(model, 0)
        problem = Problem(model, layout, data, 0, data.series.days, start)
        intervals = len(model.interval_starts)
        starts = retries(model, layout) if intervals > 1 or model.phase_one_days else []
        if intervals > WINDOW and (len(layout.x) > MOST_AT_ONCE or len(starts) == 1):
            alone = len(layout.x) > MOST_AT_ONCE
            layout, pieces = fit_in_windows(model, layout, data, search, progress.part(0, 1 if alone else 0.5))
            if alone:
                return Fit(System(model, data.population, layout.starts, {0: start}), layout, pieces, found)
            starts, progress = [layout.x], progress.part(0.5, 1)
        if intervals == 1:
            starts = starts[1:] + search.scattered(problem)
        piece = Piece(problem, search(problem, starts, progress))
        return Fit(problem.system, piece.layout, [piece], found)

    def _search(self, phase: int) -> Search:
        return Search(self._optimizer, np.random.default_rng([self._seed, phase]))

    def _phase_one(self, variant: Variant, progress: Progress) -> Piece:
        """It depends on neither the forcing nor the intervals, so a whole grid shares one."""
        model = variant.model
        key = model.phase_one_days, tuple(model.initial.values())
        if key not in self._openings:
            self._openings[key] = fit_phase_one(
                model, variant.layout, self.data, self._search(1), progress, self._given
            )
        return self._openings[key]
