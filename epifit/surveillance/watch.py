"""This module gives one region's levels and signals, as they stood when a forecast was made."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from epifit.data.dataset import Dataset
from epifit.data.kinds import Step
from epifit.data.periods import forecast_step
from epifit.data.series import TimeSeries
from epifit.forecasts.schemas import Level
from epifit.preprocessing.seasons import PresentSeason, present_season
from epifit.support.errors import InputError
from epifit.support.notices import Notice
from epifit.surveillance.levels.ranking import Levels, levels_of
from epifit.surveillance.schemas import SignalQuestion
from epifit.surveillance.signals.detection import Signals, SignalTable


@dataclass(frozen=True)
class Watch:
    dataset: Dataset
    region: str
    end: date
    as_of: date | None
    holidays: str | None
    excluded_seasons: tuple[date, ...] = ()

    def levels(self, name: str) -> Levels:
        reports = self._reports(name)
        if reports is None:
            period = forecast_step(self.dataset.regions[self.region].step)
            return Levels(period, 0, reason="It is a running total, or is not reported.")
        return levels_of(reports, self.end, self.excluded_seasons, self._seen)

    def threshold(self, name: str, level: Level, step: Step) -> tuple[float, list[Notice]]:
        """Give a level's threshold for a forecast by that period, and any warnings about it."""
        levels = self.levels(name)
        if levels.thresholds is None:
            raise InputError("above", f"{name} has no levels. {levels.reason}", "Give the threshold as a number.")
        if levels.period != step:
            cause = f"The levels of {name} are by {levels.period}, and its forecast is by {step}."
            raise InputError("above", cause, "Give the threshold as a number.")
        return levels.thresholds[level], [warning.model_copy(update={"series": name}) for warning in levels.warnings]

    def season(self, name: str) -> PresentSeason | None:
        reports = self._reports(name)
        return present_season(reports) if reports else None

    def signals(self, name: str, start: date) -> Signals | None:
        """Give None for a running total, and for a series with no report from `start` on."""
        if self._reports(name) is None:
            return None
        asked = {"series": [name], "start": start, "end": self.end, "as_of": self.as_of, "holidays": self.holidays}
        table = SignalTable(self.dataset, SignalQuestion().model_copy(update=asked))
        return next(table.of_region(self.region), None)

    @cached_property
    def _seen(self) -> Mapping[str, TimeSeries]:
        series = self.dataset.seen(self.region, self.end, self.as_of)
        return series.reports if series else {}

    def _reports(self, name: str) -> TimeSeries | None:
        reports = self._seen.get(name)
        return reports if reports and reports.kind != "total" else None
