"""A large run's results are stored without their empty parts and null indicators, which are a third of their size."""

from typing import Any

from epifit.schemas.results import Indicators

_KNOWN = "known_indicators"  # in place of `indicators`, which also marks a result as compacted
# What is left out where it has this value. Stored results rely on these, so none can change or go.
_EMPTY: dict[str, Any] = {
    "parameters": {},
    "parameter_intervals": {},
    "intervals": [],
    "knots": [],
    "derived": {},
    "sampling": None,
    "phase_one": None,
    "candidates": [],
    "holdout": {},
}


def compacted(result: dict[str, Any]) -> dict[str, Any]:
    kept = {name: part for name, part in result.items() if name not in _EMPTY or part != _EMPTY[name]}
    indicators = kept.pop("indicators")
    return kept | {_KNOWN: {name: value for name, value in indicators.items() if value is not None}}


def as_served(stored: Any) -> Any:
    """Any job's result. One that was not compacted is as it was stored."""
    if not stored or _KNOWN not in stored:
        return stored
    result = _EMPTY | stored
    known = result.pop(_KNOWN)
    return result | {"indicators": dict.fromkeys(Indicators.model_fields) | known}
