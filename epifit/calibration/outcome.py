"""What a calibration gives."""

from dataclasses import dataclass, field
from datetime import date

from epifit.calibration.state import FittedState
from epifit.data.alignment import Trajectory
from epifit.dynamics.trajectory import Columns
from epifit.forecasting.forecast import Forecast
from epifit.forecasting.projection import Projection
from epifit.forecasting.rt.renewal import Renewal
from epifit.schemas.requests import CalibrationRequest
from epifit.schemas.results import Result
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
