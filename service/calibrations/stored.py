"""A calibration's trajectory, forecast and fitted state, as one compressed JSON document."""

import zlib
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import orjson

from epifit.calibration.outcome import Tables
from epifit.calibration.state import FittedState
from epifit.data.alignment import Trajectory
from epifit.data.readers.options import MAX_COUNT
from epifit.forecasting.quantiles import LEVELS, Forecast
from epifit.forecasting.rt.renewal import Renewal
from epifit.support.arrays import Array

_QUICK, _SMALL = 1, 6  # levels of compression
LEFT_OUT = {"day": (), "week": ("daily", "monthly"), "month": ("daily",)}  # of a light forecast, by its step


def pack(tables: Tables, light: bool = False) -> bytes:
    """With `light`, there is no trajectory or state, and only the forecast's usual periods are kept."""
    if light:
        kept, none = tables.forecast, Trajectory(np.empty(0, np.int64), {})
        emptied: dict[str, Any] = {name: {} for name in LEFT_OUT[kept.step]}
        tables = Tables(none, none, replace(kept, **emptied), None)

    def whole(arrays: dict[str, Array]) -> dict[str, Array]:
        return {name: np.ascontiguousarray(_shortest(values) if light else values) for name, values in arrays.items()}

    def rows(table: Trajectory) -> dict[str, Any]:
        return {"steps": np.diff(table.days, prepend=0), "columns": whole(table.columns)}

    forecast = tables.forecast
    document = {
        "format": 2,
        "step": forecast.step,
        "trajectory": rows(tables.trajectory),
        "by_day": None if tables.trajectory.step == "day" else rows(tables.by_day),
        "origin": forecast.origin,
        **{name: whole(getattr(forecast, name)) for name in ("daily", "weekly", "monthly", "nowcast")},
        "draws": whole(tables.draws),
        "state": tables.state and tables.state.model_dump(mode="json"),
    }
    document = {name: part for name, part in document.items() if part}
    return zlib.compress(orjson.dumps(document, option=orjson.OPT_SERIALIZE_NUMPY), _SMALL if light else _QUICK)


def _shortest(values: Array) -> Any:
    """Whole numbers are written without their ".0"."""
    are_whole = (np.abs(values) <= MAX_COUNT).all() and not (values % 1).any()
    return values.astype(np.int64) if are_whole else values


def unpack(packed: bytes) -> Tables:
    document = orjson.loads(zlib.decompress(packed))
    if document["format"] == 1:  # a row for each day from `start`, whatever the data's period
        days = len(next(iter(document["columns"].values())))
        steps = [date.fromisoformat(document["start"]).toordinal(), *[1] * (days - 1)]
        document |= {"step": "day", "trajectory": {"steps": steps, "columns": document["columns"]}}

    def quantiles(name: str) -> dict[str, Array]:
        return {
            series: np.array(rows, float).reshape(-1, len(LEVELS)) for series, rows in document.get(name, {}).items()
        }

    def table(rows: dict[str, Any], step: Any) -> Trajectory:
        return Trajectory(
            np.cumsum(rows["steps"]), {name: np.array(values, float) for name, values in rows["columns"].items()}, step
        )

    trajectory = table(document["trajectory"], document["step"])
    tables = (quantiles(name) for name in ("daily", "weekly", "monthly", "nowcast"))
    return Tables(
        trajectory,
        table(document["by_day"], "day") if document.get("by_day") else trajectory,
        Forecast(date.fromisoformat(document["origin"]), document["step"], *tables),
        (state := document.get("state")) and (Renewal if "recent" in state else FittedState)(**state),
        {name: np.array(values, float) for name, values in document.get("draws", {}).items()},
    )
