"""These are what a model's file declares. Validation, the catalogue and the docs' tables all come from it."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any, Literal

from epifit.data.kinds import TOTAL_OF
from epifit.data.series import RegionData, TimeSeries
from epifit.mechanistic.engine.expressions import Node
from epifit.mechanistic.engine.flows import Flow, Formula, Network
from epifit.mechanistic.engine.forcing import Forcing, Seasonal
from epifit.mechanistic.engine.formulas import FormulaNetwork, network_of
from epifit.mechanistic.engine.parser import Expression, names_in, tree_of
from epifit.mechanistic.models.document import Likelihood, Likelihoods, ModelDocument
from epifit.mechanistic.models.options import Options
from epifit.mechanistic.models.priors import LARGEST_VALUE, Prior
from epifit.support.arrays import Array

Method = Literal["least_squares", "differential_evolution", "simulated_annealing"]

SCALE = "transmission_scale"  # a factor on every infection, which scenarios add to the parameters

FRACTION = (0.0, 1.0)
RATE = (0.0, 100.0)
PEOPLE = (0.0, 1e12)
ANY_VALUE = (-LARGEST_VALUE, LARGEST_VALUE)


@dataclass(frozen=True)
class Parameter:
    name: str
    meaning: str
    bounds: tuple[float, float]
    guess: float | Array  # where a fit starts, or the value if it is fixed
    fixed: bool = False
    per_interval: bool = False
    from_phase_one: bool = False  # estimated in phase 1, then held
    retries: tuple[float, ...] = ()  # further starts, for an objective with local minima
    limits: tuple[float, float] = RATE  # what users' own bounds and values must lie within
    dated: Mapping[int, float | None] | None = None  # values by day; None is estimated
    prior: Prior | None = None
    interval_days: int | None = None  # it has a value for each, tied to the last by a random walk
    step_sd: float = 0.0
    is_driver: bool = False  # its values come from the data or the calendar, and no result lists it


@dataclass(frozen=True)
class Setting:
    """It holds what a model is about to be run on. A simulation has no series."""

    start: date
    days: int
    population: float
    series: RegionData | None
    mentioned: frozenset[str]  # the parameters that the request names
    history: RegionData | None = None  # all the data up to the last fitted day, in the model's own names


@dataclass(frozen=True, eq=False)
class Depletion:
    """The reports set a transmission rate times the susceptible share, which is about 1 − immune / share reported."""

    rate: str
    share: str
    immune: Array  # reports for each person, in each of the rate's intervals


@dataclass(frozen=True, eq=False)
class Observing:
    """It says how one series is reported."""

    distribution: Likelihood
    spread: str | None  # the parameter that sets the distribution's width. Least squares has none
    days: int  # that a report usually covers
    trials: TimeSeries | None = None  # of a binomial


@dataclass(frozen=True, kw_only=True)
class Model:
    """It is a compartmental model.

    `initial` gives compartments from the first day's observations and the parameters, and S is the rest.
    `reproduction` can also use t, and s for the susceptible share; its `beta` includes the forcing.
    A model from a document has `formulas` in place of `flows`, and its `initial` gives every compartment.
    `specialise` returns the model as it stands for one choice of options and one setting.
    """

    name: str
    summary: str
    example: Mapping[str, Any]
    options: type[Options] = Options
    source: str | None = None
    compartments: tuple[str, ...]
    flows: tuple[Flow, ...]
    parameters: tuple[Parameter, ...]
    observes: Mapping[str, Expression]  # by series
    reproduction: Expression | None  # with none, it comes from the next-generation matrix
    fits: tuple[str, ...] = ()  # none, for a model that can only be simulated
    initial: Mapping[str, Expression] = field(default_factory=dict)
    specialise: Callable[["Model", Any, Setting], "Model"] | None = None
    forcing: Forcing = field(default_factory=Seasonal)
    discrete: bool = False
    optimizer: Method = "least_squares"
    default_days: int = 28
    phase_one_days: int | None = None
    interval_starts: tuple[int, ...] = (0,)
    inflection: str | None = None  # the day on which new cases peak, where it has a closed form
    formulas: tuple[Formula, ...] = ()
    counters: tuple[str, ...] = ()  # the named flows that it observes
    totals: Mapping[str, Node] = field(default_factory=dict)  # of each compartment over the groups
    derived: Mapping[str, Node] = field(default_factory=dict)
    by_group: Mapping[str, Node] = field(default_factory=dict)  # each group's part of a series, as `new_cases.old`
    inputs: tuple[str, ...] = ()  # the data's series that its formulas read
    switches: tuple[str, ...] = ()  # the names that stand for `after(date)`
    observing: Mapping[str, Observing] = field(default_factory=dict)  # by series, in a fit by a likelihood
    document: ModelDocument | None = None
    likelihood: Likelihoods = "normal"
    draws: int = 0
    general: bool = False  # it is fitted by its likelihood, and not by its paper's procedure
    adapts: bool = True  # to the series that the data have, as `adapting.py` says
    by_week: bool = False  # daily counts are fitted by their weekly sums
    depletion: Depletion | None = None  # where it is known, which lets the sampler follow the posterior's ridge

    @cached_property
    def network(self) -> Network:
        return Network(self.compartments, self.flows, self.discrete)

    @cached_property
    def formula_network(self) -> FormulaNetwork:
        return network_of(self.compartments, self.formulas, self.counters, self.groups)

    @property
    def groups(self) -> int:
        return max(len(self.document.groups), 1) if self.document else 1

    @cached_property
    def cells(self) -> tuple[str, ...]:
        """Give the rows of its state."""
        return (*self.compartments, *self.counters)

    @property
    def series(self) -> tuple[str, ...]:
        """Give every series that it models."""
        rises = (new for new, total in TOTAL_OF.items() if total in self.observes and self.adapts)
        return tuple(dict.fromkeys((*rises, *self.observes)))

    @cached_property
    def width(self) -> int:
        """Count the numbers that one day of one run takes: its state, and each column that is worked out from that."""
        varying = sum(bool(parameter.interval_days) for parameter in self.parameters)
        return len(self.cells) + len(self.totals) + len(self.series) + len(self.derived) + varying

    @cached_property
    def flowing(self) -> tuple[str, ...]:
        """Give those of its series that add up over a period."""
        return tuple(
            name
            for name in self.series
            if name not in self.observes or names_in(self.observes[name]) & {*self.counters}
        )

    @property
    def starts_from(self) -> frozenset[str]:
        """Give the series that it reads on the first day."""
        given = {"N", *self.inputs, *self.switches, *(parameter.name for parameter in self.parameters)}
        return names_in(*self.initial.values()) - given

    @cached_property
    def drivers(self) -> frozenset[str]:
        """Give the parameters that hold its inputs, its switches and its trials, once it is laid on a timeline."""
        return frozenset(parameter.name for parameter in self.parameters if parameter.is_driver)

    @cached_property
    def reported_drivers(self) -> frozenset[str]:
        """Give the drivers whose value on a date held through that day, and not from then on."""
        return self.drivers.difference(self.switches)

    @property
    def acting(self) -> frozenset[str]:
        """Give the names in its flows' rates."""
        return names_in(*(flow.rate for flow in self.flows), *(flow.rate for flow in self.formulas))

    def parameter(self, name: str) -> Parameter:
        return next(parameter for parameter in self.parameters if parameter.name == name)

    def parts_of(self, name: str) -> list[str]:
        """Give that parameter, or else its value in each group or for each series."""
        names = [parameter.name for parameter in self.parameters if not parameter.is_driver]
        return [name] if name in names else [each for each in names if each.startswith(f"{name}.")]

    def groups_of(self, series: str) -> list[str]:
        """Give its parts, one for each group."""
        return [part for part in self.by_group if part.startswith(f"{series}.")]

    def is_sum_of(self, series: str, others: Collection[str]) -> bool:
        """Say whether they hold all its parts, so that to fit it too would count each report twice."""
        return bool(parts := self.groups_of(series)) and all(part in others for part in parts)

    @property
    def summed_flows(self) -> list[str]:
        """Give the flows that are not fitted themselves, since each of their groups is."""
        return [name for name in self.flowing if self.is_sum_of(name, self.fits)]

    def delays_in(self, series: str) -> list[Node]:
        """A series that follows from a total has none."""
        return tree_of(self.observes[series]).delays if series in self.observes else []

    def observing_groups(self, names: Collection[str]) -> "Model":
        """Give the model with those of the groups' parts among its series."""
        parts = {name: tree for name, tree in self.by_group.items() if name in names}
        return replace(self, observes={**self.observes, **parts}, fits=(*self.fits, *parts)) if parts else self

    def changing(self, name: str, **changes: Any) -> "Model":
        """Give the model with one parameter declared differently."""
        parameters = tuple(replace(p, **changes) if p.name == name else p for p in self.parameters)
        return replace(self, parameters=parameters)

    def specialised(self, options: Options, setting: Setting) -> "Model":
        return self.specialise(self, options, setting) if self.specialise else self
