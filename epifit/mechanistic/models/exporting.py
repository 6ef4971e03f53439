"""This module writes a built-in model as a document, for a user to start from."""

from typing import Any

from epifit.mechanistic.engine.flows import Birth, Death, Infection, Transition
from epifit.mechanistic.engine.forcing import Seasonal
from epifit.mechanistic.engine.parser import names_in
from epifit.mechanistic.models.catalogue.seasonality import SEASONALITY, seasonal
from epifit.mechanistic.models.declaration import Model
from epifit.mechanistic.models.document import ModelDocument


def document_of(model: Model) -> ModelDocument | None:
    """Give None where the model needs what the form lacks: a forcing, whole days, or a fit in phases."""
    if (
        model.document
        or model.discrete
        or model.specialise not in (None, seasonal)
        or not isinstance(model.forcing, Seasonal)
    ):
        return model.document
    everyone = " + ".join(model.compartments)
    alive = f"({everyone})" if any(isinstance(flow, Birth | Death) for flow in model.flows) else "N"
    flows: list[dict[str, Any]] = []
    for flow in model.flows:
        if isinstance(flow, Birth):
            flows.append({"to": flow.target, "rate": f"{flow.rate} * {alive}" if flow.per_capita else flow.rate})
        elif isinstance(flow, Death):
            flows.append({"from": flow.source, "rate": flow.rate})
        elif isinstance(flow, Infection | Transition):
            contact = f" * {flow.infectious} / {alive}" if isinstance(flow, Infection) else ""
            flows.append({"from": flow.source, "to": flow.target, "rate": flow.rate + contact})
    observes = dict(model.observes)
    parameters = {
        each.name: {"min": each.bounds[0], "max": each.bounds[1], "meaning": each.meaning}
        | {"guess" if model.fits else "value": each.guess}
        for each in model.parameters
        if each is not SEASONALITY
    }
    initial = {key: each for key, each in model.initial.items() if names_in(each) <= {*observes, *parameters}}
    fields: dict[str, Any] = {
        "compartments": model.compartments,
        "flows": flows,
        "parameters": parameters,
        "observes": observes,
    }
    if model.fits:
        fields |= {"fits": model.fits, "window_days": model.default_days, "adapts": True}
    if model.reproduction and "s" not in names_in(model.reproduction):  # as its paper has it, with nobody immune
        fields["derived"] = {"rt": model.reproduction}
    return ModelDocument.model_validate(fields | {"summary": model.summary, "initial": initial or {"I": "1"}})
