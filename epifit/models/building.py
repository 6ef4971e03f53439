"""From a document to a declaration: its names checked, its formulas read, and its groups written out."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from epifit.data.periods import WEEK
from epifit.engine.expressions import Node, joined, name, number
from epifit.engine.flows import Formula
from epifit.engine.parser import parse
from epifit.models.declaration import SCALE, Model, Parameter, Setting
from epifit.models.document import ModelDocument, ParameterDocument
from epifit.models.naming import check_names
from epifit.models.options import Options
from epifit.models.priors import LARGEST_VALUE
from epifit.support.errors import InputError
from epifit.support.limits import Limits

_DEEPEST_DERIVED = 100  # levels of a formula with the others written into it; each costs frames of Python's stack
_WEEKLY_STEP = 0.1  # the default step_sd for intervals of a week. It grows as the root of their length
_DEFAULT_DAYS = 3653  # that are fitted
_ANY = (-LARGEST_VALUE, LARGEST_VALUE)
_SHARES_OFF = 1e-3  # by which the groups' shares can miss 1
_BOUND_FACTOR = 10  # on a fixed value, for the bound that it has if a request frees it
_GUESS_SHARE = 0.2  # of the range, for a parameter with no value and no prior
# A state in which no rate is 0 by chance, and the larger compartment with which a rate is tried again.
_PROBE_PEOPLE, _PROBE_MORE_PEOPLE, _PROBE_DAY, _PROBE_VALUE = 1e3, 1.01e3, 0.37, 0.1


def build(label: str, document: ModelDocument, limits: Limits) -> Model:
    text = document.model_dump_json()
    limits.check("max_model_bytes", len(text), "body", "bytes of a model")
    limits.check("max_groups", len(document.groups), "groups", "groups")
    copies = max(len(document.groups), 1)
    limits.check("max_compartments", len(document.compartments) * copies, "compartments", "compartments in all groups")
    return _built(label, text, limits.max_model_terms)


@lru_cache(maxsize=64)
def _built(label: str, text: str, most_terms: int) -> Model:
    document = ModelDocument.model_validate_json(text)
    check_names(document)
    builder = _Builder(document, Limits(max_model_terms=most_terms))
    builder.check_groups()
    return builder.model(label)


def outline(label: str, document: ModelDocument) -> Model:
    """A stored model as far as describing it needs. It is not checked again, and has no formulas to run."""
    return _Builder(document, Limits()).outline(label)


def with_intervals(model: Model, _: Options, setting: Setting) -> Model:
    """A value for each interval from the first day. A last one of under half the length joins the one before."""
    for parameter in model.parameters:
        if days := parameter.interval_days:
            starts = range(0, max(setting.days - 1 - days // 2, 1), days)
            model = model.changing(
                parameter.name, dated=dict.fromkeys(starts, float(parameter.guess) if parameter.fixed else None)
            )
    return model


class _Builder:
    def __init__(self, document: ModelDocument, limits: Limits) -> None:
        self.document, self._limits, self._terms = document, limits, 0
        self.groups: list[str | None] = [*document.groups] or [None]
        self.flows = list(dict.fromkeys(flow.name for flow in document.flows if flow.name))
        self.by_group = {key for key, each in document.parameters.items() if isinstance(each.value, dict)}

    def check_groups(self) -> None:
        groups, contacts = self.document.groups, self.document.contacts
        if groups and abs(sum(groups.values()) - 1) > _SHARES_OFF:
            raise InputError("groups", f"The shares add up to {sum(groups.values()):g}.", "Make them add up to 1.")
        if contacts is not None and (
            not groups or len(contacts) != len(groups) or any(len(row) != len(groups) for row in contacts)
        ):
            raise InputError(
                "contacts", f"There are {len(groups)} groups.", "Give a row for each, with a number for each."
            )
        for key in self.by_group:
            value = self.document.parameters[key].value
            if not groups or (isinstance(value, dict) and value.keys() != groups.keys()):
                raise InputError(
                    f"parameters.{key}.value",
                    "Its groups are not the model's.",
                    "Give one number, or one for each group.",
                )

    def _read(self, text: str, field: str, known: Collection[str], meets: bool = False) -> Node:
        meeting = self.document.compartments if meets and self.document.contacts else ()
        return parse(text, [*known, *self.document.parameters, "N"], field, meeting)

    def _counted(self, tree: Node, field: str) -> Node:
        for _ in tree.walk():
            self._terms += 1
            self._limits.check("max_model_terms", self._terms, field, "terms in the formulas, with groups written out,")
        return tree

    def _share(self, group: str | None) -> float:
        return 1.0 if group is None else self.document.groups[group] / sum(self.document.groups.values())

    def _within(self, tree: Node, group: str | None, whole_population: bool = False) -> Node:
        """As it holds in one group."""
        if group is None:
            return tree
        own = {key: name(f"{key}.{group}") for key in (*self.document.compartments, *self.flows, *self.by_group)}
        own |= {} if whole_population else {"N": Node("*", (number(self._share(group)), name("N")))}

        def rule(node: Node) -> Node | None:
            if node.op != "met":
                return own.get(node.leaf) if node.op == "name" else None
            row = (self.document.contacts or [])[self.groups.index(group)]
            met = (
                Node("*", (number(count / self._share(other)), self._within(node.parts[0], other)))
                for count, other in zip(row, self.groups, strict=True)
            )
            return Node("/", (joined("+", *met), name("N")))

        return tree.rewritten(rule)

    def _parts(self, key: str) -> list[str]:
        return [key if group is None else f"{key}.{group}" for group in self.groups]

    def _overall(self, tree: Node) -> Node:
        """Of the totals, or where it has a value that differs by group, the sum over the groups."""
        if tree.names & self.by_group:
            return joined("+", *(self._within(tree, group) for group in self.groups))
        return tree.substituted(
            {key: joined("+", *map(name, self._parts(key))) for key in (*self.document.compartments, *self.flows)}
        )

    def _formulas(self, counted: Collection[str]) -> Iterator[Formula]:
        for position, flow in enumerate(self.document.flows):
            rate = self._read(flow.rate, field := f"flows.{position}.rate", [*self.document.compartments, "t"], True)
            for number_, group in enumerate(self.groups):
                source, target, counter = (
                    key and self._parts(key)[number_] for key in (flow.source, flow.to, flow.name)
                )
                own = self._counted(self._within(rate, group), field)
                yield Formula(source, target, own, counter if counter in counted else None)

    def _given_initial(self) -> dict[str, Node]:
        document = self.document
        known = [series for series in document.observes if series not in document.compartments]
        return {key: self._read(text, f"initial.{key}", known) for key, text in document.initial.items()}

    def _initial(self) -> dict[str, Node]:
        given, first = self._given_initial(), self.document.compartments[0]
        given.setdefault(first, joined("-", name("N"), *given.values()))
        return {
            part: self._counted(Node("*", (number(self._share(group)), self._within(tree, group, True))), "initial")
            for key, tree in given.items()
            for part, group in zip(self._parts(key), self.groups, strict=True)
        }

    def _derived(self) -> dict[str, Node]:
        read: dict[str, Node] = {}
        found: dict[str, Node] = {}
        for key, text in self.document.derived.items():
            tree = self._read(text, field := f"derived.{key}", [*self.document.compartments, "t", *read])
            read[key] = tree = tree.substituted(read)
            if tree.depth > _DEEPEST_DERIVED:
                cause = f"With the derived values that it uses written out, it is over {_DEEPEST_DERIVED} levels deep."
                raise InputError(field, cause, "Make the chain of derived values shorter.", "limit_exceeded")
            self._counted(tree, field)
            if tree.names & self.by_group and tree.names.isdisjoint(self.document.compartments):
                found |= {f"{key}.{group}": self._within(tree, group) for group in self.groups}
            else:
                found[key] = self._counted(self._overall(tree), field)
        return found

    def _parameters(self) -> Iterator[Parameter]:
        for key, given in self.document.parameters.items():
            values = (
                {f"{key}.{group}": value for group, value in given.value.items()}
                if isinstance(given.value, dict)
                else {key: given.value}
            )
            yield from (_parameter(label, given, value) for label, value in values.items())

    def outline(self, label: str) -> Model:
        document = self.document
        given = self._given_initial()
        return Model(
            name=label,
            summary=document.summary or "A user's model",
            example={},
            compartments=tuple(part for key in document.compartments for part in self._parts(key)),
            flows=(),
            general=True,
            parameters=tuple(self._parameters()),
            initial={key: self._within(tree, self.groups[0], True) for key, tree in given.items()},
            observes=dict(document.observes),
            fits=tuple(document.observes),
            reproduction=None,
            specialise=with_intervals,
            default_days=_DEFAULT_DAYS,
            likelihood=document.likelihood,
            draws=document.draws,
            document=document,
        )

    def model(self, label: str) -> Model:
        document, levels = self.document, [*self.document.compartments, "t"]
        observes = {
            series: self._counted(
                self._overall(self._read(text, f"observes.{series}", [*levels, *self.flows])), "observes"
            )
            for series, text in document.observes.items()
        }
        counters = tuple(
            part
            for key in self.flows
            for part in self._parts(key)
            if any(part in tree.names for tree in observes.values())
        )
        derived = self._derived()
        model = replace(
            self.outline(label),
            formulas=tuple(self._formulas(counters)),
            counters=counters,
            initial=self._initial(),
            observes=observes,
            totals={key: self._overall(name(key)) for key in document.compartments if document.groups},
            derived=derived,
            reproduction=derived.get("rt"),
        )
        return _with_transmission(model)


def _parameter(label: str, given: ParameterDocument, value: float | None) -> Parameter:
    far = _BOUND_FACTOR * (value or 0)
    lower = min(0, far) if given.min is None else given.min
    upper = max(1, far) if given.max is None else given.max
    estimate = given.prior.mean if given.prior else lower + _GUESS_SHARE * (upper - lower)
    guess = estimate if value is None else value
    weeks = (given.interval_days or WEEK) / WEEK
    step = given.step_sd or _WEEKLY_STEP * float(np.sqrt(weeks))
    return Parameter(
        label,
        given.meaning or "",
        (lower, upper),
        guess,
        fixed=value is not None,
        limits=_ANY,
        prior=given.prior,
        interval_days=given.interval_days,
        step_sd=step,
    )


def _with_transmission(model: Model) -> Model:
    """A flow transmits if it takes people from a compartment at a rate that rises with another's size."""
    point = {parameter.name: float(parameter.guess) or _PROBE_VALUE for parameter in model.parameters}
    point |= dict.fromkeys(model.compartments, _PROBE_PEOPLE)
    point |= {"N": _PROBE_PEOPLE * len(model.compartments), "t": _PROBE_DAY}

    def drivers(flow: Formula) -> tuple[str, ...]:
        if not (flow.source and flow.target):
            return ()
        others = sorted(flow.rate.names.intersection(model.compartments) - {flow.source})
        with np.errstate(all="ignore"):
            usual = flow.rate.value(point)
            return tuple(each for each in others if flow.rate.value({**point, each: _PROBE_MORE_PEOPLE}) > usual)

    flows: list[Formula] = []
    for first in range(0, len(model.formulas), model.groups):  # a flow keeps one shape in all groups
        alike = [replace(flow, infectious=drivers(flow)) for flow in model.formulas[first : first + model.groups]]
        transmits = any(flow.infectious for flow in alike)
        flows += [replace(flow, rate=Node("*", (name(SCALE), flow.rate))) if transmits else flow for flow in alike]
    return replace(model, formulas=tuple(flows))
