"""A bulletin's question is checked against its data: which series, as of when, and forecast how."""

from datetime import date
from functools import cached_property
from typing import Any

import numpy as np

from epifit.data.dataset import Dataset
from epifit.data.kinds import Kind, Step
from epifit.data.named import NamedData
from epifit.data.periods import forecast_step
from epifit.data.reach import common_last_day, credible_last_day
from epifit.data.series import RegionData, TimeSeries
from epifit.forecasters.plan import Plan
from epifit.forecasters.requests import CalibrationRequest, Template
from epifit.forecasters.runner import Runner
from epifit.preprocessing.seasons import present_season
from epifit.reporting.bulletin.schemas import BulletinQuestion
from epifit.support.errors import InputError
from epifit.support.limits import Limits
from epifit.support.notices import Notice
from epifit.surveillance.choice import series_asked
from epifit.surveillance.schemas import SignalQuestion
from epifit.surveillance.signals.detection import SignalTable

OF_PEOPLE = ("count", "stock")  # the kinds that add up over regions, and can be given as a rate

_COMPARED_REPORTS = 8  # the last ones, in which a whole must be the sum of its parts
_NEARLY_THE_SUM = 0.03  # as a share, since a whole may count a few places that have no row
_LEAST_PARTS = 2
_LEAST_DAYS_AHEAD: dict[Step, int] = {"week": 28, "month": 89}  # four weeks, and the shortest three months
_AS_IT_COMES = Template()


class BulletinRequest:
    def __init__(
        self, source: NamedData, question: BulletinQuestion, limits: Limits, template: Template = _AS_IT_COMES
    ) -> None:
        """`template` is one of `auto`. Its horizon and its held-out days are not used."""
        self.source, self.question, self.limits, self.template = source, question, limits, template

    @property
    def dataset(self) -> Dataset:
        return self.source.data

    @cached_property
    def series(self) -> str:
        return series_asked(self.dataset, [self.question.series] if self.question.series else [])[0]

    @property
    def kind(self) -> Kind:
        return self.dataset.forecast_kinds[self.series]

    @cached_property
    def reports(self) -> dict[str, TimeSeries]:
        """Give the reports of the regions that had any by then, without those that leap ahead of the other regions'."""
        common_day = common_last_day(list(self._as_published.values()))
        return {
            region: reports.rows(reports.days <= credible_last_day(reports, common_day))
            for region, reports in self._as_published.items()
        }

    @cached_property
    def strays(self) -> list[Notice]:
        """Warn of each region with reports that are left out for their date."""
        return [
            Notice(
                code="ends_late",
                message=f"Its report of {date.fromordinal(published.days[-1])} comes after a gap, and after the other "
                "regions' last. It is left out. Check its date.",
                region=self.dataset.label(region),
            )
            for region, published in self._as_published.items()
            if published.days[-1] > self.reports[region].days[-1]
        ]

    @cached_property
    def seen(self) -> dict[str, RegionData]:
        """Give all the series of the regions that had reported this one by then."""
        found = (self.dataset.seen(region, self.question.end, self.question.as_of) for region in self.dataset.regions)
        return {each.region: each for each in found if each and self.series in each.reports}

    @cached_property
    def _as_published(self) -> dict[str, TimeSeries]:
        found = {region: each.reports[self.series] for region, each in self.seen.items()}
        if not found:
            field = "end" if self.question.end else "as_of"
            raise InputError(field, f"No region had a report of {self.series} by then.", "Choose a later day.")
        return found

    @cached_property
    def cut(self) -> date | None:
        """Give the last day with a report, where `end` leaves later ones out.

        Every `end` that selects the same gives it.
        """
        if self.question.end is None or self.question.end >= self.dataset.end:
            return None
        return date.fromordinal(max(reports.days[-1] for reports in self.reports.values()))

    @cached_property
    def regions(self) -> list[str]:
        """Give all regions, with the highest last reports first."""
        last = {region: reports.values[-1] for region, reports in self.reports.items()}
        return sorted(self.dataset.regions, key=lambda region: -last.get(region, -np.inf))

    @cached_property
    def whole(self) -> str | None:
        """Give the region that is the sum of the others, by its counts or else by its population."""
        if len(self.reports) <= _LEAST_PARTS:
            return None
        if self.kind in OF_PEOPLE:
            days = self.reports[self.regions[0]].days[-_COMPARED_REPORTS:]
            sizes = np.nan_to_num([reports.at(days) for reports in self.reports.values()])
        else:
            sizes = np.array([[self.dataset.regions[region].population or 0] for region in self.reports])
        row = int(sizes.sum(axis=1).argmax())
        largest, others = sizes[row], np.delete(sizes, row, axis=0)
        is_their_sum = (np.abs(largest - others.sum(axis=0)) <= _NEARLY_THE_SUM * largest).all()
        return list(self.reports)[row] if is_their_sum and others.any(axis=1).sum() >= _LEAST_PARTS else None

    @cached_property
    def signals(self) -> SignalTable:
        asked = {"series": [self.series], "as_of": self.question.as_of}
        holidays = self.template.options.get("holidays")
        return SignalTable(self.dataset, SignalQuestion().model_copy(update=asked | {"holidays": holidays}))

    @cached_property
    def runner(self) -> Runner:
        """Give the runner of the forecasts behind the figures."""
        given = self.template.model_dump(include={"start", "window_days", "options", "seed"})
        return Runner(self.source, CalibrationRequest(**given, as_of=self.question.as_of), self.limits)

    def fields_of(self, region: str) -> dict[str, Any]:
        """Give the days of a region's forecast, which runs to the season's end, and for a few periods at least."""
        if (reports := self.reports.get(region)) is None:
            raise InputError("series", "It had made no report of this series.", "Choose another series or day.")
        last_day = date.fromordinal(reports.days[-1])
        days_left = max((present_season(reports).end - last_day).days, _LEAST_DAYS_AHEAD[forecast_step(reports.step)])
        return {"end": last_day, "horizon_days": min(days_left, self.limits.max_horizon_days)}

    def plan(self, region: str) -> Plan:
        return self.runner.plan(region=region, **self.fields_of(region))
