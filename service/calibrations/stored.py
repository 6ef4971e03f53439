"""A calibration's trajectory, forecast and fitted state, as one compressed JSON document."""

import zlib
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import orjson

from epifit.arrays import Array
from epifit.calibration import Outcome
from epifit.data.alignment import Trajectory
from epifit.forecasting.quantiles import LEVELS, Forecast
from epifit.scenarios.comparison import FittedState


@dataclass(frozen=True)
class Stored:
    trajectory: Trajectory
    by_day: Trajectory
    forecast: Forecast
    state: FittedState | None


def pack(outcome: Outcome) -> bytes:
    def whole(tables: dict[str, Array]) -> dict[str, Array]:
        return {name: np.ascontiguousarray(values) for name, values in tables.items()}

    def rows(table: Trajectory) -> dict[str, Any]:
        return {"steps": np.diff(table.days, prepend=0), "columns": whole(table.columns)}

    forecast = outcome.forecast
    document = {
        "format": 2,
        "step": forecast.step,
        "trajectory": rows(outcome.trajectory),
        "by_day": None if outcome.trajectory.step == "day" else rows(outcome.by_day),
        "origin": forecast.origin,
        **{name: whole(getattr(forecast, name)) for name in ("daily", "weekly", "monthly", "nowcast")},
        "state": outcome.state and outcome.state.model_dump(mode="json"),
    }
    return zlib.compress(orjson.dumps(document, option=orjson.OPT_SERIALIZE_NUMPY), 1)


def unpack(packed: bytes) -> Stored:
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
    return Stored(
        trajectory,
        table(document["by_day"], "day") if document.get("by_day") else trajectory,
        Forecast(date.fromisoformat(document["origin"]), document["step"], *tables),
        document["state"] and FittedState(**document["state"]),
    )
