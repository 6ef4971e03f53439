"""Compartments and the flows between them. A rate is an expression in the model's parameters."""

from dataclasses import dataclass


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


Flow = Transition | Infection | Birth | Death


@dataclass(frozen=True)
class Network:
    """All that the integrator knows of a model. A discrete one advances in whole days."""

    compartments: tuple[str, ...]
    flows: tuple[Flow, ...]
    discrete: bool = False
