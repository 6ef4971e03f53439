"""Reading a formula into a tree. It accepts numbers, known names, + - * / **, and seven functions."""

import math
import re
from collections.abc import Callable, Collection, Mapping
from functools import cache
from typing import Any, NoReturn

from epifit.engine.expressions import Node, name, number
from epifit.support.errors import InputError, quote, suggest

FUNCTIONS = {"exp": 1, "log": 1, "sqrt": 1, "sin": 1, "cos": 1, "min": 2, "max": 2}
MOST_CHARACTERS, MOST_DEPTH = 1000, 20

_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)|(?P<name>[^\W\d]\w*)|(?P<mark>\*\*|\S)|$)"
)
_HINTS = {"^": "Write a power as **.", ".": "Only a number can have a point.", "=": "Give only the right-hand side."}
_ALLOWED = f"A formula has numbers, names, + - * / **, brackets, and {', '.join(FUNCTIONS)}."

Expression = str | Node  # a built-in model gives text


def parse(
    text: str, known: Collection[str] | None = None, field: str = "formula", meeting: Collection[str] = ()
) -> Node:
    """`meeting` has the compartments that `met` can take."""
    if len(text) > MOST_CHARACTERS:
        raise InputError(
            field, f"The formula is over {MOST_CHARACTERS:,} characters long.", "Shorten it.", "limit_exceeded"
        )
    return _Parser(text, known, field, meeting).whole()


class _Parser:
    def __init__(self, text: str, known: Collection[str] | None, field: str, meeting: Collection[str]) -> None:
        self._text, self._known, self._field, self._meeting = text, known, field, meeting
        self._end = self._depth = 0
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
        """From left to right. A run of one operator is one node, so that its length adds no depth."""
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
        if self._known is not None and token not in self._known:
            self._fail(f"{quote(token)} is not a name that can be used here.", suggest(token, self._known), at)
        return name(token)

    def _call(self, function: str, at: int) -> Node:
        if function not in FUNCTIONS and not (function == "met" and self._meeting):
            remedy = "It needs groups and contacts, and belongs in a rate." if function == "met" else _ALLOWED
            self._fail(f"there is no function {quote(function)} here.", remedy, at)
        parts = [self._deeper(self._sum)]
        while self._take(","):
            parts.append(self._deeper(self._sum))
        if (len(parts) > 1) != (FUNCTIONS.get(function, 1) > 1):
            self._fail(
                f"{function} has {len(parts)} argument(s).",
                f"Give it {'two or more' if len(parts) == 1 else 'one'}.",
                at,
            )
        if function == "met" and (
            not parts[0].names & set(self._meeting) or any(node.op == "met" for node in parts[0].walk())
        ):
            self._fail("met takes a formula in compartments, with no other met.", "Write it as in met(I).", at)
        return self._closed(Node(function, tuple(parts)))


@cache
def _built_in(text: str) -> Node:
    return parse(text)


def tree_of(expression: Expression) -> Node:
    return _built_in(expression) if isinstance(expression, str) else expression


def evaluate(expression: Expression, names: Mapping[str, Any]) -> Any:
    return tree_of(expression).value(names)


def names_in(*expressions: Expression) -> frozenset[str]:
    return frozenset().union(*(tree_of(each).names for each in expressions))
