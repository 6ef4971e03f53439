"""What a reader of any forecast must be told about the data behind it."""

from collections.abc import Iterable, Iterator

import numpy as np

from epifit.data.quality import falls
from epifit.data.series import CUMULATIVE, TOTAL_OF, Series
from epifit.forecasting.renewal import WEEKS
from epifit.notices import Notice


def data_warnings(series: Series, names: Iterable[str]) -> Iterator[Notice]:
    for name in dict.fromkeys(TOTAL_OF.get(name, name) for name in names):
        if name not in series.columns:
            continue
        if name in CUMULATIVE and len(days := falls(series, name)):
            message = (
                f"{name} was corrected downwards on {len(days)} day(s), last on {series.date(days[-1])}. "
                "No model follows that, and the level around it is less sure."
            )
            yield Notice(code="data_correction", message=message, series=name)
        reported = np.flatnonzero(np.isfinite(series.columns[name]))
        gaps = np.diff(reported, append=series.days)
        if (gaps > 1).any() and not (gaps[:-1] == 7).all():
            message = f"{name} is missing on {series.days - len(reported)} of {series.days} days, which are skipped."
            yield Notice(code="missing_days", message=message, series=name)


def reach_warnings(history: Series, horizon: int) -> Iterator[Notice]:
    if horizon and history.days < 42:
        message = f"With {history.days} days of history, the intervals rest on defaults more than on past errors."
        yield Notice(code="short_history", message=message)
    if horizon > 7 * WEEKS:
        message = f"Intervals are calibrated up to {7 * WEEKS} days ahead. Later ones are extrapolated."
        yield Notice(code="long_horizon", message=message)
