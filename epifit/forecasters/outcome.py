"""What a calibration gives."""

from dataclasses import dataclass, field
from datetime import date

from epifit.data.alignment import Trajectory
from epifit.forecasters.mechanistic.state import FittedState
from epifit.forecasters.projection import Projection
from epifit.forecasters.requests import CalibrationRequest
from epifit.forecasters.results import Result
from epifit.forecasts.forecast import Forecast
from epifit.mechanistic.dynamics.trajectory import Columns
from epifit.reproduction.renewal import Renewal
from epifit.support.arrays import Array


@dataclass(frozen=True)
class Tables:
    trajectory: Trajectory  # in the data's own periods, from the start to the horizon
    by_day: Trajectory  # where reports cover more than a day, without them
    forecast: Forecast
    state: FittedState | Renewal | None  # what scenarios start from
    draws: dict[str, Array] = field(default_factory=dict)  # a column for each estimated or derived value


@dataclass(frozen=True)
class Outcome:
    request: CalibrationRequest
    result: Result
    tables: Tables

    @property
    def columns(self) -> Columns:
        return self.tables.trajectory.columns

    @property
    def forecast(self) -> Forecast:
        return self.tables.forecast


@dataclass(frozen=True)
class Draft:
    """What each family of models hands to the pipeline, which finishes them all alike."""

    result: Result
    projection: Projection
    first_shown: date
    trajectory: Trajectory
    state: FittedState | Renewal | None
    draws: dict[str, Array] = field(default_factory=dict)
