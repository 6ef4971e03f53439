"""FluSight's targets beside the weekly quantiles are all read from the paths of the same forecast."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from epifit.data.periods import WEEK
from epifit.data.series import RegionData
from epifit.forecasts.forecast import Forecast
from epifit.forecasts.outlook import span_of
from epifit.forecasts.quantiles import QUANTILE_LEVELS, quantiles
from epifit.support.arrays import Array
from epifit.support.countries import state_code
from epifit.support.errors import InputError, quote

ADMISSIONS, RATE_CHANGE = "wk inc flu hosp", "wk flu hosp rate change"
PEAK_WEEK, PEAK_SIZE = "peak week inc flu hosp", "peak inc flu hosp"

_SAMPLES = 100
_CHANGES = ("large_decrease", "decrease", "stable", "increase", "large_increase")
_PER_PEOPLE = 100_000
_STABLE_UNDER, _LARGE_FROM = (0.3, 0.5, 0.7, 1.0), (1.7, 3.0, 4.0, 5.0)  # changes in the rate, by horizon
_STABLE_ADMISSIONS = 10  # a change of fewer is stable in any place
_SATURDAY = 5
_LONGEST_SEASON = 53 * WEEK  # days
_DECIMALS = 10  # of a chance, so that a file's add up to 1 within the hub's tolerance


class HubEntry(NamedTuple):
    """It is a row of the file, but for its round and its place."""

    target: str
    horizon: int | None
    end: date | None
    output_type: str
    output_type_id: str | float
    value: float


class HubSeason(NamedTuple):
    first: date
    last: date

    @classmethod
    def of(cls, text: str) -> "HubSeason":
        remedy = "Give its first and its last Saturday, as in 2025-11-22/2026-05-23."
        try:
            season = cls(*(date.fromisoformat(day) for day in text.split("/")))
        except (ValueError, TypeError):
            raise InputError("season", f"{quote(text)} is not two dates with a / between them.", remedy) from None
        for day in season:
            if day.weekday() != _SATURDAY:
                raise InputError("season", f"FluSight's weeks end on Saturday, and {day} is a {day:%A}.", remedy)
        if not 0 < (season.last - season.first).days <= _LONGEST_SEASON:
            raise InputError("season", "A season ends after it starts, and within a year.", remedy)
        return season


@dataclass(frozen=True)
class OtherTargets:
    """It holds the targets of one place in one round."""

    forecast: Forecast
    history: RegionData
    series: str
    location: str
    reference_date: date
    season: HubSeason | None

    def left_out(self) -> list[str]:
        reach = self.forecast.origin.toordinal() + self.forecast.paths[self.series].horizon
        has_peaks = self.season and self.season.last.toordinal() <= reach
        return [*([] if self.history.population else [RATE_CHANGE]), *([] if has_peaks else [PEAK_WEEK, PEAK_SIZE])]

    def entries(self) -> Iterator[HubEntry]:
        week_before = date.fromordinal(self.reference_date.toordinal() - WEEK)
        span = span_of(self.forecast, self.series, lambda: self.history, week_before, None)
        before, *weeks = np.round(span.values[: 1 + len(_STABLE_UNDER)])
        prefix = state_code(self.history.region) or self.location
        for horizon, by_path in enumerate(weeks):
            end = date.fromordinal(span.ends[horizon + 1])
            for number, value in enumerate(by_path[:_SAMPLES].tolist()):
                yield HubEntry(ADMISSIONS, horizon, end, "sample", f"{prefix}{number:02}", int(value))
            if self.history.population:
                chances = _change_chances(by_path - before, self.history.population, horizon)
                for change, chance in zip(_CHANGES, chances.tolist(), strict=True):
                    yield HubEntry(RATE_CHANGE, horizon, end, "pmf", change, chance)
        if self.season and PEAK_WEEK not in self.left_out():
            yield from self._peaks(self.season)

    def _peaks(self, season: HubSeason) -> Iterator[HubEntry]:
        span = span_of(self.forecast, self.series, lambda: self.history, *season)
        by_day = dict(zip(span.ends.tolist(), span.peak_chances.round(_DECIMALS).tolist(), strict=True))
        for day in range(season.first.toordinal(), season.last.toordinal() + 1, WEEK):
            yield HubEntry(PEAK_WEEK, None, None, "pmf", str(date.fromordinal(day)), by_day.get(day, 0.0))
        for level, size in zip(QUANTILE_LEVELS, quantiles(span.values.max(axis=0)).tolist(), strict=True):
            yield HubEntry(PEAK_SIZE, None, None, "quantile", level, round(size))


def _change_chances(changes: Array, population: int, horizon: int) -> Array:
    """Give the chance of each of the `_CHANGES`, from those of the paths in admissions."""
    rates = np.abs(changes) / population * _PER_PEOPLE
    is_stable = (rates < _STABLE_UNDER[horizon]) | (np.abs(changes) < _STABLE_ADMISSIONS)
    steps = np.where(is_stable, 0, np.sign(changes) * np.where(rates >= _LARGE_FROM[horizon], 2, 1))
    return np.bincount(steps.astype(int) + _CHANGES.index("stable"), minlength=len(_CHANGES)) / len(changes)
