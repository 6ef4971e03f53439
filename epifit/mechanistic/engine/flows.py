"""This module holds compartments and the flows between them. A rate is an expression in the model's parameters."""

from dataclasses import dataclass
from functools import cached_property

from epifit.mechanistic.engine.expressions import Node, name


@dataclass(frozen=True)
class Transition:
    """rate × source people a day move to the target."""

    source: str
    target: str
    rate: str


@dataclass(frozen=True)
class Infection:
    """rate × forcing(t) × source × infectious / N people a day move to the target."""

    source: str
    target: str
    rate: str
    infectious: str


@dataclass(frozen=True)
class Birth:
    """rate people a day enter the target, or rate × N when it is per capita."""

    target: str
    rate: str
    per_capita: bool = True


@dataclass(frozen=True)
class Death:
    """rate × source people a day leave the population."""

    source: str
    rate: str


@dataclass(frozen=True, eq=False)
class Formula:
    """rate × source people a day move, or rate people with no source. The rate can use compartments and time."""

    source: str | None
    target: str | None
    rate: Node
    counter: str | None = None  # adds up what it moves
    infectious: tuple[str, ...] = ()  # the compartments that drive it, if it transmits

    @cached_property
    def flux(self) -> Node:
        return Node("*", (self.rate, name(self.source))) if self.source else self.rate


Flow = Transition | Infection | Birth | Death


@dataclass(frozen=True)
class Network:
    """It holds all that the integrator knows of a model. A discrete one advances in whole days."""

    compartments: tuple[str, ...]
    flows: tuple[Flow, ...]
    discrete: bool = False
