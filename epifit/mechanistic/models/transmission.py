"""This module finds which of a document's flows transmit, for Rt and for scenarios."""

from dataclasses import replace
from typing import Any

import numpy as np

from epifit.mechanistic.engine.expressions import Node, name
from epifit.mechanistic.engine.flows import Formula
from epifit.mechanistic.models.declaration import SCALE, Model

# A state in which no rate is 0 by chance, and the larger compartment with which a rate is tried again.
_PROBE_PEOPLE, _PROBE_MORE_PEOPLE, _PROBE_DAY, _PROBE_VALUE = 1e3, 1.01e3, 0.37, 0.1
_PROBE_SWITCH = 0.43  # so that neither it nor its opposite is 0
_PROBE_INPUTS = np.array([0.43, 1.7, 27, 430])  # a rate may be 0 or negative outside its input's own range


def with_transmission(model: Model) -> Model:
    """A flow transmits if it takes people from a compartment at a rate that rises with another's size."""
    point: dict[str, Any] = {parameter.name: float(parameter.guess) or _PROBE_VALUE for parameter in model.parameters}
    point |= dict.fromkeys(model.compartments, _PROBE_PEOPLE)
    point |= dict.fromkeys(model.switches, _PROBE_SWITCH) | dict.fromkeys(model.inputs, _PROBE_INPUTS)
    point |= {"N": _PROBE_PEOPLE * len(model.compartments), "t": _PROBE_DAY}

    def drivers(flow: Formula) -> tuple[str, ...]:
        if not (flow.source and flow.target):
            return ()
        others = sorted(flow.rate.names.intersection(model.compartments) - {flow.source})
        with np.errstate(all="ignore"):
            usual = flow.rate.value(point)
            rises = {each: flow.rate.value({**point, each: _PROBE_MORE_PEOPLE}) > usual for each in others}
        is_possible = usual >= 0 if np.ndim(usual) else True
        return tuple(each for each in others if np.any(rises[each] & is_possible))

    flows: list[Formula] = []
    for first in range(0, len(model.formulas), model.groups):  # a flow keeps one shape in all groups
        alike = [replace(flow, infectious=drivers(flow)) for flow in model.formulas[first : first + model.groups]]
        transmits = any(flow.infectious for flow in alike)
        flows += [replace(flow, rate=Node("*", (name(SCALE), flow.rate))) if transmits else flow for flow in alike]
    return replace(model, formulas=tuple(flows))
