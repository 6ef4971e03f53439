"""Refusing, where JSON enters, the values that JSON can spell but that cannot be stored or sent back."""

import json
import math
import re
from typing import Any

from epifit.support.errors import InputError

_SURROGATE = re.compile("[\ud800-\udfff]")


def check_values(body: bytes) -> None:
    try:
        document = json.loads(body, parse_int=lambda digits: int(digits[:30]))
    except (ValueError, RecursionError):
        return  # the route says where it stops being JSON
    _check(document, ())


def _check(value: Any, path: tuple[str, ...]) -> None:
    if isinstance(value, dict):
        for key, inner in value.items():
            _check(key, path)
            _check(inner, (*path, key))
    elif isinstance(value, list):
        for number, inner in enumerate(value):
            _check(inner, (*path, str(number)))
    elif fault := _fault(value):
        raise InputError(".".join(path)[:200] or "body", *fault)


def _fault(value: Any) -> tuple[str, str] | None:
    if isinstance(value, str) and _SURROGATE.search(value):
        return "The text has half of a surrogate pair, so it is not Unicode.", "Send whole characters."
    if isinstance(value, int) and abs(value) >= 2**63:
        return "The whole number does not fit in 64 bits.", "Use a smaller one."
    if isinstance(value, float) and not math.isfinite(value):
        return "The number is not finite.", "Use a finite one."
    return None
