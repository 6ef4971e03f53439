"""A fitted candidate."""

from collections.abc import Sequence
from dataclasses import dataclass

from epifit.dynamics.system import System
from epifit.fitting.layout import Layout
from epifit.fitting.problem import Optimum, Problem


@dataclass(frozen=True)
class Piece:
    """One solved problem. It settles the values that start before `until`, and later pieces settle the rest."""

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
