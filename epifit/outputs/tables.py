"""Trajectories and forecasts as flat rows, and rows as CSV."""

import csv
import io
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date, timedelta
from typing import Any, Literal

from epifit.arrays import Array, listed
from epifit.forecasting.quantiles import LEVELS, Forecast

Period = Literal["day", "week"]
Row = dict[str, Any]

FORECAST_COLUMNS = ("date", "series", "horizon", "quantile", "value")
HUBVERSE_COLUMNS = (
    "origin_date", "target", "horizon", "location", "target_end_date", "output_type", "output_type_id", "value",
)  # fmt: skip


def daily_rows(start: date, columns: Mapping[str, Array]) -> list[Row]:
    return list(each_day(start, columns))


def each_day(start: date, columns: Mapping[str, Array]) -> Iterator[Row]:
    """Made a thousand at a time, so that a long table can be streamed."""
    names = ["date", *columns]
    for first in range(0, len(next(iter(columns.values()))), 1000):
        cells = zip(*(listed(values[first : first + 1000]) for values in columns.values()), strict=True)
        for day, row in enumerate(cells, first):
            yield dict(zip(names, (str(start + timedelta(days=day)), *row), strict=True))


def forecast_rows(
    forecast: Forecast, period: Period, series: Collection[str] | None = None, levels: Collection[float] = LEVELS
) -> list[Row]:
    """`horizon` counts periods."""
    tables, length = (forecast.weekly, 7) if period == "week" else (forecast.daily, 1)
    wanted = set(levels)
    return [
        {"date": when, "series": name, "horizon": horizon, "quantile": level, "value": value}
        for name, table in tables.items()
        if series is None or name in series
        for horizon, values in enumerate(table.tolist(), 1)
        for when in [str(forecast.origin + timedelta(days=horizon * length))]
        for level, value in zip(LEVELS, values, strict=True)
        if level in wanted
    ]


def hubverse_rows(rows: Iterable[Row], origin: date, location: str) -> list[Row]:
    return [
        dict(
            zip(
                HUBVERSE_COLUMNS,
                (
                    str(origin),
                    row["series"],
                    row["horizon"],
                    location,
                    row["date"],
                    "quantile",
                    row["quantile"],
                    row["value"],
                ),
                strict=True,
            )
        )
        for row in rows
    ]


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
