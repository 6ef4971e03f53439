"""Every task of the trials by name, with what makes its rounds."""

from collections.abc import Callable, Iterable
from functools import partial

from benchmarks.trials.cycles import cycle_rounds
from benchmarks.trials.moments import moment_rounds
from benchmarks.trials.rounds import (
    Round,
    european_hub_rounds,
    flusight_peak_rounds,
    hub_rounds,
    quiet_rounds,
    season_rounds,
)
from training.sets import FORECAST_SETS, PLACE_SETS, SEASON_SETS

ITALYS_SERIES = ("new_cases", "new_deaths")
SEASONAL_SERIES = {"us_ili": "percent", "europe_ili": "ili", **dict.fromkeys(SEASON_SETS, "new_cases")}

TASKS: dict[str, Callable[[], Iterable[Round]]] = {
    **{name: partial(hub_rounds, name) for name in FORECAST_SETS},
    **{series: partial(european_hub_rounds, series) for series in ITALYS_SERIES},
    **{name: partial(season_rounds, name) for name in SEASON_SETS},
    "cycle": cycle_rounds,
    "flusight_peaks": flusight_peak_rounds,
    **{name: partial(quiet_rounds, name) for name in PLACE_SETS},
    **{
        f"{name}_{moment}": partial(moment_rounds, name, series, moment)
        for name, series in SEASONAL_SERIES.items()
        for moment in ("rise", "peak")
    },
}
