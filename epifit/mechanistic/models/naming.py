"""This module checks that each name in a model's document means one thing, there and in its results."""

import re

from epifit.data.io.names import check_name
from epifit.mechanistic.engine.parser import FUNCTIONS
from epifit.mechanistic.models.declaration import SCALE
from epifit.mechanistic.models.document import ModelDocument
from epifit.support.errors import InputError, quote, unknown

OVERDISPERSION_NAME = "overdispersion"

_RESERVED = frozenset({"N", "t", "met", "date", "chain", "draw", "rt", "rt_lower", "rt_upper", SCALE, *FUNCTIONS})


def check_names(document: ModelDocument) -> None:
    kinds = _declared(document)
    _check_series(document, kinds)
    _check_columns(document)
    for position, flow in enumerate(document.flows):
        for end, compartment in (("from", flow.source), ("to", flow.to)):
            if compartment is not None and compartment not in document.compartments:
                raise unknown(f"flows.{position}.{end}", "compartment", compartment, document.compartments)
        if flow.source == flow.to and not (flow.source is None and flow.name):
            raise InputError(f"flows.{position}", "It leads nowhere.", "Give it a from, a to, or two that differ.")
    for compartment in document.initial.keys() - document.compartments:
        raise unknown(f"initial.{compartment}", "compartment", compartment, document.compartments)
    for series in (series for series in document.fits if series not in document.observes):
        raise unknown("fits", "series in observes called", series, document.observes)
    for series in document.likelihood.keys() if isinstance(document.likelihood, dict) else ():
        if series.partition(".")[0] not in document.observes:
            raise unknown(f"likelihood.{series}", "series in observes called", series, document.observes)


def check_overdispersion(document: ModelDocument) -> None:
    """A parameter of that name is the negative binomial's φ. It can be given bounds or a prior, and no other use."""
    formulas = [
        *(flow.rate for flow in document.flows),
        *document.initial.values(),
        *document.observes.values(),
        *document.formulas.values(),
    ]
    used = any(re.search(rf"\b{OVERDISPERSION_NAME}\b", formula) for formula in formulas)
    field = _declared(document).get(OVERDISPERSION_NAME)
    if field and (used or field != "parameters"):
        cause = f"{quote(OVERDISPERSION_NAME)} is the noise of the reports under negative_binomial, and nothing else."
        raise InputError(field, cause, "Use another name.")


def _declared(document: ModelDocument) -> dict[str, str]:
    """Give each name, with the field that declares it."""
    parts = {
        "compartments": document.compartments,
        "parameters": list(document.parameters),
        "flows": list(dict.fromkeys(flow.name for flow in document.flows if flow.name)),
        "derived": list(document.derived),
        "formulas": list(document.formulas),
        "inputs": document.inputs,
    }
    seen: dict[str, str] = {}
    for field, names in parts.items():
        for name in names:
            if name in seen:
                raise InputError(field, f"{quote(name)} is already among the {seen[name]}.", "Use another name.")
            if name in _RESERVED and (field, name) != ("derived", "rt"):
                raise InputError(field, f"{quote(name)} has a meaning of its own.", "Use another name.")
            seen[name] = field
    return seen


def _check_series(document: ModelDocument, declared: dict[str, str]) -> None:
    for series, formula in document.observes.items():
        field, other = f"observes.{series}", declared.get(series, "flows")
        check_name(series, field)
        if series == "date":
            raise InputError(field, "'date' is the first column of every table.", "Use another name.")
        if other not in ("flows", "formulas") and not (other == "compartments" and formula.strip() == series):
            raise InputError(field, f"{quote(series)} is already among the {other}.", "Rename that one.")


def _check_columns(document: ModelDocument) -> None:
    """A trajectory has a column for each of these, and makes further ones from their names."""
    varying = [name for name, parameter in document.parameters.items() if parameter.interval_days]
    shown = {"compartments": document.compartments, "parameters": varying, "derived": list(document.derived)}
    columns = [*document.observes, *(name for names in shown.values() for name in names)]
    made = {f"{name}_{edge}": f"the interval of {name}" for name in columns for edge in ("lower", "upper")}
    made |= {f"observed_{name}": f"the reports of {name}" for name in columns}
    for field, names in shown.items():
        for name in (name for name in names if name in made):
            raise InputError(field, f"{quote(name)} is the column that holds {made[name]}.", "Use another name.")
