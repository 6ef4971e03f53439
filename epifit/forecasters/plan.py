"""A request that has been checked against its data, with every default filled in."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date

from epifit.data.dataset import Dataset
from epifit.data.series import RegionData
from epifit.forecasters.auto.global_model import Evidence
from epifit.forecasters.requests import CalibrationRequest
from epifit.forecasters.results import DataUsed
from epifit.forecasters.windows import Windows
from epifit.mechanistic.inference.fit import Variant
from epifit.mechanistic.models.declaration import Entry, Model
from epifit.mechanistic.models.options import Options
from epifit.support.limits import Limits
from epifit.support.notices import Notice
from epifit.surveillance.watch import Watch


@dataclass(frozen=True)
class Plan:
    request: CalibrationRequest
    entry: Entry
    dataset: Dataset
    windows: Windows
    limits: Limits
    source_warnings: tuple[Notice, ...] = ()
    credit_line: str = ""
    excluded_seasons: tuple[date, ...] = ()
    # The rest is for a compartmental model.
    variants: tuple[Variant, ...] = ()
    skipped: tuple[tuple[Options, str], ...] = ()  # the candidates that these days cannot support, and why
    days_passed_over: int = 0  # at the start, for lack of a series that the model starts from
    names: Mapping[str, str] = field(default_factory=dict)  # the data's name for each of the model's series
    population: int = 0  # as the model has it

    @property
    def fitted(self) -> RegionData:
        return self.windows.fitted

    @property
    def model(self) -> Model:
        """A compartmental one, with its series as they are fitted, which all its variants share."""
        return self.variants[0].model

    @property
    def reach(self) -> int:
        """The days to work out after the last fitted one: the horizon, or those held out if they are more."""
        held_out = self.windows.shown.days - self.fitted.days if self.request.holdout_days else 0
        return max(self.request.horizon_days, held_out)

    @property
    def evidence(self) -> Evidence:
        """The whole dataset, as far as a forecast from this origin may see it."""
        history = self.windows.history
        hidden_before = history.start if self.windows.cut_short else None
        country = self.request.options.get("holidays")
        return Evidence.shared(self.dataset, hidden_before, history.end, self.request.as_of, country)

    @property
    def watch(self) -> Watch:
        """With the region's whole history up to the origin, whichever days are fitted."""
        country = self.request.options.get("holidays")
        region, end = self.fitted.region, self.fitted.end
        return Watch(self.dataset, region, end, self.request.as_of, country, self.excluded_seasons)

    @property
    def data_used(self) -> DataUsed:
        fitted = self.fitted
        return DataUsed(
            dataset=self.request.dataset,
            version=self.request.data_version or self.dataset.version,
            region=fitted.region,
            start=fitted.start,
            end=self.windows.shown.end,
            fitted_until=fitted.end,
            days=fitted.days,
            synthetic=self.dataset.synthetic,
            period=fitted.step,
            kinds={name: reports.kind for name, reports in fitted.reports.items()},
            label=self.dataset.reading.labels.get(fitted.region),
        )

    def reaching(self, horizon_days: int) -> "Plan":
        return replace(self, request=self.request.model_copy(update={"horizon_days": horizon_days}))
