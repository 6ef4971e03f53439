"""The European COVID-19 Forecast Hub's ensemble for Italy, and what came true."""

import csv
from collections import defaultdict
from datetime import date, timedelta
from functools import cache
from typing import NamedTuple

import numpy as np

from epifit.data.periods import WEEK
from epifit.data.regions import NATION
from epifit.evaluation.scoring import outcomes
from epifit.forecasts.quantiles import QUANTILE_LEVELS
from epifit.support.arrays import Array
from training.real_data import dpc, shared_file

_MODEL = "EuroCOVIDhub-ensemble"
_SERIES = {"case": "new_cases", "death": "new_deaths"}
_WEEKS_AHEAD = range(1, 5)


class HubTarget(NamedTuple):
    origin: date
    series: str
    weeks: int

    @property
    def last_day(self) -> int:
        return self.origin.toordinal() + WEEK * self.weeks

    def truth(self) -> float:
        edges = np.array([self.last_day - WEEK, self.last_day])
        return float(outcomes(dpc().regions[NATION], self.series, edges)[0])


@cache
def ensemble() -> dict[HubTarget, Array]:
    """Its 23 quantiles of each target."""
    by_target: dict[HubTarget, dict[float, float]] = defaultdict(dict)
    with shared_file("forecast-hub/italy.csv").open(newline="") as file:
        for row in csv.DictReader(file):
            ahead, *_, event = row["target"].split()  # as in "2 wk ahead inc case"
            weeks = int(ahead)
            if row["model"] == _MODEL and row["type"] == "quantile" and event in _SERIES and weeks in _WEEKS_AHEAD:
                origin = date.fromisoformat(row["target_end_date"]) - timedelta(weeks=weeks)
                by_target[HubTarget(origin, _SERIES[event], weeks)][float(row["quantile"])] = float(row["value"])
    return {
        target: np.array([quantiles[level] for level in QUANTILE_LEVELS]) for target, quantiles in by_target.items()
    }
