"""This module holds formulas as trees, and their value for arrays. No formula is ever run as Python."""

import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": np.divide, "**": np.power, "neg": operator.neg,
    "exp": np.exp, "log": np.log, "sqrt": np.sqrt, "sin": np.sin, "cos": np.cos, "min": np.minimum, "max": np.maximum,
}  # fmt: skip


@dataclass(frozen=True)
class Node:
    """It is an operation on its parts, or a leaf: a `number` or a `name`.

    Binary operations take any number of parts.
    """

    op: str
    parts: tuple["Node", ...] = ()
    leaf: Any = None

    def walk(self) -> Iterator["Node"]:
        yield self
        for part in self.parts:
            yield from part.walk()

    def calls(self, function: str) -> list["Node"]:
        """Give each use of that function in it."""
        return [node for node in self.walk() if node.op == function]

    @cached_property
    def names(self) -> frozenset[str]:
        return frozenset([self.leaf]) if self.op == "name" else frozenset().union(*(part.names for part in self.parts))

    @cached_property
    def delays(self) -> list["Node"]:
        return self.calls("delay")

    @cached_property
    def depth(self) -> int:
        return 1 + max((part.depth for part in self.parts), default=0)

    def rewritten(self, rule: Callable[["Node"], "Node | None"]) -> "Node":
        """Give the tree with each node for which the rule gives another replaced, from the top down."""
        return rule(self) or (Node(self.op, tuple(part.rewritten(rule) for part in self.parts)) if self.parts else self)

    def substituted(self, formulas: Mapping[str, "Node"]) -> "Node":
        return self.rewritten(lambda node: formulas.get(node.leaf) if node.op == "name" else None)

    @cached_property
    def value(self) -> Callable[[Mapping[Any, Any]], Any]:
        if self.op == "number":
            constant = np.float64(self.leaf)
            return lambda _: constant
        if self.op == "name":
            return operator.itemgetter(self.leaf)
        if self.op == "delay":  # it needs a run's past, so the caller works it out, and gives it under the node itself
            return operator.itemgetter(self)
        apply, (first, *rest) = OPERATIONS[self.op], (part.value for part in self.parts)
        if not rest:
            return lambda names: apply(first(names))
        if len(rest) == 1:
            return lambda names: apply(first(names), rest[0](names))
        return lambda names: reduce(apply, (part(names) for part in rest), first(names))


def number(value: float) -> Node:
    return Node("number", leaf=float(value))


def name(text: str) -> Node:
    return Node("name", leaf=text)


def joined(op: str, *parts: Node) -> Node:
    return parts[0] if len(parts) == 1 else Node(op, parts)
