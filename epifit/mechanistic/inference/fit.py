"""This module holds a candidate, before and after it is fitted."""

from collections.abc import Sequence
from dataclasses import dataclass

from epifit.mechanistic.dynamics.system import System
from epifit.mechanistic.inference.layout import Layout
from epifit.mechanistic.inference.problem import Optimum, Problem
from epifit.mechanistic.models.declaration import Model
from epifit.mechanistic.models.options import Options
from epifit.mechanistic.schemas import ParameterInterval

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
