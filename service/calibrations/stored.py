"""A calibration's trajectory, forecast and fitted state, as one compressed JSON document."""

import zlib
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import orjson

from epifit.arrays import Array
from epifit.calibration import Outcome
from epifit.dynamics.trajectory import Columns
from epifit.forecasting.quantiles import LEVELS, Forecast
from epifit.scenarios.comparison import FittedState


@dataclass(frozen=True)
class Stored:
    start: date
    columns: Columns
    forecast: Forecast
    state: FittedState | None


def pack(outcome: Outcome) -> bytes:
    def whole(tables: dict[str, Array]) -> dict[str, Array]:
        return {name: np.ascontiguousarray(values) for name, values in tables.items()}

    document = {
        "format": 1,
        "start": outcome.start,
        "columns": whole(outcome.columns),
        "origin": outcome.forecast.origin,
        "daily": whole(outcome.forecast.daily),
        "weekly": whole(outcome.forecast.weekly),
        "state": outcome.state and outcome.state.model_dump(mode="json"),
    }
    return zlib.compress(orjson.dumps(document, option=orjson.OPT_SERIALIZE_NUMPY), 1)


def unpack(packed: bytes) -> Stored:
    document = orjson.loads(zlib.decompress(packed))

    def quantiles(tables: dict[str, Any]) -> dict[str, Array]:
        return {name: np.array(rows, float).reshape(-1, len(LEVELS)) for name, rows in tables.items()}

    return Stored(
        date.fromisoformat(document["start"]),
        {name: np.array(values, float) for name, values in document["columns"].items()},
        Forecast(date.fromisoformat(document["origin"]), quantiles(document["daily"]), quantiles(document["weekly"])),
        document["state"] and FittedState(**document["state"]),
    )
