"""A large run's results are stored without their empty or default parts, which are a third of their size."""

from typing import Any

from epifit.forecasts.outlook import trend_of
from epifit.forecasts.paths.copula import PATHS
from epifit.reproduction.indicators import Indicators

_KNOWN = "known_indicators"  # in place of `indicators`, which also marks a result as compacted
_TREND = "up_down"  # in place of `trend`: how many paths rise and how many fall, at each horizon in turn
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
    "generation_interval": {"mean": 4.997, "sd": 2.886, "default": True},
}


def compacted(result: dict[str, Any]) -> dict[str, Any]:
    kept = {name: part for name, part in result.items() if name not in _EMPTY or part != _EMPTY[name]}
    indicators = kept.pop("indicators")
    if trend := kept.pop("trend", None):
        kept[_TREND] = [round(PATHS * each[name]) for each in trend.values() for name in ("rising", "falling")]
    return kept | {_KNOWN: {name: value for name, value in indicators.items() if value is not None}}


def as_served(stored: Any) -> Any:
    """Give any job's result. One that was not compacted is as it was stored."""
    if not stored or _KNOWN not in stored:
        return stored
    result = _EMPTY | stored
    known, counts = result.pop(_KNOWN), result.pop(_TREND, [])
    trend = trend_of(rising=counts[::2], falling=counts[1::2])
    result["trend"] = {horizon: each.model_dump() for horizon, each in trend.items()} or None
    return result | {"indicators": dict.fromkeys(Indicators.model_fields) | known}
