"""The small formulas in model declarations. They are written in this package, and never come from a request."""

from collections.abc import Mapping
from functools import cache
from types import CodeType
from typing import Any

import numpy as np

_FUNCTIONS = {"__builtins__": {}, "exp": np.exp, "log": np.log, "maximum": np.maximum, "minimum": np.minimum}


@cache
def _code(expression: str) -> CodeType:
    return compile(expression, "<model>", "eval")


def evaluate(expression: str, names: Mapping[str, Any]) -> Any:
    return eval(_code(expression), _FUNCTIONS, names)


def names_in(*expressions: str) -> frozenset[str]:
    return frozenset(name for text in expressions for name in _code(text).co_names) - _FUNCTIONS.keys()
