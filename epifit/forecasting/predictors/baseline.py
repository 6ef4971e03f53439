"""No change, with quantiles from the series' past changes over the same span, taken both ways."""

import numpy as np

from epifit.data.series import Series
from epifit.forecasting.outlook import Outlook, latest_level, steps_needed, stride
from epifit.forecasting.projection import Projection, current, laid_out, signals
from epifit.forecasting.quantiles import LEVELS
from epifit.forecasting.reports.clean import DAYS_IN, Cleaned
from epifit.support.arrays import Array

_SIDE = np.sign(np.array(LEVELS) - 0.5)
_SHARE = np.abs(2 * np.array(LEVELS) - 1)
_MEMORY = {"week": 104, "month": 60}  # the past periods whose changes count


def baseline(series: Series, horizon: int) -> Projection:
    found = signals(series)
    outlooks = {
        name: Outlook.of(each, _around(each, steps_needed(each, series.end, horizon)))
        for name, each in current(found, series).items()
    }
    return laid_out(series, found, outlooks, {name: each.daily for name, each in found.items()}, horizon)


def _around(cleaned: Cleaned, steps: int) -> Array:
    step = stride(cleaned)
    days = range(7) if cleaned.step == "day" else range(1)  # a daily series has weeks that end on every weekday
    count = min(_MEMORY[step], int(len(cleaned.daily) / DAYS_IN[step]) + 1)
    levels = np.array([cleaned.levels(cleaned.last - back, step, count) for back in days])
    longest = max(int(np.isfinite(levels[0]).sum()) // 2, 1)
    reach = np.zeros((steps, len(LEVELS)))
    for row in range(steps):
        seen = min(row + 1, longest)  # past that, changes grow as a random walk's do
        changes = np.abs(levels[:, seen:] - levels[:, :-seen])
        if len(changes := np.sort(changes[np.isfinite(changes)])):
            reach[row] = np.interp(_SHARE * (len(changes) - 1), np.arange(len(changes)), changes) * np.sqrt(
                (row + 1) / seen
            )
    return np.maximum(latest_level(cleaned) + _SIDE * np.maximum.accumulate(reach, axis=0), 0)
