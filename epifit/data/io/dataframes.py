"""A DataFrame is read as it is: its numbers stay numbers, and its dates stay dates."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, time
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from epifit.data.dataset import Dataset
from epifit.data.io.assemble import assemble
from epifit.data.io.columns import Exact
from epifit.data.io.gathering import collect, find_header, in_pieces
from epifit.data.io.headers import Headers
from epifit.data.io.options import read_options
from epifit.data.io.rows import Row
from epifit.data.kinds import EVENTS
from epifit.support.limits import Limits

Frame = pd.DataFrame | pd.Series
_PERIODS = {"D": "day", "W": "week", "M": "month"}


def with_index_as_columns(data: Frame) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Give a plain table, with the options of reading that its types imply. A Series with no name is of new cases."""
    frame = data.to_frame(data.name or EVENTS) if isinstance(data, pd.Series) else data
    if frame.index.name is None and isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex):
        frame = frame.rename_axis("date")
    frame = frame.reset_index(drop=not any(frame.index.names), allow_duplicates=True)
    options: dict[str, Any] = {"decimal": "point"}
    for position, dtype in enumerate(frame.dtypes):
        if isinstance(dtype, pd.PeriodDtype):
            periods = pd.PeriodIndex(frame.iloc[:, position])
            frame.isetitem(position, periods.end_time.normalize().to_numpy())
            if period := _PERIODS.get(periods.freqstr.partition("-")[0]):
                options |= {"period": period, "dated_by": "end"}
    return frame, options


def read_frame(data: Frame, given: Mapping[str, Any], limits: Limits) -> Dataset:
    """Read it with those options. Its columns are recognised as a file's are, and a message counts its rows from 0."""
    frame, implied = with_index_as_columns(data)
    headers = Headers(read_options(implied | {name: value for name, value in given.items() if value is not None}))
    limits.check("max_rows", len(frame), "file", "rows")
    limits.check("max_columns", frame.shape[1], "file", "columns")
    cells = zip(*(_cells(column) for _, column in frame.items()), strict=True)
    rows: Iterator[Row] = chain([(-1, [_text(label) for label in frame.columns])], enumerate(cells))
    seen: list[Sequence[str]] = []
    if (header := find_header(rows, headers, seen)) is None:
        raise headers.not_found(seen)
    return assemble(collect(header, in_pieces(rows, len(header)), headers, limits, unit="Row"), headers, limits, None)


def _cells(column: pd.Series) -> list[str]:
    """Give a column's cells as the readers take them. Each different value is looked at once."""
    codes, values = column.factorize()
    texts = [
        *map(_text, np.asarray(values) if column.dtype == np.float32 else values),
        "",
    ]  # a missing one's code is -1
    return [texts[code] for code in codes.tolist()]


def _text(value: object) -> str:
    if isinstance(value, float | np.floating):
        return str(int(value)) if float(value).is_integer() else Exact(value)
    if isinstance(value, datetime) and value.tzinfo is None and value.time() == time():
        return value.date().isoformat()
    return str(value)
