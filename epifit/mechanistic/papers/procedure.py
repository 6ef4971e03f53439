"""A paper fits phase 1 if the model has one, and then all the days, at once or a few intervals at a time."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from epifit.mechanistic.dynamics.system import System
from epifit.mechanistic.dynamics.trajectory import trajectory
from epifit.mechanistic.inference.fit import Choice, Fit, Piece, Unfitted, Variant
from epifit.mechanistic.inference.layout import Layout
from epifit.mechanistic.inference.optimisers.search import Search
from epifit.mechanistic.inference.problem import Observations, Problem
from epifit.mechanistic.inference.quality import fit_quality
from epifit.mechanistic.models.catalogue.adaptive_seird import AdaptiveOptions
from epifit.mechanistic.models.declaration import Model
from epifit.mechanistic.papers.adaptive import fit_adaptively
from epifit.mechanistic.papers.moving_window import WINDOW, fit_in_windows, retries
from epifit.mechanistic.papers.phase_one import estimates, fit_phase_one, started_from
from epifit.mechanistic.schemas import Optimizer
from epifit.support.errors import InputError
from epifit.support.progress import Progress
from epifit.support.streams import Stream

MOST_AT_ONCE = 100  # parameters; with more, only windows are fitted

_PHASE_ONE_SHARE = 0.1  # of the progress
_OVERFLOW = "Its trajectory overflows, or changes too fast to follow."


class PaperFitter:
    """It fits the variants of one calibration. Each gets the numbers that it would get if asked for alone."""

    def __init__(self, data: Observations, optimizer: Optimizer, seed: int, given: frozenset[str]) -> None:
        """`given` names the parameters that the user has set."""
        self.data, self._optimizer, self._seed, self._given = data, optimizer, seed, given
        self._openings: dict[Hashable, Piece] = {}

    def attempt(self, variant: Variant, days: int, progress: Progress) -> Choice:
        fit = self.fit(variant, progress)
        columns = trajectory(fit.system, fit.layout.current, days)
        if not all(np.isfinite(columns[name]).all() for name in variant.model.compartments):
            raise Unfitted(_OVERFLOW)
        reported = {name: self.data.series.columns[name] for name in variant.model.fits}
        quality = fit_quality(columns, reported, len(fit.layout.x), fit.converged, with_bic=True)
        if quality.bic is None or not np.isfinite(quality.bic):
            raise Unfitted(_OVERFLOW)
        return Choice(variant.options, fit, quality, columns)

    def refusal(self, cause: str) -> InputError:
        return InputError("parameters", f"No candidate could be fitted. {cause}", "Use smaller rates.", "fit_failed")

    def fit(self, variant: Variant, progress: Progress) -> Fit:
        model, search = variant.model, Search.seeded(self._optimizer, self._seed, Stream.FIT)
        if not model.phase_one_days:
            return self._all_days(model, variant.layout, search, progress)
        opening = self._phase_one(variant, progress.part(0, _PHASE_ONE_SHARE))
        rest = progress.part(_PHASE_ONE_SHARE, 1)
        if isinstance(variant.options, AdaptiveOptions):
            return fit_adaptively(model, variant.options, variant.layout, self.data, opening, search, rest)
        found = estimates(opening)
        return replace(self._all_days(model, started_from(variant.layout, found), search, rest), phase_one=found)

    def _phase_one(self, variant: Variant, progress: Progress) -> Piece:
        """It depends on neither the forcing nor the intervals, so a whole grid shares one."""
        model = variant.model
        key = model.phase_one_days, tuple(model.initial.values())
        if key not in self._openings:
            search = Search.seeded(self._optimizer, self._seed, Stream.PHASE_ONE)
            self._openings[key] = fit_phase_one(model, variant.layout, self.data, search, progress, self._given)
        return self._openings[key]

    def _all_days(self, model: Model, layout: Layout, search: Search, progress: Progress) -> Fit:
        data, intervals = self.data, len(model.interval_starts)
        first_state = data.restart(model, 0)
        if intervals > WINDOW and len(layout.x) > MOST_AT_ONCE:
            layout, pieces = fit_in_windows(model, layout, data, search, progress)
            return Fit(System(model, data.population, layout.starts, {0: first_state}), layout, pieces)
        problem = Problem(model, layout, data, 0, data.series.days, first_state)
        starts = retries(model, layout)
        if intervals == 1:
            declared = starts[1:] if model.phase_one_days else []
            starts = declared + search.scattered(problem)
        elif intervals > WINDOW and len(starts) == 1:  # with no other start declared, the windows give a good one
            rough, _ = fit_in_windows(model, layout, data, search, progress.part(0, 0.5))
            starts, progress = [rough.x], progress.part(0.5, 1)
        piece = Piece(problem, search(problem, starts, progress))
        return Fit(problem.system, piece.layout, [piece])
