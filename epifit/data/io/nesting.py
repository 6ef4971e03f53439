"""This module measures JSON before it is parsed."""

import re

import numpy as np

from epifit.support.limits import Limits

_WRAPPERS = 2  # the list of rows, and an object around it
_SPARE_BRACKETS = 100
_ESCAPE = re.compile(rb"\\.", re.DOTALL)
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))


def check_nesting(document: bytes, limits: Limits, field: str) -> None:
    """Refuse a document that is nested too deep, or that holds more arrays and objects than a file may have rows."""
    marks = np.frombuffer(_ESCAPE.sub(b"", document).translate(None, _NOT_STRUCTURE), np.uint8)
    quotes = marks == ord('"')
    brackets = marks[~(np.logical_xor.accumulate(quotes) | quotes)]
    opens = (brackets == ord("[")) | (brackets == ord("{"))
    most_brackets = 2 * limits.max_rows + _SPARE_BRACKETS  # a document with more is refused for its size
    steps = np.where(opens[:most_brackets], np.int8(1), np.int8(-1))
    depth = np.cumsum(steps, dtype=np.int32).max(initial=0)
    limits.check("max_json_depth", int(depth), field, "levels of nesting")
    limits.check("max_rows", int(opens.sum()) - _WRAPPERS, field, "arrays and objects")
