"""Series and rows become pandas tables here. Workers import this only when a user's forecaster needs it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from epifit.data.kinds import Step
from epifit.data.periods import as_dates
from epifit.data.series import TimeSeries
from epifit.support.arrays import Integers


def timestamps(days: Integers) -> pd.DatetimeIndex:
    """Turn ordinals into dates."""
    return pd.DatetimeIndex(as_dates(days).astype("datetime64[s]"))


def long_table(found: Sequence[tuple[str, str, TimeSeries]]) -> pd.DataFrame:
    """Give a row of `date`, `region`, `series` and `value` for each report of those regions' series."""
    regions, names, series = zip(*found, strict=True)
    lengths = [len(each.days) for each in series]
    return pd.DataFrame(
        {
            "date": timestamps(np.concatenate([each.days for each in series])),
            "region": pd.Index(regions).repeat(lengths),
            "series": pd.Index(names).repeat(lengths),
            "value": np.concatenate([each.values for each in series]),
        }
    )


def as_frame(rows: Iterable[Mapping[str, Any]], columns: Sequence[str] | None = None) -> pd.DataFrame:
    """Make a table of rows, with its dates as timestamps."""
    frame = pd.DataFrame(list(rows), columns=None if columns is None else list(columns))
    return frame.astype({name: "datetime64[s]" for name in ("date", "origin_date", "episode_start") if name in frame})


def of_period(frame: pd.DataFrame, period: Step | None) -> pd.DataFrame:
    """Note on a table of quantiles what each of its rows covers, which `epifit.score` reads."""
    frame.attrs["period"] = period
    return frame
