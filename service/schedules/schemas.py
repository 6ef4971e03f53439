"""Schedules and their runs as the API shows them."""

import hashlib
import json
from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from epifit.data.fields import Count, Name, Regions, Strict
from epifit.forecasters.requests import Template
from epifit.support.notices import Notice
from service.jobs.queue import Status
from service.problems import Problem
from service.schedules.rules import AnyRule, Channels, FailureRule, Rules

Templates = Annotated[list[Template], Field(min_length=1, max_length=20)]


class Definition(Strict):
    name: Name | None = None
    cron: Name = Field(description="Minute, hour, day, month and weekday, as in 30 19 * * *")
    timezone: Name = "Europe/Rome"
    dataset: Name = "dpc"
    regions: Regions = "all"
    calibrations: Templates = Field([Template()], description="Each is fitted to each region, up to its last day")
    keep_runs: Count | None = Field(None, description="How many runs that made forecasts to keep; by default all")
    enabled: bool = True
    notify: Channels = Field([], description="The operator's channels that hear of its alerts")
    alerts: Rules = Field([], description="When to raise one. By default on a failure, if there is a channel")

    @property
    def rules(self) -> list[AnyRule]:
        """Each once. Channels with no rules hear of failures."""
        if self.notify and not self.alerts:
            return [FailureRule(when="failure")]
        return list(dict.fromkeys(self.alerts))

    def as_stored(self) -> dict[str, Any]:
        """Give every field, but for a horizon that was not given, whose default depends on the data."""
        calibrations = [
            each.model_dump(mode="json", exclude=None if each.has_horizon else {"horizon_days"})
            for each in self.calibrations
        ]
        return self.model_dump(mode="json") | {"calibrations": calibrations}

    def templates(self) -> dict[str, Template]:
        """By a digest that leaves defaults out, so that a release which adds a field does not change it."""
        texts = (
            json.dumps(each.model_dump(mode="json", exclude_defaults=True), sort_keys=True)
            for each in self.calibrations
        )
        digests = (hashlib.sha256(text.encode()).hexdigest()[:16] for text in texts)
        return dict(zip(digests, self.calibrations, strict=True))


class Amendment(Strict):
    """The fields to change."""

    name: Name | None = None
    cron: Name | None = None
    timezone: Name | None = None
    dataset: Name | None = None
    regions: Regions | None = None
    calibrations: Templates | None = None
    keep_runs: Count | None = None
    enabled: bool | None = None
    notify: Channels | None = None
    alerts: Rules | None = None


class RunOutcome(BaseModel):
    """What a run's own job stores."""

    outcome: Literal["fitted", "unchanged"]
    data_version: str
    refresh_error: Problem | None = Field(None, description="Set where it fitted the last good version instead")


class RunCalibration(BaseModel):
    id: str
    region: str
    model: str
    status: Status
    error: Problem | None


class Run(BaseModel):
    id: str
    slot: datetime | None = Field(description="The time that it was due; null if it was started by hand")
    status: Status | Literal["partial"] = Field(description="Of the whole run; partial if only some fits succeeded")
    outcome: Literal["fitted", "unchanged"] | None = None
    data_version: str | None = None
    refresh_error: Problem | None = None
    error: Problem | None
    created_at: datetime
    finished_at: datetime | None
    counts: dict[str, int] = Field({}, description="Its calibrations, by status")
    calibrations: list[RunCalibration]
    forecasts: list[str] = Field(
        [], description="The jobs that forecast all its regions at once, one for each template"
    )


class Schedule(Definition):
    id: str
    created_at: datetime
    next_run_at: datetime | None
    retry_at: datetime | None = Field(None, description="When a run that failed, or found its source down, is repeated")
    last_run: Run | None
    alert_warnings: list[Notice] = Field([], description="Where its rules could not be applied after the last run")
