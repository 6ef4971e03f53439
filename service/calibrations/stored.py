"""A calibration's trajectory, forecast and fitted state, as one compressed JSON document."""

import zlib
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import orjson
from pydantic import BaseModel

from epifit.data.alignment import Trajectory
from epifit.forecasters.mechanistic.state import FittedState
from epifit.forecasters.outcome import Tables
from epifit.forecasts.forecast import Forecast
from epifit.forecasts.paths.joined import Joined
from epifit.forecasts.quantiles import QUANTILE_LEVELS
from epifit.reproduction.renewal import Renewal
from epifit.support.arrays import Array, shortest
from service.calibrations.stored_paths import document_of, paths_of
from service.legacy.documents import from_first_calibration
from service.legacy.paths import HAS_PATHS, FitWithoutPaths

_QUICK, _SMALL = 1, 6  # levels of compression
_TABLES = ("daily", "weekly", "monthly", "nowcast")
LEFT_OUT = {"day": (), "week": ("daily", "monthly"), "month": ("daily",)}  # of a light forecast, by its step


def pack_forecast(forecast: Forecast) -> bytes:
    """Pack a forecast alone, in its usual periods. The others are read from its paths."""
    none = Trajectory(np.empty(0, np.int64), {})
    emptied: dict[str, Any] = {name: {} for name in LEFT_OUT[forecast.step]}
    return pack(Tables(none, none, replace(forecast, **emptied), None), light=True)


def pack(tables: Tables, light: bool = False) -> bytes:
    """Pack a calibration's tables. With `light`, size counts for more than speed."""

    def written(values: Array) -> Array:
        return np.ascontiguousarray(shortest(values) if light else values)

    def whole(arrays: Mapping[str, Array]) -> dict[str, Array]:
        return {name: written(values) for name, values in arrays.items()}

    def rows(table: Trajectory) -> dict[str, Any]:
        return {"steps": np.diff(table.days, prepend=0), "columns": whole(table.columns)}

    forecast = tables.forecast
    document = {
        "format": 2,
        "step": forecast.step,
        "trajectory": rows(tables.trajectory),
        "by_day": None if tables.trajectory.step == "day" else rows(tables.by_day),
        "origin": forecast.origin,
        **{name: whole(getattr(forecast, name)) for name in _TABLES},
        "paths": {
            name: document_of(paths, written)
            for name, paths in forecast.paths.items()
            if isinstance(paths.source, Joined)
        },
        "draws": whole(tables.draws),
        "state": tables.state and _stored_state(tables.state),
    }
    document = {name: part for name, part in document.items() if part}
    return zlib.compress(orjson.dumps(document, option=orjson.OPT_SERIALIZE_NUMPY), _SMALL if light else _QUICK)


def unpack(packed: bytes) -> Tables:
    """A table that was left out is read from the paths, where there are any."""
    document = orjson.loads(zlib.decompress(packed))
    if document["format"] == 1:
        document = from_first_calibration(document)

    def quantiles(name: str) -> dict[str, Array]:
        return {
            series: np.array(rows, float).reshape(-1, len(QUANTILE_LEVELS))
            for series, rows in document.get(name, {}).items()
        }

    def table(rows: dict[str, Any], step: Any) -> Trajectory:
        return Trajectory(
            np.cumsum(rows["steps"]), {name: np.array(values, float) for name, values in rows["columns"].items()}, step
        )

    trajectory = table(document["trajectory"], document["step"])
    origin = date.fromisoformat(document["origin"])
    paths = {name: paths_of(each, origin.toordinal()) for name, each in document.get("paths", {}).items()}
    stored: dict[str, Any] = {name: quantiles(name) for name in _TABLES if name in document}
    return Tables(
        trajectory,
        table(document["by_day"], "day") if document.get("by_day") else trajectory,
        replace(Forecast.of(origin, document["step"], paths), **stored),
        _state_of(document["state"]) if document.get("state") else None,
        {name: np.array(values, float) for name, values in document.get("draws", {}).items()},
    )


def _stored_state(state: BaseModel) -> dict[str, Any]:
    stored = state.model_dump(mode="json")
    return stored | {HAS_PATHS: True} if isinstance(state, FittedState) else stored


def _state_of(stored: dict[str, Any]) -> Renewal | FittedState:
    if "recent" in stored:
        return Renewal(**stored)
    return FittedState(**stored) if stored.get(HAS_PATHS) else FitWithoutPaths(**stored)
