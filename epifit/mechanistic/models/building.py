"""A document becomes a declaration, with its names checked, its formulas read, and its groups written out."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from epifit.data.periods import WEEK
from epifit.mechanistic.engine.expressions import Node, joined, name, number
from epifit.mechanistic.engine.flows import Formula
from epifit.mechanistic.engine.parser import Scope, parse, switch_date
from epifit.mechanistic.models.declaration import ANY_VALUE, Model, Parameter
from epifit.mechanistic.models.document import ModelDocument, ParameterDocument
from epifit.mechanistic.models.naming import check_names
from epifit.mechanistic.models.specialising import USUAL_BOUNDS, specialised
from epifit.mechanistic.models.transmission import with_transmission
from epifit.support.errors import InputError
from epifit.support.limits import Limits

_DEEPEST_DERIVED = 100  # levels of a formula with the others written into it; each costs frames of Python's stack
_WEEKLY_STEP = 0.1  # the default step_sd for intervals of a week. It grows as the root of their length
_DEFAULT_DAYS = 3653  # that are fitted
_SHARES_OFF = 1e-3  # by which the groups' shares can miss 1
_BOUND_FACTOR = 10  # on a fixed value, for the bound that it has if a request frees it
_GUESS_SHARE = 0.2  # of the range, for a parameter with no value and no prior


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
    builder.check_formulas()
    return builder.model(label)


def outline(label: str, document: ModelDocument) -> Model:
    """Build a stored model as far as describing it needs. It is not checked again, and has no formulas to run."""
    return _Builder(document, Limits()).outline(label)


class _Builder:
    def __init__(self, document: ModelDocument, limits: Limits) -> None:
        self.document, self._limits, self._terms = document, limits, 0
        self.groups: list[str | None] = [*document.groups] or [None]
        self.flows = list(dict.fromkeys(flow.name for flow in document.flows if flow.name))
        self.by_group = {
            key for key, each in document.parameters.items() if each.by_group or isinstance(each.value, dict)
        }
        self._switches: set[str] = set()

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
            if not groups and not isinstance(value, dict):
                raise InputError(f"parameters.{key}.by_group", "The model has no groups.", "Give it `groups`.")
            if not groups or (isinstance(value, dict) and value.keys() != groups.keys()):
                raise InputError(
                    f"parameters.{key}.value",
                    "Its groups are not the model's.",
                    "Give one number, or one for each group.",
                )

    def _read(self, text: str, field: str, known: Collection[str], meets: bool = False) -> Node:
        document = self.document
        scope = Scope(
            names=[*known, *document.parameters, *document.inputs, "N"],
            parts=document.formulas,
            meeting=document.compartments if meets and document.contacts else (),
            flows=[flow for flow in self.flows if flow in known],
            steady=["N", *(key for key, each in document.parameters.items() if not each.interval_days)],
        )
        tree = parse(text, scope, field)
        self._switches.update(filter(switch_date, tree.names))
        return tree

    def check_formulas(self) -> None:
        """Check each named part by itself, so that a fault is found where it stands, even in an unused part."""
        document = self.document
        anywhere = [*document.compartments, *self.flows, *document.observes, *document.derived, "t"]
        for key, text in document.formulas.items():
            self._read(text, f"formulas.{key}", anywhere, meets=True)
        self._switches.clear()

    def _counted(self, tree: Node, field: str) -> Node:
        for _ in tree.walk():
            self._terms += 1
            self._limits.check("max_model_terms", self._terms, field, "terms in the formulas, with groups written out,")
        return tree

    def _share(self, group: str | None) -> float:
        return 1.0 if group is None else self.document.groups[group] / sum(self.document.groups.values())

    def _within(self, tree: Node, group: str | None, whole_population: bool = False) -> Node:
        """Give a formula as it holds in one group."""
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
        """Give a formula of the totals, or where it has a value that differs by group, the sum over the groups."""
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
            values: dict[str, float | None]
            if isinstance(given.value, dict):
                values = {f"{key}.{group}": value for group, value in given.value.items()}
            else:
                values = dict.fromkeys(self._parts(key) if given.by_group else [key], given.value)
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
            fits=tuple(dict.fromkeys(document.fits or document.observes)),
            inputs=tuple(document.inputs),
            switches=tuple(sorted(self._switches)),
            reproduction=None,
            specialise=specialised,
            default_days=document.window_days or _DEFAULT_DAYS,
            by_week=document.by_week,
            adapts=document.adapts,
            likelihood=document.likelihood,
            draws=document.draws,
            document=document,
        )

    def model(self, label: str) -> Model:
        document, levels = self.document, [*self.document.compartments, "t"]
        observed = {
            series: self._read(text, f"observes.{series}", [*levels, *self.flows])
            for series, text in document.observes.items()
        }
        observes = {series: self._counted(self._overall(tree), "observes") for series, tree in observed.items()}
        counters = tuple(
            part
            for key in self.flows
            for part in self._parts(key)
            if any(part in tree.names for tree in observes.values())
        )
        derived, formulas = self._derived(), tuple(self._formulas(counters))
        model = replace(
            self.outline(label),
            formulas=formulas,
            counters=counters,
            initial=self._initial(),
            observes=observes,
            by_group={
                f"{series}.{group}": self._within(tree, group)
                for series, tree in observed.items()
                for group in document.groups
            },
            totals={key: self._overall(name(key)) for key in document.compartments if document.groups},
            derived=derived,
            reproduction=derived.get("rt"),
        )
        return with_transmission(model)


def _parameter(label: str, given: ParameterDocument, value: float | None) -> Parameter:
    far = _BOUND_FACTOR * (value or 0)
    lowest, highest = USUAL_BOUNDS[given.from_data] if given.from_data else (min(0, far), max(1, far))
    lower = lowest if given.min is None else given.min
    upper = highest if given.max is None else given.max
    estimate = given.prior.mean if given.prior else lower + _GUESS_SHARE * (upper - lower)
    guess = next(each for each in (value, given.guess, estimate) if each is not None)
    weeks = (given.interval_days or WEEK) / WEEK
    step = given.step_sd or _WEEKLY_STEP * float(np.sqrt(weeks))
    return Parameter(
        label,
        given.meaning or "",
        (lower, upper),
        guess,
        fixed=value is not None,
        limits=ANY_VALUE,
        prior=given.prior,
        interval_days=given.interval_days,
        step_sd=step,
    )
