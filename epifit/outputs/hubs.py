"""A round's file, as a forecast hub takes it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal

import numpy as np

from epifit.data.dataset import Dataset
from epifit.data.kinds import adds_up
from epifit.errors import InputError, quote, unknown
from epifit.forecasting.quantiles import LEVELS, Forecast
from epifit.outputs.tables import Row

HubName = Literal["flusight", "respicast"]


@dataclass(frozen=True)
class Hub:
    column: str
    target: str
    last_weekday: str  # of the last report
    lag_days: int  # from that to the round's date
    horizons: range  # the first is that of the week after the last report


HUBS = {
    "flusight": Hub("reference_date", "wk inc flu hosp", "Saturday", 7, range(4)),
    "respicast": Hub("origin_date", "ILI incidence", "Sunday", 10, range(1, 5)),
}
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


@dataclass(frozen=True)
class Round:
    hub: Hub
    day: date
    target: str
    series: str
    dataset: Dataset

    @classmethod
    def of(cls, name: str, dataset: Dataset, series: str | None, target: str | None, day: date | None) -> "Round":
        if name not in HUBS:
            raise unknown("hub", "hub", name, HUBS)
        hub, kinds, end = HUBS[name], dataset.forecast_kinds, dataset.end
        flows = [each for each, kind in kinds.items() if adds_up(kind)] or list(kinds)
        if series is None and len(flows) > 1:
            raise InputError("series", "A hub's file holds one series.", f"Choose from {', '.join(flows)}.")
        if series is not None and series not in kinds:
            raise unknown("series", "series here called", series, kinds)
        if day is None and _WEEKDAYS[end.weekday()] != hub.last_weekday:
            cause = f"{name}'s weeks end on {hub.last_weekday}, and the data end on a {_WEEKDAYS[end.weekday()]}."
            raise InputError(
                "hub", cause, "Check the dataset's `weeks` and `dated_by`, or for another hub give `round`."
            )
        found = cls(hub, day or end + timedelta(days=hub.lag_days), target or hub.target, series or flows[0], dataset)
        if not 0 <= found._weeks_late < 8:
            cause = f"The data end on {end}, which no forecast for the round of {day} can start from."
            raise InputError("round", cause, f"Choose {end + timedelta(days=hub.lag_days)}, or up to 7 weeks later.")
        return found

    @property
    def _weeks_late(self) -> int:
        return round(((self.day - self.dataset.end).days - self.hub.lag_days) / 7)

    @property
    def horizon_days(self) -> int:
        """That a forecast needs to fill the round."""
        return 7 * (len(self.hub.horizons) + self._weeks_late)

    @property
    def columns(self) -> tuple[str, ...]:
        return (
            self.hub.column,
            "target",
            "horizon",
            "target_end_date",
            "location",
            "output_type",
            "output_type_id",
            "value",
        )

    def location(self, region: str) -> str:
        return self.dataset.reading.codes.get(region, region)

    def file_name(self, team: str, model: str) -> str:
        for field, text in (("team", team), ("label", model)):
            if not re.fullmatch(r"[A-Za-z0-9_+]{1,25}", text):
                raise InputError(
                    field, f"{quote(text)} cannot stand in a hub's file name.", "Use up to 25 letters, digits and _."
                )
        return f"{self.day}-{team}-{model}.csv"

    def takes(self, forecast: Forecast) -> bool:
        """Whether it starts from the data's last day, and reaches the round."""
        return forecast.origin == self.dataset.end and len(forecast.weekly.get(self.series, ())) > self._weeks_late

    def rows(self, region: str, forecast: Forecast) -> Iterator[Row]:
        reports = self.dataset.regions[region].reports[self.series]
        whole = reports.whole or self.target == HUBS["flusight"].target
        table = np.sort(forecast.weekly[self.series][self._weeks_late :], axis=1)
        for week, (horizon, values) in enumerate(
            zip(self.hub.horizons, table.tolist(), strict=False), self._weeks_late + 1
        ):
            first = (
                str(self.day),
                self.target,
                horizon,
                str(forecast.origin + timedelta(weeks=week)),
                self.location(region),
            )
            for level, value in zip(LEVELS, values, strict=True):
                yield dict(
                    zip(self.columns, (*first, "quantile", level, round(value) if whole else value), strict=True)
                )
