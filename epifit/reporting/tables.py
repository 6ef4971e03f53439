"""This module gives trajectories and forecasts as flat rows, and rows as CSV."""

import csv
import io
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np

from epifit.data.kinds import Step
from epifit.data.series import RegionData, TimeSeries
from epifit.forecasts.forecast import Forecast
from epifit.forecasts.paths.paths import Paths
from epifit.forecasts.quantiles import QUANTILE_LEVELS
from epifit.scenarios.requests import ScenarioRun
from epifit.support.arrays import Array, Integers, listed, shortest, significant
from epifit.support.errors import InputError
from epifit.support.pieces import pieces

Row = dict[str, Any]

_CELLS_AT_ONCE = 20_000
FORECAST_COLUMNS = ("date", "series", "horizon", "quantile", "value")
QUANTILE_COLUMNS = ("region", *FORECAST_COLUMNS)
PATH_COLUMNS = ("path", "date", "series", "value")
USUAL_PATHS = 100
HUBVERSE_COLUMNS = (
    "origin_date", "target", "horizon", "location", "target_end_date", "output_type", "output_type_id", "value",
)  # fmt: skip


def daily_rows(start: date, columns: Mapping[str, Array]) -> Iterator[Row]:
    return dated_rows(start.toordinal() + np.arange(len(next(iter(columns.values())))), columns)


def dated_rows(days: Integers, columns: Mapping[str, Array]) -> Iterator[Row]:
    """Give the rows some at a time, so that a long table can be streamed."""
    names = ["date", *columns]
    for rows in pieces(len(days), len(names), _CELLS_AT_ONCE):
        dates = [date.fromordinal(day).isoformat() for day in days[rows].tolist()]
        for cells in zip(dates, *(listed(values[rows]) for values in columns.values()), strict=True):
            yield dict(zip(names, cells, strict=True))


def draw_rows(draws: Mapping[str, Array]) -> Iterator[Row]:
    for rows in pieces(len(draws.get("chain", ())), len(draws), _CELLS_AT_ONCE):
        for chain, draw, *cells in zip(*(listed(values[rows]) for values in draws.values()), strict=True):
            yield dict(zip(draws, (int(chain or 0), int(draw or 0), *cells), strict=True))


def observed_between(series: RegionData, first: date | None, last: date | None) -> dict[str, TimeSeries]:
    """Give each series' reports on those days, and the covariates'."""
    edges = (first or date.min).toordinal(), (last or date.max).toordinal() + 1
    return {name: each.rows(slice(*np.searchsorted(each.days, edges))) for name, each in series.with_covariates.items()}


def observation_rows(observed: Mapping[str, TimeSeries], names: Sequence[str]) -> Iterator[Row]:
    """Give a row for each day with a report of any of those series."""
    present = [observed[name] for name in names if name in observed]
    days = np.unique(np.concatenate([np.empty(0, np.int64), *(reports.days for reports in present)]))
    columns = {name: np.full(len(days), np.nan) for name in names}
    for name in columns.keys() & observed.keys():
        columns[name][np.searchsorted(days, observed[name].days)] = observed[name].values
    return dated_rows(days, columns)


def quantile_tables(
    forecast: Forecast, period: Step | None = None, series: Collection[str] | None = None, nowcast: bool = False
) -> Iterator[tuple[str, Integers, Integers, Array]]:
    """Give each series' name, days, horizons and quantiles. A nowcast is in the data's own period alone."""
    period = period or forecast.step
    for name in (name for name in forecast.by(period) if series is None or name in series):
        table = forecast.by(period)[name]
        known = forecast.nowcast.get(name, table[:0]) if nowcast and period == forecast.step else table[:0]
        horizons = np.arange(1 - len(known), len(table) + 1)
        yield name, forecast.days(period, horizons), horizons, np.concatenate([known, table])


def forecast_rows(
    forecast: Forecast, period: Step | None = None, series: Collection[str] | None = None,
    levels: Collection[float] = QUANTILE_LEVELS, nowcast: bool = False,
) -> Iterator[Row]:  # fmt: skip
    """Give a row for each quantile. `horizon` counts periods, by default the data's own."""
    wanted = set(levels)
    for name, days, horizons, table in quantile_tables(forecast, period, series, nowcast):
        for day, horizon, values in zip(days.tolist(), horizons.tolist(), table.tolist(), strict=True):
            when = date.fromordinal(day).isoformat()
            for level, value in zip(QUANTILE_LEVELS, values, strict=True):
                if level in wanted:
                    yield {"date": when, "series": name, "horizon": horizon, "quantile": level, "value": value}


def path_rows(forecast: Forecast, period: Step | None, series: Iterable[str], count: int) -> Iterator[Row]:
    """Give the rows of the first paths, by default in the data's own period."""
    period = period or forecast.step
    if any(not len(paths.ends(period)) for paths in forecast.paths.values()):
        cause = f"No {period} ends within this forecast's horizon."
        raise InputError("period", cause, "Calibrate with more horizon_days.")
    return (row for name in series for row in _rows_of_paths(name, forecast.paths[name], period, count))


def _rows_of_paths(name: str, paths: Paths, period: Step, count: int) -> Iterator[Row]:
    dates = [date.fromordinal(day).isoformat() for day in paths.ends(period).tolist()]
    for number, values in enumerate(shortest(significant(paths.by(period)[:, :count])).T):
        for when, value in zip(dates, values.tolist(), strict=True):
            yield {"path": number, "date": when, "series": name, "value": value}


def scenario_document(run: ScenarioRun) -> dict[str, Any]:
    return {name: list(part) if isinstance(part, Iterator) else part for name, part in scenario_parts(run).items()}


def scenario_parts(run: ScenarioRun) -> dict[str, Any]:
    """Give a scenario's document with its rows not yet made, so that it can be streamed."""
    return {
        "name": run.name,
        "changes": [change.model_dump(mode="json") for change in run.changes],
        "assumptions": run.assumptions,
        "summary": run.summary.model_dump(mode="json"),
        "comparison": run.comparison.model_dump(mode="json"),
        "rows": dated_rows(run.trajectory.days, run.trajectory.columns),
        "forecast": forecast_rows(run.forecast) if run.forecast else [],
    }


def hubverse_rows(rows: Iterable[Row], origin: date, location: str) -> Iterator[Row]:
    for row in rows:
        task = str(origin), row["series"], row["horizon"], location, row["date"]
        yield dict(zip(HUBVERSE_COLUMNS, (*task, "quantile", row["quantile"], row["value"]), strict=True))


def to_csv(rows: Iterable[Mapping[str, Any]], columns: Sequence[str], header: bool = True) -> str:
    out = io.StringIO()
    writer = csv.writer(out)
    if header:
        writer.writerow(map(_inert, columns))
    writer.writerows([_inert(row.get(name)) for name in columns] for row in rows)
    return out.getvalue()


def _inert(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it. Numbers stay numbers."""
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str):
        return value
    # A spreadsheet that splits on semicolons would start a new cell after one.
    return ";".join(f"'{part}" if part.lstrip(' \t\r\n"')[:1] in _FORMULA else part for part in value.split(";"))


_FORMULA = frozenset("=+-@＝＋－＠")
