"""A large run's results are stored without their empty parts and null indicators, which are a third of their size."""

from typing import Any

from epifit.schemas.results import Indicators

_KNOWN = "known_indicators"  # in place of `indicators`, which also marks a result as compacted
_TREND, _DIRECTIONS = "trend_rows", ("rising", "steady", "falling")  # in place of `trend`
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
    "covariates": {},
}


def compacted(result: dict[str, Any]) -> dict[str, Any]:
    kept = {name: part for name, part in result.items() if name not in _EMPTY or part != _EMPTY[name]}
    indicators = kept.pop("indicators")
    if trend := kept.pop("trend", None):
        kept[_TREND] = [[each[name] for name in _DIRECTIONS] for each in trend.values()]
    return kept | {_KNOWN: {name: value for name, value in indicators.items() if value is not None}}


def as_served(stored: Any) -> Any:
    """Any job's result. One that was not compacted is as it was stored."""
    if not stored or _KNOWN not in stored:
        return stored
    result = _EMPTY | stored
    known, by_horizon = result.pop(_KNOWN), enumerate(result.pop(_TREND, ()), 1)
    result["trend"] = {str(horizon): dict(zip(_DIRECTIONS, each, strict=True)) for horizon, each in by_horizon} or None
    return result | {"indicators": dict.fromkeys(Indicators.model_fields) | known}
