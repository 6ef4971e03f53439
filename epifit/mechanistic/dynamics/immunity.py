"""The herd immunity threshold is the share of the hosts that must be immune for an outbreak not to grow.

It is 1 − 1/T, where T counts the hosts that one host infects, directly or through any other population: the type
reproduction number of Roberts and Heesterbeek (2003). With K the next-generation matrix, split into hosts and others,

    T = the spectral radius of K_hh + K_ho (I − K_oo)⁻¹ K_oh.

With one population T is R0. With a host and a vector it is R0², since R0 counts each half of the cycle.
"""

from functools import partial
from typing import Any

import numpy as np

from epifit.mechanistic.dynamics.batch import basic_reproduction, before_any_infection, lead_flow
from epifit.mechanistic.dynamics.reproduction import from_matrices, infected, populations, spectral_radius
from epifit.mechanistic.dynamics.system import System
from epifit.mechanistic.engine.forcing import Values
from epifit.mechanistic.engine.parser import names_in
from epifit.mechanistic.models.declaration import Model
from epifit.support.arrays import Array, finite


def herd_immunity(system: System, values: Values, lanes: int) -> dict[str, Any]:
    """Give the indicators' threshold, as the median over the lanes, or else the reason why there is none."""
    with np.errstate(all="ignore"):
        infected_by_one = float(np.median(_type_reproduction(system, values, lanes)))
    reason = None
    if infected_by_one == np.inf and _others(system.model):
        others = " and ".join(_others(system.model))
        reason = f"There is none: infection persists in the population of {others}, even if every host is immune."
    threshold = None if finite(infected_by_one) is None else 1 - 1 / max(infected_by_one, 1)
    return {"herd_immunity_threshold": threshold, "herd_immunity_note": reason}


def _type_reproduction(system: System, values: Values, lanes: int) -> Array:
    """Give each lane's type reproduction number.

    It is infinite where the other populations keep the infection going among themselves.
    """
    model = system.model
    if not _others(model):
        return basic_reproduction(system, values, lanes)
    named = before_any_infection(system, values, lanes)
    return from_matrices(model.formula_network, named, partial(_among_hosts, model))


def _among_hosts(model: Model, cells: list[str], matrix: Array) -> Array:
    others = _others(model)
    is_other = np.array([_population(model, cell) in others for cell in cells])
    to_hosts, to_others = matrix[..., ~is_other, :], matrix[..., is_other, :]
    among_others = to_others[..., is_other]
    reservoir = spectral_radius(among_others) >= 1
    fading = np.where(reservoir[..., None, None], 0, among_others)
    through_others = np.linalg.solve(np.eye(is_other.sum()) - fading, to_others[..., ~is_other])
    among_hosts = to_hosts[..., ~is_other] + to_hosts[..., is_other] @ through_others
    return np.where(reservoir, np.inf, spectral_radius(among_hosts))


def _population(model: Model, compartment: str) -> str:
    """Name a population by its first compartment's name. The groups of a model are one population."""
    return populations(model.formula_network)[compartment].partition(".")[0]


def _others(model: Model) -> list[str]:
    """Give the populations that are infected and are not the hosts, whom the leading series counts."""
    cells = infected(model.formula_network) if model.formulas else ()
    entered = {flow.target for flow in model.formulas if flow.infectious}
    taking_part = dict.fromkeys(_population(model, cell) for cell in cells if cell in entered)
    lead = lead_flow(model) or next(iter(model.observes), "")
    observed = names_in(model.observes[lead]) if lead in model.observes else frozenset()
    counted = [flow.source or flow.target for flow in model.formulas if flow.counter in observed]
    counted += observed.intersection(model.compartments) if model.formulas else ()
    hosts = {_population(model, cell) for cell in counted if cell} & taking_part.keys()
    return [name for name in taking_part if name not in (hosts or [min(taking_part, key=_names(model).index)])]


def _names(model: Model) -> list[str]:
    return [name.partition(".")[0] for name in model.compartments]
