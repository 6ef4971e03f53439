"""One region's levels and signals, as they stood when a forecast was made."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from epifit.data.dataset import Dataset
from epifit.data.periods import forecast_step
from epifit.data.series import TimeSeries
from epifit.preprocessing.present_season import PresentSeason, present_season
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

    def season(self, name: str) -> PresentSeason | None:
        reports = self._reports(name)
        return present_season(reports) if reports else None

    def signals(self, name: str, start: date) -> Signals | None:
        """None for a running total, and for a series with no report from `start` on."""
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
