"""Every variant of a model is fitted, and the one with the lowest BIC is kept."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from epifit.mechanistic.dynamics.system import System
from epifit.mechanistic.dynamics.trajectory import Columns
from epifit.mechanistic.inference.layout import Layout
from epifit.mechanistic.inference.problem import Observations, Optimum, Problem
from epifit.mechanistic.models.declaration import Model
from epifit.mechanistic.models.options import Options
from epifit.mechanistic.schemas import Candidate, FitQuality, ParameterInterval
from epifit.support.errors import InputError
from epifit.support.progress import Progress

Intervals = dict[tuple[str, int], ParameterInterval]  # by parameter, and the day from which its value holds


@dataclass(frozen=True)
class Variant:
    """It is one combination of options, as a model and its parameters."""

    options: Options
    model: Model
    layout: Layout


@dataclass(frozen=True)
class Piece:
    """It is one solved problem. It settles the values that start before `until`, and later pieces settle the rest."""

    problem: Problem
    optimum: Optimum
    until: float = float("inf")

    @property
    def layout(self) -> Layout:
        return self.problem.layout.at(self.optimum.x)


@dataclass(frozen=True)
class Fit:
    system: System
    layout: Layout
    pieces: Sequence[Piece]
    phase_one: dict[str, float] | None = None

    @property
    def converged(self) -> bool:
        return all(piece.optimum.converged for piece in self.pieces)


@dataclass(frozen=True)
class Choice:
    """It is a variant that has been fitted."""

    options: Options
    fit: Fit
    quality: FitQuality
    columns: Columns


class Unfitted(Exception):
    """A variant has no usable fit. Its message says why."""


class Fitter(Protocol):
    """It is one way to fit the variants of a calibration: by a paper's own procedure, or by a likelihood."""

    data: Observations

    def attempt(self, variant: Variant, days: int, progress: Progress) -> Choice:
        """Fit a variant, with a trajectory of `days` days. Raises Unfitted."""

    def refusal(self, cause: str) -> InputError:
        """Give the error for when no variant can be fitted."""


def select(
    fitter: Fitter, variants: Sequence[Variant], days: int, progress: Progress
) -> tuple[Choice, list[Candidate]]:
    """Give the best variant, and every variant's score."""
    best, lowest = None, np.inf
    candidates = []
    for number, variant in enumerate(variants):
        stage = f"fitting candidate {number + 1} of {len(variants)}" if len(variants) > 1 else "fitting"
        try:
            choice = fitter.attempt(variant, days, progress.share(number, len(variants), stage))
        except Unfitted as failure:
            candidates.append(unfitted_candidate(variant.options, str(failure)))
            continue
        bic = choice.quality.bic
        assert bic is not None
        candidates.append(Candidate(options=variant.options.model_dump(mode="json"), bic=bic, delta_bic=None))
        if best is None or bic < lowest:
            best, lowest = choice, bic
    if best is None:
        raise fitter.refusal(str(candidates[0].error))
    for candidate in candidates:
        if candidate.bic is not None:
            candidate.delta_bic = candidate.bic - lowest
    best.quality.evaluations = fitter.data.tally.evaluations
    return best, candidates


def unfitted_candidate(options: Options, cause: str) -> Candidate:
    return Candidate(options=options.model_dump(mode="json"), bic=None, delta_bic=None, error=cause)
