"""`calibrate` fits and forecasts one region in this process, as POST /calibrations does."""

import os
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from epifit.api.datasets import Data, opened
from epifit.api.keywords import CalibrationKeywords, ChartKeywords, Date, ReadKeywords, documented
from epifit.api.results import Summary, as_text, checked_period, in_python
from epifit.data.frames import as_frame, of_period
from epifit.data.kinds import Step
from epifit.data.periods import forecast_step
from epifit.forecasters.outcome import Outcome
from epifit.forecasters.outside.forecaster import Outside
from epifit.forecasters.requests import CalibrationRequest
from epifit.forecasters.results import Result
from epifit.forecasters.runner import Runner, run
from epifit.forecasts.forecast import Forecast
from epifit.forecasts.outlook import outlook
from epifit.forecasts.paths.copula import PATHS
from epifit.forecasts.quantiles import LOWER, MEDIAN, UPPER
from epifit.forecasts.schemas import Level, OutlookQuestion
from epifit.reporting import charts
from epifit.reporting.panels import Subject, View
from epifit.reporting.tables import (
    FORECAST_COLUMNS,
    PATH_COLUMNS,
    USUAL_PATHS,
    Row,
    dated_rows,
    draw_rows,
    forecast_rows,
    path_rows,
    scenario_document,
)
from epifit.scenarios.requests import ScenarioRequest
from epifit.scenarios.what_if import what_if
from epifit.support.advice import Advice, as_read_argument
from epifit.support.errors import InputError, quote
from epifit.support.limits import limits_in_force
from epifit.support.progress import Listener, Progress

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Calibration:
    """It is a finished calibration. `request`, `data` and `result` are those of GET /calibrations/{id}.

    Read them by key, as in `result["indicators"]["rt"]`, or by attribute, which gives dates as dates.
    """

    def __init__(self, outcome: Outcome) -> None:
        self.request, self.data = outcome.request, outcome.plan.data_used
        self._outcome = outcome

    @property
    def result(self) -> Result:
        """Give the parameters, the quality of the fit, the indicators and the warnings."""
        return self._outcome.result

    def trajectory(self, period: Step | None = None) -> pd.DataFrame:
        """Give a row for each of the data's periods, or for each day, from the start to the horizon."""
        if period not in (None, "day", self.data.period):
            cause = f"These data are by {self.data.period}, and a trajectory is not given by {quote(period)}."
            raise InputError("period", cause, "Leave it out, or choose 'day'.")
        table = self._outcome.tables.by_day if period == "day" else self._outcome.tables.trajectory
        return as_frame(dated_rows(table.days, table.columns))

    def forecast(self, period: Step | None = None, nowcast: bool = False) -> pd.DataFrame:
        """Give a row for each date, series and quantile, by default in the data's own period."""
        rows = forecast_rows(self._outcome.forecast, checked_period(period), nowcast=nowcast)
        return of_period(as_frame(rows, FORECAST_COLUMNS), period)

    def paths(self, period: Step | None = None, count: int = USUAL_PATHS) -> pd.DataFrame:
        """Give whole futures, with a row for each path, date and series. These are the first of 1,000."""
        if not isinstance(count, Integral) or not 1 <= count <= PATHS:
            raise InputError("count", f"There cannot be {quote(count)} paths.", f"Choose 1 to {PATHS}.")
        forecast = self._outcome.forecast
        return as_frame(path_rows(forecast, checked_period(period), forecast.paths, count), PATH_COLUMNS)

    def outlook(
        self, series: str | None = None, *, start: Date | None = None, end: Date | None = None,
        above: float | Level | None = None, season: bool = False,
    ) -> dict[str, Any]:  # fmt: skip
        """Give the peak, the total, the chance of being above a limit, and the trend, as the service does."""
        plan = self._outcome.plan
        with in_python():
            asked = {"series": series, "start": start, "end": end, "above": above, "season": season}
            question = OutlookQuestion.model_validate(asked)
            found = outlook(self._outcome.forecast, lambda: plan.windows.history, question, lambda: plan.watch)
        return found.model_dump(mode="json") | {"synthetic": self.data.synthetic}

    def draws(self) -> pd.DataFrame:
        """Give the posterior, with a row for each draw."""
        if not self._outcome.draws():
            raise InputError("draws", "This calibration has no draws.", "Calibrate again with draws=1000.")
        return as_frame(draw_rows(self._outcome.draws()))

    def scenarios(
        self, scenarios: Sequence[Mapping[str, Any]], horizon_days: int | None = None
    ) -> dict[str, dict[str, Any]]:
        """Run what-ifs, and give them by name with "unchanged" first. Their `rows` and `forecast` are DataFrames."""
        with in_python():
            request = ScenarioRequest.model_validate({"scenarios": scenarios, "horizon_days": horizon_days})
            runs = map(scenario_document, what_if(self._outcome.plan, self._outcome.tables, request, limits_in_force()))
        return {each["name"]: each | {name: as_frame(each[name]) for name in ("rows", "forecast")} for each in runs}

    @documented
    def plot(self, series: str | Sequence[str] | None = None, **view: Unpack[ChartKeywords]) -> "Figure":
        """Draw a Matplotlib figure of the reports, the fit and the forecast."""
        with in_python():
            names = [series] if isinstance(series, str) else series
            return charts.figure_of(Subject.of(self._outcome), names, View(**view))

    def save_chart(self, path: str | os.PathLike[str]) -> None:
        """Write the chart as .svg or .png."""
        charts.save_chart(Path(path), Subject.of(self._outcome))

    def summary(self) -> Summary:
        """Say what was fitted and what is forecast, with any warnings."""
        lines, indicators = [repr(self)[1:-1]], self.result.indicators
        if indicators.rt_lower is not None and indicators.rt_upper is not None:
            interval = self.result.generation_interval
            assumed = f", with {interval.in_words}" if interval else ""
            lines.append(f"Rt's 90% interval is {indicators.rt_lower:.2f} to {indicators.rt_upper:.2f}{assumed}.")
        if values := self.result.parameters:
            shown = (f"{name} {', '.join(f'{each:.3g}' for each in np.ravel(own))}" for name, own in values.items())
            lines.append(f"Parameters: {'; '.join(shown)}")
        if rows := list(median_rows(self._outcome.forecast)):
            lines.append(as_text(pd.DataFrame(rows)))
        return Summary.of(lines, self.result.warnings)

    def __repr__(self) -> str:
        rt = "" if self.result.indicators.rt is None else f", Rt {self.result.indicators.rt:.2f}"
        return (
            f"<Calibration: {self.request.model} on {self.data.region} to {self.data.fitted_until}{rt}, "
            f"{len(self.result.warnings)} warning(s)>"
        )

    def _repr_html_(self) -> str:
        messages = (Advice(each.message, syntax=as_read_argument) for each in self.result.warnings)
        warnings = "".join(f"<li>{escape(message)}</li>" for message in messages)
        picture = charts.chart("svg", Subject.of(self._outcome)).decode() if self.request.horizon_days else ""
        return f"<p><b>{escape(repr(self)[1:-1])}</b></p><ul>{warnings}</ul>{''.join(picture.partition('<svg')[1:])}"


def median_rows(forecast: Forecast, only: str | None = None) -> Iterator[Row]:
    """Give the median and the 90% interval in each week or month, of one series or of all but running totals."""
    step = forecast_step(forecast.step)
    for name in (name for name, paths in forecast.paths.items() if name == only or not (only or paths.kind == "total")):
        table = forecast.by(step)[name]
        columns = {"median": table[:, MEDIAN], "5%": table[:, LOWER], "95%": table[:, UPPER]}
        for row in dated_rows(forecast.days(step, np.arange(1, len(table) + 1)), columns):
            yield {"series": name, f"{step} to": row.pop("date")} | row


def own_forecaster(request: Mapping[str, Any]) -> tuple[dict[str, Any], Outside | None]:
    """Give a request with its model's name in place of a user's forecaster, and that forecaster if there is one."""
    if isinstance(request.get("model", ""), str | Mapping | None):
        return dict(request), None
    own = Outside.of(request["model"])
    return {**request, "model": own.name}, own


@documented
def calibrate(
    source: Data, /, *, read: ReadKeywords | None = None, progress: Listener | None = None,
    **request: Unpack[CalibrationKeywords],
) -> Calibration:  # fmt: skip
    """Fit and forecast one region. Bad input raises `InputError`, whose `field`, `cause` and `remedy` say why.

    `source` is a `Dataset`, a file, a DataFrame or Series, a stored dataset's name, or a region of `dataset`.
    `read` holds the keywords of `epifit.read`. `progress` is called with a fraction and a stage.
    """
    with in_python():
        runner, region = _runner(source, read, request)
        plan = runner.plan(region=region or runner.request.region)
        return Calibration(run(plan, Progress(progress), runner.forecaster))


@documented
def calibrate_all(
    source: Data, /, *, read: ReadKeywords | None = None, progress: Listener | None = None,
    **request: Unpack[CalibrationKeywords],
) -> dict[str, Calibration | InputError]:  # fmt: skip
    """Calibrate every region, as `calibrate` does one. A region that cannot be fitted has its error in its place."""
    with in_python():
        runner, _ = _runner(source, read, request)
        found = dict(runner.outcomes(runner.source.data.regions, Progress(progress)))
    return {region: Calibration(each) if isinstance(each, Outcome) else each for region, each in sorted(found.items())}


def _runner(source: Data, read: ReadKeywords | None, request: Mapping[str, Any]) -> tuple[Runner, str | None]:
    fields, own = own_forecaster(request)
    asked = CalibrationRequest(**fields)
    data, region = opened(source, read, asked.dataset, asked.data_version)
    return Runner(data, asked, limits_in_force(), own), region
