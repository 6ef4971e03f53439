"""The Python entry point to the pipeline that the service runs."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from html import escape
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import pandas as pd
from pydantic import ValidationError

from epifit.client import Client, ServiceProblem
from epifit.data.io.options import read_options
from epifit.data.io.reader import read_dataset
from epifit.data.kinds import Step
from epifit.data.named import NamedData, from_name, from_path, is_path
from epifit.evaluation.planner import backtest_on
from epifit.evaluation.schemas import BacktestRequest
from epifit.forecasters.outcome import Outcome
from epifit.forecasters.plan import Plan
from epifit.forecasters.planner import plan_on
from epifit.forecasters.requests import CalibrationRequest
from epifit.forecasters.results import DataUsed
from epifit.forecasters.runner import run
from epifit.forecasts.outlook import outlook
from epifit.forecasts.paths.copula import PATHS
from epifit.forecasts.schemas import LEVEL_NAMES, Level, OutlookQuestion
from epifit.mechanistic.models.catalogue.registry import CATALOGUE
from epifit.mechanistic.models.declaration import Model
from epifit.mechanistic.models.exporting import document_of
from epifit.reporting import charts
from epifit.reporting.bulletin.header import header_of
from epifit.reporting.bulletin.rows import ROW_COLUMNS, flat, row_of
from epifit.reporting.frames import Frame, as_file, as_frame
from epifit.reporting.panels import Subject, View
from epifit.reporting.report.files import ReportRequest, write_reports
from epifit.reporting.tables import (
    FORECAST_COLUMNS,
    PATH_COLUMNS,
    USUAL_PATHS,
    daily_rows,
    dated_rows,
    draw_rows,
    forecast_rows,
    path_rows,
    scenario_document,
)
from epifit.scenarios import simulation
from epifit.scenarios.demo import demo_dataset
from epifit.scenarios.requests import ScenarioRequest
from epifit.scenarios.what_if import what_if
from epifit.support.errors import InputError, first_error, quote
from epifit.support.limits import limits_in_force
from epifit.support.progress import Listener, Progress
from epifit.support.wording import for_python
from epifit.surveillance.levels.thresholds import LEVEL_COLUMNS, LevelTable
from epifit.surveillance.schemas import LevelQuestion, SignalQuestion
from epifit.surveillance.signals.detection import SIGNAL_COLUMNS, SignalTable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = [
    "Calibration", "Client", "InputError", "ServiceProblem", "backtest", "calibrate", "calibrate_all", "catalogue",
    "report", "signals", "simulate", "thresholds",
]  # fmt: skip

Data = str | os.PathLike[str] | Frame
Q = TypeVar("Q", SignalQuestion, LevelQuestion)


@contextmanager
def _in_python() -> Iterator[None]:
    try:
        try:
            yield
        except ValidationError as error:
            raise first_error(error) from None
    except InputError as error:
        raise InputError(error.field, for_python(error.cause), for_python(error.remedy), error.code) from None


def _checked(period: Step | None) -> Step | None:
    if period not in (None, "day", "week", "month"):
        raise InputError("period", f"There is no period {quote(period)}.", "Choose 'day', 'week' or 'month'.")
    return period


class Calibration:
    """A finished calibration. `request`, `data` and `result` are those of GET /calibrations/{id}.

    Read them by key, as in `result["indicators"]["rt"]`, or by attribute, which gives dates as dates.
    """

    def __init__(self, outcome: Outcome, data: DataUsed, planned: Plan | None = None) -> None:
        self.request, self.data, self.result = outcome.request, data, outcome.result
        self._outcome, self._plan = outcome, planned

    def trajectory(self, period: Literal["day"] | None = None) -> pd.DataFrame:
        """A row for each of the data's periods, or for each day, from the start to the horizon."""
        table = self._outcome.tables.by_day if period else self._outcome.tables.trajectory
        return as_frame(dated_rows(table.days, table.columns))

    def forecast(self, period: Step | None = None, nowcast: bool = False) -> pd.DataFrame:
        """A row per date, series and quantile, by default in the data's own period."""
        return as_frame(forecast_rows(self._outcome.forecast, _checked(period), nowcast=nowcast), FORECAST_COLUMNS)

    def paths(self, period: Step | None = None, count: int = USUAL_PATHS) -> pd.DataFrame:
        """Whole futures, with a row per path, date and series. There are 1,000, of which these are the first."""
        if not isinstance(count, Integral) or not 1 <= count <= PATHS:
            raise InputError("count", f"There cannot be {quote(count)} paths.", f"Choose 1 to {PATHS}.")
        forecast = self._outcome.forecast
        return as_frame(path_rows(forecast, _checked(period), forecast.paths, count), PATH_COLUMNS)

    def outlook(
        self, series: str | None = None, *, start: date | str | None = None, end: date | str | None = None,
        above: float | Level | None = None, season: bool = False,
    ) -> dict[str, Any]:  # fmt: skip
        """The peak, the total, the chance of being above a limit, and the trend, as the service gives them."""
        planned = self._plan
        assert planned
        with _in_python():
            asked = {"series": series, "start": start, "end": end, "above": above, "season": season}
            question = OutlookQuestion.model_validate(asked)
            found = outlook(self._outcome.forecast, lambda: planned.windows.history, question, lambda: planned.watch)
        return found.model_dump(mode="json") | {"synthetic": self.data.synthetic}

    def draws(self) -> pd.DataFrame:
        """The posterior, with a row for each draw."""
        if not self._outcome.tables.draws:
            raise InputError("draws", "This calibration has no draws.", "Calibrate again with draws=1000.")
        return as_frame(draw_rows(self._outcome.tables.draws))

    def scenarios(
        self, scenarios: Sequence[Mapping[str, Any]], horizon_days: int | None = None
    ) -> dict[str, dict[str, Any]]:
        """By name, with "unchanged" first.
        Each is as the service gives it, with `rows` and `forecast` as DataFrames.
        """
        assert self._plan
        with _in_python():
            request = ScenarioRequest.model_validate({"scenarios": scenarios, "horizon_days": horizon_days})
            runs = map(scenario_document, what_if(self._plan, self._outcome.tables, request, limits_in_force()))
        return {each["name"]: each | {name: as_frame(each[name]) for name in ("rows", "forecast")} for each in runs}

    def plot(self, series: str | Sequence[str] | None = None, **view: Any) -> "Figure":
        """A Matplotlib figure. The keywords are those of GET /calibrations/{id}/chart.svg."""
        with _in_python():
            names = [series] if isinstance(series, str) else series
            return charts.figure_of(self._subject, names, View(**view))

    def save_chart(self, path: str | os.PathLike[str]) -> None:
        """Write the chart as .svg or .png."""
        charts.save_chart(Path(path), self._subject)

    @property
    def _subject(self) -> Subject:
        assert self._plan
        return Subject.of(self._plan, self._outcome)

    def __repr__(self) -> str:
        rt = "" if self.result.indicators.rt is None else f", Rt {self.result.indicators.rt:.2f}"
        return (
            f"<Calibration: {self.request.model} on {self.data.region} to {self.data.fitted_until}{rt}, "
            f"{len(self.result.warnings)} warning(s)>"
        )

    def _repr_html_(self) -> str:
        warnings = "".join(f"<li>{escape(for_python(each.message))}</li>" for each in self.result.warnings)
        picture = (
            charts.chart("svg", self._subject).decode().partition("<svg")[2] if self.request.horizon_days else "></svg>"
        )
        return f"<p><b>{escape(repr(self)[1:-1])}</b></p><ul>{warnings}</ul><svg{picture}"


def calibrate(
    source: Data, /, *, read: Mapping[str, Any] | None = None, progress: Listener | None = None, **request: Any
) -> Calibration:
    """Fit and forecast. The other keywords are the fields of POST /calibrations, and `model` can be a document.

    `source` is a file, a DataFrame or Series, a dataset's name, or a region of `dataset`, which is by default dpc.
    `read` holds the options of an upload. `progress` is called with a fraction and a stage.
    Raises InputError, whose `field`, `cause` and `remedy` say what to change.
    """
    with _in_python():
        asked = CalibrationRequest(**request)
        opened, region = _opened(source, read, asked.dataset, asked.data_version)
        return _calibrated(opened, asked, region or asked.region, Progress(progress))


def calibrate_all(
    source: Data, /, *, read: Mapping[str, Any] | None = None, progress: Listener | None = None, **request: Any
) -> dict[str, Calibration | InputError]:
    """As `calibrate`, for every region. One that cannot be fitted has its error in place of a result."""
    found: dict[str, Calibration | InputError] = {}
    with _in_python():
        asked = CalibrationRequest(**request)
        opened, _ = _opened(source, read, asked.dataset, asked.data_version)
    regions = opened.data.regions
    for number, region in enumerate(regions):
        try:
            found[region] = _calibrated(opened, asked, region, Progress(progress).share(number, len(regions)))
        except InputError as error:
            found[region] = error
    return found


def backtest(
    source: Data, /, *, read: Mapping[str, Any] | None = None, progress: Listener | None = None, **request: Any
) -> pd.DataFrame:
    """The scores of POST /backtests. `attrs` holds its `totals`, `peaks`, `origins`, `warnings` and `refusals`."""
    with _in_python():
        asked = BacktestRequest(**request)
        opened, region = _opened(source, read, asked.dataset, asked.data_version)
        if region:
            asked = asked.model_copy(update={"regions": [region]})
        result = backtest_on(opened, asked, limits_in_force()).play_all(Progress(progress))
    frame = as_frame(score.model_dump() for score in result.scores)
    frame.attrs = {
        "totals": result.totals,
        "peaks": result.peaks,
        "origins": result.origins,
        "warnings": result.warnings,
        "refusals": result.refusals,
    }
    return frame


def report(
    source: Data,
    /,
    out: str | os.PathLike[str] | None = None,
    *,
    read: Mapping[str, Any] | None = None,
    progress: Listener | None = None,
    **query: Any,
) -> pd.DataFrame:
    """The table of GET /datasets/{name}/bulletin. `attrs` holds its `summary` and its `warnings`.

    With `out`, an .html or a .pdf file, the whole report is written there too. `source` and `read` are as for
    `calibrate`. The other keywords are `series`, `end`, `as_of`, `exclude`, `holidays`, `credit`, `outlines` and
    `property`.
    """
    with _in_python():
        pinned = query.pop("version", None)
        request = ReportRequest.model_validate(query | {"out": [out] if out else []})
        opened, region = _opened(source, read, "dpc", pinned)
        if region:
            raise InputError("source", f"{quote(region)} is no file or dataset.", "A report is of a whole dataset.")
        snapshot = write_reports(opened, request, limits_in_force(), Progress(progress))
    frame = as_frame((flat(row_of(snapshot, each)) for each in snapshot.figures), ROW_COLUMNS)
    header = header_of(snapshot)
    frame.attrs = {"summary": header.summary, "warnings": header.warnings}
    return frame


def signals(source: Data, /, *, read: Mapping[str, Any] | None = None, **query: Any) -> pd.DataFrame:
    """Each report beside what was expected, as GET /datasets/{name}/signals gives it for the same keywords.

    `source` and `read` are as for `calibrate`. `attrs` holds the `warnings` about the data.
    """
    with _in_python():
        opened, question = _asked(SignalQuestion, source, read, query)
        frame = _with_warnings(as_frame(SignalTable(opened.data, question).rows(), SIGNAL_COLUMNS), opened)
    # A report that could not be judged is then NA, which selects no row.
    return frame.astype({"alarm": "boolean", "expected": float, "threshold": float, "p_value": float})


def thresholds(source: Data, /, *, read: Mapping[str, Any] | None = None, **query: Any) -> pd.DataFrame:
    """Each region's levels, as GET /datasets/{name}/thresholds gives them. It is called as `signals` is."""
    with _in_python():
        opened, question = _asked(LevelQuestion, source, read, query)
        frame = _with_warnings(as_frame(LevelTable(opened, question).rows(), LEVEL_COLUMNS), opened)
    return frame.astype(dict.fromkeys((*LEVEL_NAMES, "nowcast"), float))


def _asked(kind: type[Q], source: Data, read: Mapping[str, Any] | None, query: dict[str, Any]) -> tuple[NamedData, Q]:
    within, pinned = query.pop("dataset", "dpc"), query.pop("version", None)
    question = kind.model_validate(query, extra="forbid")
    opened, region = _opened(source, read, within, pinned)
    return opened, question.model_copy(update={"region": region or question.region})


def _with_warnings(frame: pd.DataFrame, opened: NamedData) -> pd.DataFrame:
    frame.attrs = {"warnings": [*opened.warnings, *opened.data.reading.notes]}
    return frame


def simulate(model: str | Mapping[str, Any], /, **request: Any) -> pd.DataFrame:
    """The rows of POST /simulations. `attrs` holds its `indicators`, its `warnings`, and with chance its `ends`."""
    with _in_python():
        asked = simulation.SimulationRequest.model_validate({"model": model, **request})
        found = simulation.simulate(asked, limits_in_force())
    frame = as_frame(daily_rows(asked.start, found.columns))
    frame.attrs = found.beside_the_rows() | {"indicators": found.indicators.model_dump(), "warnings": found.warnings}
    return frame


def catalogue() -> pd.DataFrame:
    """The built-in models, by name. Where one has a `document`, you can change that and pass it as `model`."""

    def row(entry: Any) -> dict[str, Any]:
        document = document_of(entry) if isinstance(entry, Model) else None
        return {
            "name": entry.name, "summary": entry.summary, "options": list(entry.options.model_fields),
            "parameters": [each.name for each in getattr(entry, "parameters", ())],
            "document": document and document.model_dump(),
        }  # fmt: skip

    return as_frame(map(row, CATALOGUE.values())).set_index("name")


def _opened(
    source: Data, read: Mapping[str, Any] | None, within: str, pinned: str | None
) -> tuple[NamedData, str | None]:
    """The data, and the region if that is what `source` names."""
    if isinstance(source, pd.DataFrame | pd.Series):
        content, implied = as_file(source)
        data = read_dataset(content, read_options(implied | dict(read or {})), limits_in_force())
        found = NamedData("dataframe", data.version, data)
    elif source == "demo":
        found = NamedData("demo", demo_dataset().version, demo_dataset())
    elif isinstance(source, str) and not is_path(source) and not Path(source).is_dir():
        return from_name(source, within, pinned)
    else:
        found = from_path(Path(source), read_options(read or {}), limits_in_force())
    if pinned not in (None, found.version):
        raise InputError("data_version", f"These data are version {found.version}.", "Leave it out.")
    return found, None


def _calibrated(source: NamedData, request: CalibrationRequest, region: str | None, progress: Progress) -> Calibration:
    planned = plan_on(source, request.model_copy(update={"region": region}), limits_in_force())
    return Calibration(run(planned, progress), planned.data_used, planned)
