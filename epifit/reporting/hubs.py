"""This module writes a round's file, as a forecast hub takes it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import chain
from typing import Literal

import numpy as np

from epifit.data.dataset import Dataset
from epifit.data.kinds import adds_up
from epifit.data.periods import WEEK
from epifit.forecasts.forecast import Forecast
from epifit.forecasts.quantiles import QUANTILE_LEVELS
from epifit.reporting.flusight import ADMISSIONS, HubEntry, HubSeason, OtherTargets
from epifit.reporting.tables import Row
from epifit.support.errors import InputError, quote, unknown

Targets = Literal["all"]
HubName = Literal["flusight", "respicast"]


@dataclass(frozen=True)
class Hub:
    column: str
    target: str
    last_weekday: str  # of the last report
    lag_days: int  # from that to the round's date
    horizons: range  # the first is that of the week after the last report


HUBS = {
    "flusight": Hub("reference_date", ADMISSIONS, "Saturday", 7, range(4)),
    "respicast": Hub("origin_date", "ILI incidence", "Sunday", 10, range(1, 5)),
}
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_MOST_WEEKS_BEHIND = 3  # of a region, behind the others, that is still forecast for the round
_MOST_WEEKS_LATE = 7  # of a round, after the one that the data suit
_LONGEST_WAIT, _LONGEST_AFTER = 53 * WEEK, WEEK  # days from a round to the end of its season, and the other way
LONGEST_NAME = 16  # of a team or a model, in both hubs


@dataclass(frozen=True)
class Round:
    hub: Hub
    day: date
    target: str
    series: str
    dataset: Dataset
    all_targets: bool = False
    season: HubSeason | None = None  # whose peak is forecast

    @classmethod
    def of(cls, name: str, dataset: Dataset, series: str | None, target: str | None, day: date | None) -> "Round":
        if name not in HUBS:
            raise unknown("hub", "hub", name, HUBS)
        hub, kinds, end = HUBS[name], dataset.forecast_kinds, dataset.credible_end
        flows = [each for each, kind in kinds.items() if adds_up(kind)] or list(kinds)
        if series is None and len(flows) > 1:
            raise InputError("series", "A hub's file holds one series.", f"Choose from {', '.join(flows)}.")
        if series is not None and series not in kinds:
            raise unknown("series", "series here called", series, kinds)
        own_target = target in (None, hub.target)
        if (day is None or own_target) and _WEEKDAYS[end.weekday()] != hub.last_weekday:
            cause = f"{name}'s weeks end on {hub.last_weekday}, and the data end on a {_WEEKDAYS[end.weekday()]}."
            raise InputError(
                "hub",
                cause,
                "Check the dataset's `weeks` and `dated_by`, or for another hub give `round` and `target`.",
            )
        usual = end + timedelta(days=hub.lag_days)
        if day and own_target and day.weekday() != usual.weekday():
            cause = f"{name}'s rounds are dated by a {usual:%A}, and {day} is a {day:%A}."
            raise InputError("round", cause, f"Choose {usual}, or a whole number of weeks later.")
        found = cls(hub, day or usual, target or hub.target, series or flows[0], dataset)
        if not 0 <= found._weeks_late <= _MOST_WEEKS_LATE:
            cause = f"The data end on {end}, which no forecast for the round of {day} can start from."
            raise InputError("round", cause, f"Choose {usual}, or up to {_MOST_WEEKS_LATE} weeks later.")
        return found

    def with_targets(self, targets: str | None, season: str | None) -> "Round":
        if targets not in (None, "all"):
            raise unknown("targets", "choice of targets", targets, ["all"])
        if season and not targets:
            raise InputError("season", "Only the targets of the peak have a season.", "Add targets=all.")
        if targets and (self.hub is not HUBS["flusight"] or self.target != ADMISSIONS):
            raise InputError("targets", f"Only FluSight's {ADMISSIONS!r} has other targets.", "Leave it out.")
        if targets and not adds_up(self.dataset.forecast_kinds[self.series]):
            raise InputError("series", f"{self.series} is no count of admissions.", "Choose one that is.")
        found = replace(self, all_targets=bool(targets), season=HubSeason.of(season) if season else None)
        if found.season and not -_LONGEST_WAIT <= (self.day - found.season.last).days <= _LONGEST_AFTER:
            cause = f"The season ends on {found.season.last}, and the round is that of {self.day}."
            raise InputError("season", cause, "Give the season that is under way, or the next.")
        return found

    @property
    def _weeks_late(self) -> int:
        return round(((self.day - self.dataset.credible_end).days - self.hub.lag_days) / WEEK)

    def horizon_days(self, origin: date) -> int:
        """Give the days that a forecast from that day needs to fill the round."""
        of_weeks = WEEK * (self._weeks_passed(origin) + len(self.hub.horizons))
        return max(of_weeks, (self.season.last - origin).days) if self.season else of_weeks

    def can_start(self, region: str, origin: date) -> bool:
        """Say whether that is the region's last report, and whole weeks before the data's last, but not too many."""
        weeks, days = divmod((self.dataset.credible_end - origin).days, WEEK)
        return origin == self.dataset.regions[region].end and not days and 0 <= weeks <= _MOST_WEEKS_BEHIND

    def _weeks_passed(self, origin: date) -> int:
        """Count the weeks of a forecast from that day, before the round's first."""
        return self._weeks_late + (self.dataset.credible_end - origin).days // WEEK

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
            if not re.fullmatch(r"[A-Za-z0-9_+]+", text) or len(text) > LONGEST_NAME:
                raise InputError(
                    field,
                    f"{quote(text)} cannot stand in a hub's file name.",
                    f"Use up to {LONGEST_NAME} letters, digits and _.",
                )
        return f"{self.day}-{team}-{model}.csv"

    def takes(self, region: str, forecast: Forecast) -> bool:
        reaches = len(forecast.weekly.get(self.series, ())) > self._weeks_passed(forecast.origin)
        return reaches and self.can_start(region, forecast.origin)

    def left_out(self, region: str, forecast: Forecast) -> list[str]:
        """Give the targets that were asked for, and that this region has no population, season or horizon for."""
        return self._other_targets(region, forecast).left_out() if self.all_targets else []

    def rows(self, region: str, forecast: Forecast) -> Iterator[Row]:
        others = self._other_targets(region, forecast).entries() if self.all_targets else ()
        day, location = str(self.day), self.location(region)
        for target, horizon, end, *output in chain(self._quantiles(region, forecast), others):
            yield dict(zip(self.columns, (day, target, horizon, end and str(end), location, *output), strict=True))

    def _quantiles(self, region: str, forecast: Forecast) -> Iterator[HubEntry]:
        whole = self.dataset.regions[region].reports[self.series].whole or self.target == ADMISSIONS
        passed = self._weeks_passed(forecast.origin)
        table = np.sort(forecast.weekly[self.series][passed:], axis=1)
        for week, (horizon, values) in enumerate(zip(self.hub.horizons, table.tolist(), strict=False), passed + 1):
            end = forecast.origin + timedelta(weeks=week)
            for level, value in zip(QUANTILE_LEVELS, values, strict=True):
                yield HubEntry(self.target, horizon, end, "quantile", level, round(value) if whole else value)

    def _other_targets(self, region: str, forecast: Forecast) -> OtherTargets:
        history = self.dataset.regions[region]
        return OtherTargets(forecast, history, self.series, self.location(region), self.day, self.season)
