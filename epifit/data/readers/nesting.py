"""Measuring JSON before it is parsed."""

import re

import numpy as np

from epifit.support.limits import Limits

_ESCAPE = re.compile(rb"\\.", re.DOTALL)
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))


def check_nesting(document: bytes, limits: Limits, field: str) -> None:
    """Refuse a document that is nested too deep, or that holds more arrays and objects than a file may have rows."""
    marks = np.frombuffer(_ESCAPE.sub(b"", document).translate(None, _NOT_STRUCTURE), np.uint8)
    quotes = marks == ord('"')
    brackets = marks[~(np.logical_xor.accumulate(quotes) | quotes)]
    opens = (brackets == ord("[")) | (brackets == ord("{"))
    depth = np.cumsum(opens[: 2 * limits.max_rows + 100].astype(np.int8) * 2 - 1, dtype=np.int32).max(initial=0)
    limits.check("max_json_depth", int(depth), field, "levels of nesting")
    limits.check("max_rows", int(opens.sum()) - 2, field, "arrays and objects")
