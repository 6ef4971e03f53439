"""This module reads a formula into a tree. It accepts numbers, known names, + - * / **, and a few functions."""

import math
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from typing import Any, NoReturn

from epifit.mechanistic.engine.expressions import Node, name, number
from epifit.support.errors import InputError, quote, suggest

FUNCTIONS = {"exp": 1, "log": 1, "sqrt": 1, "sin": 1, "cos": 1, "min": 2, "max": 2}
MOST_CHARACTERS, MOST_DEPTH = 1000, 20

_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)|(?P<name>[^\W\d]\w*)|"
    r"""(?P<text>'[^']*'|"[^"]*")|(?P<mark>\*\*|\S)|$)"""
)
_HINTS = {"^": "Write a power as **.", ".": "Only a number can have a point.", "=": "Give only the right-hand side."}
_ALLOWED = f"A formula has numbers, names, + - * / **, brackets, {', '.join(FUNCTIONS)} and after."
_CONSTANTS = {"pi": math.pi}
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_SWITCH = re.compile(rf"after\('({_DATE.pattern})'\)")
_OUT_OF_PLACE = {
    "met": "It needs groups and contacts, and belongs in a rate.",
    "delay": "It belongs in observes, and takes a flow that has a name.",
}
_DELAY_ARGUMENTS = 3

Expression = str | Node  # a built-in model gives text


@dataclass(frozen=True)
class Scope:
    """It holds what a formula can use where it stands."""

    names: Collection[str] | None = None  # with None, any
    parts: Mapping[str, str] = field(default_factory=dict)  # named formulas, which are written into it
    meeting: Collection[str] = ()  # the compartments that `met` can take
    flows: Collection[str] = ()  # those that `delay` can take
    steady: Collection[str] = ()  # the names that a delay's mean and sd can use


def parse(text: str, scope: Scope | None = None, field: str = "formula") -> Node:
    """A switch, `after(date)`, becomes a name of that form, whose value the timeline gives."""
    if len(text) > MOST_CHARACTERS:
        raise InputError(
            field, f"The formula is over {MOST_CHARACTERS:,} characters long.", "Shorten it.", "limit_exceeded"
        )
    return _Parser(text, scope or Scope(), field).whole()


def switch_date(label: str) -> date | None:
    """Give the date of a name that stands for `after(date)`."""
    match = _SWITCH.fullmatch(label)
    return date.fromisoformat(match[1]) if match else None


class _Parser:
    def __init__(self, text: str, scope: Scope, field: str, within: tuple[str, ...] = ()) -> None:
        """`within` has the named parts that are being written out around this text."""
        self._text, self._scope, self._field, self._within = text, scope, field, within
        self._end = self._depth = 0
        self._characters = len(text)  # of the whole formula, with the parts that were met so far written out
        self._advance()

    def _advance(self) -> None:
        match = _TOKEN.match(self._text, self._end)
        assert match
        self._kind, self._token = match.lastgroup, match[match.lastgroup] if match.lastgroup else ""
        self._start, self._end = match.end() - len(self._token), match.end()

    def _fail(self, cause: str, remedy: str, at: int | None = None) -> NoReturn:
        position = (self._start if at is None else at) + 1
        raise InputError(self._field, f"At character {position} of {quote(self._text)}: {cause}", remedy, "bad_formula")

    def _unexpected(self, wanted: str) -> NoReturn:
        found = f"{quote(self._token)} stands" if self._token else "the formula ends"
        self._fail(f"{found} where {wanted} is expected.", _HINTS.get(self._token, _ALLOWED))

    def _take(self, *marks: str) -> str | None:
        if self._kind != "mark" or (token := self._token) not in marks:
            return None
        self._advance()
        return token

    def whole(self) -> Node:
        tree = self._sum()
        if self._kind:
            self._unexpected("an operator such as *")
        return tree

    def _chain(self, operand: Callable[[], Node], *marks: str) -> Node:
        """Read the operations from left to right.

        A run of one operator is one node, so that its length adds no depth.
        """
        tree, last, turns = operand(), None, 0
        while mark := self._take(*marks):
            turns += mark != last
            tree, last = Node(mark, (*(tree.parts if mark == last else (tree,)), self._deeper(operand, turns))), mark
        return tree

    def _sum(self) -> Node:
        return self._chain(lambda: self._chain(self._signed, "*", "/"), "+", "-")

    def _deeper(self, read: Callable[[], Node], levels: int = 1) -> Node:
        self._depth += levels
        if self._depth > MOST_DEPTH:
            self._fail(f"the formula is nested over {MOST_DEPTH} deep.", "Write it more flatly.")
        tree = read()
        self._depth -= levels
        return tree

    def _signed(self) -> Node:
        if sign := self._take("-", "+"):
            inner = self._deeper(self._signed)
            return Node("neg", (inner,)) if sign == "-" else inner
        base = self._atom()
        return Node("**", (base, self._deeper(self._signed))) if self._take("**") else base

    def _closed(self, tree: Node) -> Node:
        if not self._take(")"):
            self._unexpected("an operator or )")
        return tree

    def _atom(self) -> Node:
        kind, token, at = self._kind, self._token, self._start
        if self._take("("):
            return self._closed(self._deeper(self._sum))
        if kind not in ("number", "name"):
            self._unexpected("a number or a name")
        self._advance()
        if kind == "number":
            if not math.isfinite(float(token)):
                self._fail("the number is too large.", "Use a smaller one.", at)
            return number(float(token))
        if self._take("("):
            return self._call(token, at)
        return self._named(token, at)

    def _named(self, token: str, at: int) -> Node:
        """A model's own name comes before a constant's."""
        known, parts = self._scope.names, self._scope.parts
        if token in parts:
            return self._deeper(lambda: self._written_out(token, at))
        if known is None or token in known:
            return name(token)
        if token not in _CONSTANTS:
            self._fail(f"{quote(token)} is not a name that can be used here.", suggest(token, [*known, *parts]), at)
        return number(_CONSTANTS[token])

    def _written_out(self, part: str, at: int) -> Node:
        if part in self._within:
            circle = " → ".join([*self._within[self._within.index(part) :], part])
            self._fail(f"{quote(part)} is defined by itself: {circle}.", "Break that circle.", at)
        text = self._scope.parts[part]
        self._characters += max(len(f"({text})") - len(part), 0)
        if self._characters > MOST_CHARACTERS:
            cause = f"With its named parts written out, the formula is over {MOST_CHARACTERS:,} characters long."
            raise InputError(self._field, cause, "Shorten it, or use a part fewer times.", "limit_exceeded")
        inner = _Parser(text, self._scope, self._field, (*self._within, part))
        inner._depth, inner._characters = self._depth, self._characters
        tree = inner.whole()
        self._characters = inner._characters
        return tree

    def _call(self, function: str, at: int) -> Node:
        if function == "after":
            return self._closed(self._switch())
        usable = {"met": self._scope.meeting, "delay": self._scope.flows}
        if function not in FUNCTIONS and not usable.get(function):
            self._fail(f"there is no function {quote(function)} here.", _OUT_OF_PLACE.get(function, _ALLOWED), at)
        parts = [self._deeper(self._sum)]
        while self._take(","):
            parts.append(self._deeper(self._sum))
        if function == "delay":
            self._check_delay(parts, at)
        elif (len(parts) > 1) != (FUNCTIONS.get(function, 1) > 1):
            self._fail(
                f"{function} has {len(parts)} argument(s).",
                f"Give it {'two or more' if len(parts) == 1 else 'one'}.",
                at,
            )
        if function == "met" and (parts[0].names.isdisjoint(self._scope.meeting) or parts[0].calls("met")):
            self._fail("met takes a formula in compartments, with no other met.", "Write it as in met(I).", at)
        return self._closed(Node(function, tuple(parts)))

    def _switch(self) -> Node:
        written = self._token[1:-1]
        try:
            day = date.fromisoformat(written) if self._kind == "text" and _DATE.fullmatch(written) else None
        except ValueError:
            day = None
        if day is None:
            self._fail("after takes a date in quotes.", "Write it as in after('2025-03-01').")
        self._advance()
        return name(f"after('{day}')")

    def _check_delay(self, parts: list[Node], at: int) -> None:
        example = "Write it as in delay(onset, mean, sd)."
        if len(parts) != _DELAY_ARGUMENTS:
            self._fail(f"delay has {len(parts)} argument(s).", example, at)
        moved, mean, sd = parts
        if moved.names.isdisjoint(self._scope.flows) or moved.delays:
            self._fail("delay takes a formula in named flows, with no other delay.", example, at)
        for varying in sorted((mean.names | sd.names) - set(self._scope.steady)):
            cause = f"a delay's mean and sd cannot change in time, as {quote(varying)} does."
            self._fail(cause, "Use numbers, or parameters that have one value.", at)


@cache
def _built_in(text: str) -> Node:
    return parse(text)


def tree_of(expression: Expression) -> Node:
    return _built_in(expression) if isinstance(expression, str) else expression


def evaluate(expression: Expression, names: Mapping[str, Any]) -> Any:
    return tree_of(expression).value(names)


def names_in(*expressions: Expression) -> frozenset[str]:
    return frozenset().union(*(tree_of(each).names for each in expressions))
