"""Between pandas and the pipeline's files and rows."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

Frame = pd.DataFrame | pd.Series

_PERIODS = {"D": "day", "W": "week", "M": "month"}


def as_file(data: Frame) -> tuple[bytes, dict[str, Any]]:
    """As CSV, with the options of an upload that it implies. A Series with no name is of new cases."""
    frame = data.to_frame(data.name or "new_cases") if isinstance(data, pd.Series) else data
    options: dict[str, Any] = {"decimal": "point"}
    if isinstance(frame.index, pd.PeriodIndex):
        if period := _PERIODS.get(frame.index.freqstr.split("-")[0]):
            options |= {"period": period, "dated_by": "end"}
        frame = frame.set_axis(frame.index.end_time.normalize().rename("date"))
    named = any(frame.index.names)
    text = frame.to_csv(
        index=named or isinstance(frame.index, pd.DatetimeIndex), index_label=frame.index.names if named else "date"
    )
    return text.encode(), options


def as_frame(rows: Iterable[Mapping[str, Any]], columns: Sequence[str] | None = None) -> pd.DataFrame:
    frame = pd.DataFrame(list(rows), columns=None if columns is None else list(columns))
    return frame.astype({name: "datetime64[s]" for name in ("date", "origin_date", "episode_start") if name in frame})
