"""A forecast of many regions counts them, and gathers their refusals and warnings."""

import datetime as dt
from collections.abc import Iterable

from pydantic import BaseModel, Field

from epifit.forecasters.outcome import Outcome
from epifit.support.errors import InputError
from epifit.support.notices import Notice, merged


class RegionRefusal(BaseModel):
    """A region has no forecast, for this cause."""

    region: str
    cause: str
    remedy: str


class ForecastResult(BaseModel):
    """It says what became of the regions of one forecast."""

    regions: int = Field(0, description="How many were forecast")
    origin_date: dt.date | None = Field(None, description="The latest day from which any was")
    series: list[str] = Field([], description="Those that any region has a forecast of")
    refusals: list[RegionRefusal] = []
    warnings: list[Notice] = Field([], description="One that several regions share is given once, with `regions`")

    def add(
        self, answers: Iterable[tuple[str, Outcome | InputError]]
    ) -> tuple[dict[str, Outcome], dict[str, InputError]]:
        """Count some regions, and give those that were forecast apart from those that were refused."""
        outcomes, errors = {}, {}
        for region, answer in answers:
            if isinstance(answer, InputError):
                errors[region] = answer
                self.refusals.append(RegionRefusal(region=region, cause=answer.cause, remedy=answer.remedy))
                continue
            outcomes[region], forecast = answer, answer.forecast
            self.regions += 1
            self.origin_date = max(forecast.origin, self.origin_date or forecast.origin)
            self.series += [name for name in forecast.paths if name not in self.series]
            self.warnings += [each.model_copy(update={"region": region}) for each in answer.warnings]
        return outcomes, errors

    def finished(self) -> "ForecastResult":
        """Merge the regions' warnings. A forecast of no region at all is refused, for the first one's cause."""
        if not self.regions:
            cause = "".join(f" {each.region}: {each.cause}" for each in self.refusals[:1])
            remedy = next((each.remedy for each in self.refusals), "Ask for some.")
            raise InputError("regions", f"No region could be forecast.{cause}", remedy)
        return self.model_copy(update={"warnings": merged(self.warnings)})
