"""A plan is one region's request, checked against its data and with every default filled in."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from epifit.data.named import NamedData
from epifit.data.periods import month_end
from epifit.data.series import RegionData
from epifit.data.snapshot import Snapshot
from epifit.forecasters.requests import CalibrationRequest, Template
from epifit.forecasters.results import DataUsed
from epifit.forecasters.windows import Windows
from epifit.forecasts.quantiles import QUANTILE_LEVELS
from epifit.support.errors import InputError
from epifit.support.limits import Limits
from epifit.surveillance.watch import Watch

_USUAL_MONTHS_AHEAD = 3
VALUES_FOR_A_STORED_ONE = 16  # as text, and then as a Python number


@dataclass(frozen=True)
class Plan:
    request: CalibrationRequest
    source: NamedData
    windows: Windows
    limits: Limits

    @property
    def fitted(self) -> RegionData:
        return self.windows.fitted

    @property
    def reach(self) -> int:
        """Give the days to work out after the last fitted one: the horizon, or those held out if they are more."""
        held_out = self.windows.shown.days - self.fitted.days if self.request.holdout_days else 0
        return max(self.request.horizon_days, held_out)

    @property
    def country(self) -> str | None:
        """Give the country whose holidays can have an effect."""
        return self.request.options.get("holidays")

    @property
    def snapshot(self) -> Snapshot:
        """Give the whole dataset, as far as a forecast from this origin may see it."""
        history = self.windows.history
        return Snapshot(
            self.source.data, history.end, self.request.as_of, history.start if self.windows.cut_short else None
        )

    @property
    def watch(self) -> Watch:
        """Give the region's levels and signals, from its whole history up to the origin, whichever days are fitted."""
        source, fitted = self.source, self.fitted
        return Watch(source.data, fitted.region, fitted.end, self.request.as_of, self.country, source.excluded_seasons)

    @property
    def data_used(self) -> DataUsed:
        fitted, dataset = self.fitted, self.source.data
        return DataUsed(
            dataset=self.source.name,
            version=self.source.version,
            region=fitted.region,
            start=fitted.start,
            end=self.windows.shown.end,
            fitted_until=fitted.end,
            days=fitted.days,
            synthetic=dataset.synthetic,
            period=fitted.step,
            kinds={name: reports.kind for name, reports in fitted.reports.items()},
            label=dataset.reading.labels.get(fitted.region),
        )

    def reaching(self, horizon_days: int) -> Self:
        return replace(self, request=self.request.model_copy(update={"horizon_days": horizon_days}))

    def check_size(self, series: int) -> None:
        """Refuse a forecast of so many series that its tables would not fit a worker's memory."""
        values = VALUES_FOR_A_STORED_ONE * series * self.reach * len(QUANTILE_LEVELS)
        self.limits.check("max_fit_values", values, "horizon_days", f"values to store {series:,} series' forecasts")


def with_defaults(request: CalibrationRequest, windows: Windows, limits: Limits) -> CalibrationRequest:
    """Fill in what the data decide, so that the request can be repeated."""
    fitted = windows.fitted
    defaults = {
        "region": fitted.region,
        "population": request.population or fitted.population,
        "end": windows.end,
        "start": fitted.start,
        "window_days": None,
        "horizon_days": _horizon(request, fitted, limits),
    }
    return request.model_copy(update=defaults)


def check_population(population: int, history: RegionData, people: Iterable[str]) -> None:
    """Refuse a population that any of those series has reached."""
    for name in people:
        most = history.reports[name].values.max()
        if population <= most:
            cause = f"{population:,} is not above the {most:,.0f} {name} reported by {history.end}."
            raise InputError("population", cause, "Give the whole population of the region, in people.")


def _horizon(template: Template, fitted: RegionData, limits: Limits) -> int:
    """Give the days to forecast. Monthly data are forecast to a month's end, and by default for three months."""
    if fitted.step != "month" or not template.horizon_days:
        return template.horizon_days
    origin = np.array(fitted.end.toordinal())
    if template.has_horizon:
        last_day = month_end(origin + template.horizon_days)
    else:
        last_day = month_end(origin, _USUAL_MONTHS_AHEAD)
    return min(int(last_day - origin), limits.max_horizon_days)
