"""The rule `above` tells that a region's forecast is likely to pass a threshold, as its outlook has it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from epifit.data.periods import forecast_step
from epifit.forecasts.forecast import Forecast
from epifit.forecasts.outlook import Span, leading_series
from epifit.forecasts.quantiles import MEDIAN, quantiles
from epifit.support.errors import InputError, unknown
from epifit.support.progress import Progress
from epifit.surveillance.levels.ranking import value_up_to
from epifit.surveillance.schemas import LEVEL_LABELS
from service.alerts.rules.episodes import Sighting, Track, follow
from service.alerts.rules.fits import Fits
from service.alerts.rules.look import Look, Memory
from service.alerts.rules.wording import exactly, from_data, period_time, place, roughly
from service.alerts.store import Finding
from service.calibrations.restoring import forecast_with_paths, plan_of
from service.datasets.store import Version
from service.problems import ServiceError, as_service_error
from service.schedules.rules import AboveRule
from service.store.database import Record

_HOLDING = 0.5  # the share of the rule's probability from which an episode goes on
_SURE = 0.995  # the chance from which a sentence says "over 99%"


@dataclass(frozen=True)
class _Prospect:
    """It holds one series' paths over the rule's days."""

    calibration_id: str
    forecast: Forecast
    series: str
    threshold: float
    span: Span
    probability: float


def look_at_forecasts(rule: AboveRule, fits: Fits, regions: Sequence[str], memory: Memory, progress: Progress) -> Look:
    look = Look.following(memory)
    for number, (region, candidates) in enumerate(fits.reaching(rule.within_days, regions)):
        progress(number / len(regions))
        prospect = _first_prospect(rule, fits, candidates)
        if isinstance(prospect, str):
            look.pass_over(region, rule.series, prospect)
            continue
        if prospect.span.ends[-1] <= fits.version.data.common_end.toordinal():
            look.pass_over(region, rule.series, "Its reports have stopped, so its forecast is of days that are past.")
            continue
        origin, chance = prospect.forecast.origin.toordinal(), prospect.probability
        sighting = Sighting(origin, opens=chance >= rule.probability, holds=chance >= _HOLDING * rule.probability)
        track, beginnings = follow(look.kept(region, prospect.series) or Track(origin), [sighting])
        look.keep(region, prospect.series, track)
        if beginnings:
            look.findings.append(_finding(rule, region, prospect, fits.version))
    look.findings.sort(key=lambda finding: -finding.figures["probability"])
    return look


def _first_prospect(rule: AboveRule, fits: Fits, candidates: Sequence[Record]) -> _Prospect | str:
    """Give the first prospect, or else why none of those calibrations gives one."""
    cause = f"It has no forecast of {rule.within_days} days from the current data."
    for job in candidates:
        try:
            return _prospect(rule, fits, job)
        except (InputError, ServiceError) as error:
            cause = as_service_error(error).problem.cause
    return cause


def _prospect(rule: AboveRule, fits: Fits, job: Record) -> _Prospect:
    """Give the prospect of the weeks or months that end within those days, and of the first at least."""
    forecast = forecast_with_paths(fits.version.engine, fits.limits, job)
    name = rule.series or leading_series(forecast)
    if name is None or name not in forecast.paths:
        raise unknown("series", "forecast of", name or "", forecast.paths)
    step, paths = forecast_step(forecast.step), forecast.paths[name]
    ends = paths.ends(step)
    if not len(ends):
        raise InputError("horizon_days", f"Its forecast has no whole {step}.", "Calibrate with more horizon_days.")
    last_day = forecast.origin.toordinal() + rule.within_days
    periods = max(int(np.count_nonzero(ends <= last_day)), 1)
    if isinstance(rule.threshold, str):
        threshold, _ = plan_of(fits.version.engine, fits.limits, job).watch.threshold(name, rule.threshold, step)
    else:
        threshold = rule.threshold
    span = Span(ends[:periods], paths.by(step)[:periods], warnings=[])
    return _Prospect(job.id, forecast, name, threshold, span, span.chance_above(threshold))


def _finding(rule: AboveRule, region: str, prospect: _Prospect, version: Version) -> Finding:
    step, origin = forecast_step(prospect.forecast.step), prospect.forecast.origin
    until = date.fromordinal(prospect.span.ends[-1])
    expected = float(quantiles(prospect.span.values.max(axis=0))[MEDIAN])
    reports = version.regions[region].reports.get(prospect.series)  # none, of a series that only the model has
    observed = value_up_to(reports, origin.toordinal()) if reports else None
    chance = "over 99%" if prospect.probability >= _SURE else f"{prospect.probability:.0%}"
    limit = exactly(prospect.threshold)
    if isinstance(rule.threshold, str):
        limit = f"the {LEVEL_LABELS[rule.threshold].lower()} level of {roughly(prospect.threshold)}"
    since = f"from the data to {origin}"
    if reports and observed is not None:
        since = f"after {exactly(observed)} {period_time(reports.kind, origin.toordinal(), step)}"
    text = (
        f"{place(region, version)}: the chance is {chance} that {prospect.series} is above {limit} "
        f"in some {step} up to {until}, with about {roughly(expected)} expected in the highest {step}, "
        f"{since} {from_data(version)}."
    )
    figures = {
        "series": prospect.series,
        "observed": observed,
        "expected": expected,
        "threshold": prospect.threshold,
        "probability": prospect.probability,
        "until": str(until),
        "calibration": prospect.calibration_id,
    }
    return Finding("alert.above", region, origin, text, figures)
