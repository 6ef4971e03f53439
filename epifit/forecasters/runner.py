"""The runner takes a request to each region's outcome. Every forecast is made here, whoever asks for it."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import Any

from epifit.data.fields import check_order
from epifit.data.named import NamedData
from epifit.data.periods import SHORTEST_DAYS
from epifit.data.snapshot import Snapshot
from epifit.forecasters.baseline import BASELINE
from epifit.forecasters.outcome import Outcome
from epifit.forecasters.plan import Plan
from epifit.forecasters.protocol import Forecaster
from epifit.forecasters.registry import catalogue, forecaster_of
from epifit.forecasters.requests import CalibrationRequest, Template
from epifit.forecasts.quantiles import QUANTILE_LEVELS
from epifit.mechanistic.models.options import Options, parse_options
from epifit.support.errors import InputError
from epifit.support.limits import NO_LIMITS, Limits
from epifit.support.pieces import batched
from epifit.support.progress import SILENT, Progress

_SERIES_AT_ONCE = 64  # of the regions that a caller takes between two pauses, such as to store them
_PLANNED_AT_ONCE = 256  # regions, so that memory does not grow with their number

Fields = Mapping[str, Any]  # of a request, where they differ from region to region


class Runner:
    """It runs one forecaster on one dataset. The request is checked once, however many regions it is run for."""

    def __init__(
        self, source: NamedData, request: CalibrationRequest, limits: Limits, forecaster: Forecaster | None = None
    ) -> None:
        """`forecaster` stands in for the one that the request names, as a user's object does."""
        self.source, self._limits = source, limits
        self.forecaster = forecaster or forecaster_of(request, limits)
        options = check_template(_with_disease(request, self.forecaster, source.disease), limits, self.forecaster)
        pinned = {"dataset": source.name, "data_version": source.version, "options": options.model_dump(mode="json")}
        self.request = request.model_copy(update=pinned)

    @property
    def regions_at_once(self) -> int:
        """Give as many regions as are forecast in a moment."""
        return max(_SERIES_AT_ONCE // len(self.source.data.forecast_kinds), 1) if self.forecaster.is_global else 1

    def regions(self, given: Sequence[str]) -> list[str]:
        """Find the regions of those names, or "all", and refuse a forecast of more quantiles than the limit allows."""
        dataset, days = self.source.data, self.request.horizon_days
        regions = dataset.chosen(given)
        periods = sum(
            len(each.reports) * days // SHORTEST_DAYS[each.step] for each in map(dataset.regions.__getitem__, regions)
        )
        what = "quantiles in all regions, series and periods"
        self._limits.check("max_forecast_values", periods * len(QUANTILE_LEVELS), "regions", what)
        return regions

    def plan(self, **fields: Any) -> Plan:
        """Plan one region, and refuse at once all that can be refused without forecasting it."""
        plan = self._plan(fields)
        if refusal := self.forecaster.refusal(plan):
            raise refusal
        return plan

    def outcomes(
        self, regions: Iterable[str], progress: Progress = SILENT, fields_of: Callable[[str], Fields] = lambda _: {}
    ) -> Iterator[tuple[str, Outcome | InputError]]:
        """Give each region with its outcome, or with why it has none. Those with the latest reports come first.

        `fields_of` gives the fields of the request that a region has to itself, and may refuse that region.
        """
        known = self.source.data.regions
        waiting = sorted(regions, key=lambda name: known[name].end if name in known else date.min, reverse=True)
        size, done = _PLANNED_AT_ONCE if self.forecaster.is_global else 1, 0
        for batch in batched(waiting, size):
            by_snapshot: dict[Snapshot, dict[str, Plan]] = {}
            for region in batch:
                try:
                    plan = self._plan({"region": region, **fields_of(region)})
                except InputError as error:
                    done += 1
                    yield region, error
                else:
                    by_snapshot.setdefault(plan.snapshot, {})[region] = plan
            for snapshot, plans in by_snapshot.items():
                share = progress.part(done / len(waiting), (done + len(plans)) / len(waiting))
                share(0)
                yield from zip(plans, self.forecaster.forecast(snapshot, list(plans.values()), share), strict=True)
                done += len(plans)

    def _plan(self, fields: Fields) -> Plan:
        request = self.request.model_copy(update=fields)
        self._limits.check("max_horizon_days", request.horizon_days, "horizon_days", "days")
        return self.forecaster.plan(self.source, request, self._limits)


def plan_on(source: NamedData, request: CalibrationRequest, limits: Limits) -> Plan:
    """Plan the region that a request names."""
    return Runner(source, request, limits).plan()


def stored_plan(source: NamedData, request: CalibrationRequest) -> Plan:
    """Plan a calibration that has succeeded. Neither today's limits nor today's forecaster refuses it."""
    is_named = request.document or request.model in catalogue()  # a package may since have been removed
    return (forecaster_of(request, NO_LIMITS) if is_named else BASELINE).plan(source, request, NO_LIMITS)


def run(plan: Plan, progress: Progress = SILENT, forecaster: Forecaster | None = None) -> Outcome:
    """Forecast the one region of a plan, by default with the forecaster that it names."""
    progress(0)
    (outcome,) = (forecaster or forecaster_of(plan.request, NO_LIMITS)).forecast(plan.snapshot, [plan], progress)
    if isinstance(outcome, InputError):
        raise outcome
    return outcome


def check_template(template: Template, limits: Limits, forecaster: Forecaster | None = None) -> Options:
    """Check all of a request that can be told without its data, and give its options with their defaults."""
    forecaster = forecaster or forecaster_of(template, limits)
    options = parse_options(forecaster.name, forecaster.options, template.options)
    limits.check("max_candidates", options.candidate_count(), "options", "candidates")
    _check_days(template, limits)
    forecaster.check_template(template, limits)
    return options


def _check_days(template: Template, limits: Limits) -> None:
    limits.check("max_horizon_days", template.horizon_days, "horizon_days", "days")
    limits.check("max_horizon_days", template.holdout_days, "holdout_days", "days")
    if template.start and template.window_days:
        raise InputError("window_days", "Both start and window_days were given.", "Keep one of them.")
    check_order(template.start, getattr(template, "end", None))


def _with_disease(request: CalibrationRequest, forecaster: Forecaster, disease: str | None) -> CalibrationRequest:
    """Give the dataset's disease to a forecaster that takes one, unless the request has its own or an interval."""
    has_its_own = request.options.get("disease") or "generation_interval" in request.options
    if has_its_own or not disease or "disease" not in forecaster.options.model_fields:
        return request
    return request.model_copy(update={"options": request.options | {"disease": disease}})
