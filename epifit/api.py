"""The Python entry point to the pipeline that the service runs."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import pandas as pd
from pydantic import ValidationError

from epifit.calibration import Outcome, data_used, run
from epifit.data.dataset import Dataset
from epifit.data.kinds import Step
from epifit.data.readers.dpc import FILES, read_dpc
from epifit.data.readers.options import ReadOptions, bad_file, read_options
from epifit.data.readers.reader import read_dataset
from epifit.demo import demo_dataset
from epifit.errors import InputError, first_error, quote
from epifit.limits import DEFAULT_LIMITS, Limits
from epifit.outputs.charts import save_chart
from epifit.outputs.tables import FORECAST_COLUMNS, dated_rows, draw_rows, forecast_rows
from epifit.planning import plan
from epifit.progress import Listener, Progress
from epifit.request import CalibrationRequest
from epifit.results import DataUsed

__all__ = ["Calibration", "InputError", "calibrate", "read_path"]


class Calibration:
    """A finished calibration. `request`, `data` and `result` are those of GET /calibrations/{id}."""

    def __init__(self, outcome: Outcome, data: DataUsed) -> None:
        self.request, self.data, self.result = outcome.request, data, outcome.result
        self._outcome = outcome

    def trajectory(self, period: Literal["day"] | None = None) -> pd.DataFrame:
        """A row for each of the data's periods, or for each day, from the start to the horizon."""
        table = self._outcome.tables.by_day if period else self._outcome.tables.trajectory
        return pd.DataFrame(dated_rows(table.days, table.columns)).astype({"date": "datetime64[s]"})

    def forecast(self, period: Step | None = None, nowcast: bool = False) -> pd.DataFrame:
        """A row per date, series and quantile, by default in the data's own period."""
        if period not in (None, "day", "week", "month"):
            raise InputError("period", f"There is no period {quote(period)}.", "Choose 'day', 'week' or 'month'.")
        rows = forecast_rows(self._outcome.forecast, period, nowcast=nowcast)
        return pd.DataFrame(rows, columns=list(FORECAST_COLUMNS)).astype({"date": "datetime64[s]"})

    def draws(self) -> pd.DataFrame:
        """The posterior, with a row for each draw."""
        if not self._outcome.tables.draws:
            raise InputError("draws", "This calibration has no draws.", "Calibrate again with draws=1000.")
        return pd.DataFrame(draw_rows(self._outcome.tables.draws))

    def save_chart(self, path: str | os.PathLike[str]) -> None:
        """Write the chart as .svg or .png."""
        save_chart(Path(path), self.request.model, self.data, self._outcome.tables.trajectory, self._outcome.forecast)


def calibrate(
    source: str | os.PathLike[str] | pd.DataFrame,
    /,
    *,
    read: Mapping[str, Any] | None = None,
    progress: Listener | None = None,
    **request: Any,
) -> Calibration:
    """Fit and forecast. The other keywords are the fields of POST /calibrations.

    `source` is a file, a folder laid out as the Protezione Civile repository, a DataFrame, or "demo".
    `read` holds the options of an upload. `progress` is called with a fraction and a stage.
    Raises InputError, whose `field`, `cause` and `remedy` say what to change.
    """
    options = read_options(read or {})
    try:
        asked = CalibrationRequest(**request)
    except ValidationError as error:
        raise first_error(error) from None
    if isinstance(source, pd.DataFrame):
        text = source.to_csv(
            index=any(source.index.names) or isinstance(source.index, pd.DatetimeIndex),
            index_label=source.index.names if any(source.index.names) else "date",
        )
        name, dataset = (
            "dataframe",
            read_dataset(text.encode(), options.model_copy(update={"decimal": options.decimal or "point"})),
        )
    elif source == "demo":
        name, dataset = "demo", demo_dataset()
    else:
        name, dataset = Path(source).name, read_path(Path(source), options, DEFAULT_LIMITS)
    if asked.data_version not in (None, dataset.version):
        raise InputError("data_version", f"These data are version {dataset.version}.", "Leave it out.")
    asked = asked.model_copy(update={"dataset": name, "data_version": dataset.version})
    planned = plan(asked, dataset, DEFAULT_LIMITS)
    return Calibration(run(planned, Progress(progress)), data_used(planned, dataset.version, dataset.synthetic))


def read_path(path: Path, options: ReadOptions, limits: Limits) -> Dataset:
    try:
        if path.is_dir():
            return read_dpc({name: (path / name).read_bytes() for name in FILES}, limits)
        return read_dataset(path.read_bytes(), options, limits)
    except OSError as error:
        raise bad_file(f"{quote(error.filename, 300)} cannot be read: {error.strerror}.", "Check the path.") from None
