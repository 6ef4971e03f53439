"""`above`: a region's forecast is likely to pass a threshold, as its outlook has it."""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass
from datetime import date

import numpy as np
import sqlalchemy as sa

from epifit.data.periods import forecast_step
from epifit.forecasting.forecast import Forecast
from epifit.forecasting.outlook import leading_series, level_threshold
from epifit.forecasting.quantiles import MEDIAN, quantiles
from epifit.support.arrays import Array, Integers
from epifit.support.errors import InputError, unknown
from epifit.support.limits import Limits
from epifit.support.progress import Progress
from epifit.surveillance.levels.ranking import value_up_to
from service.alerts.looking.episodes import Sighting, Track, follow
from service.alerts.looking.look import Look, Memory
from service.alerts.looking.wording import exactly, from_data, period_time, roughly
from service.alerts.store import Finding
from service.calibrations.restoring import forecast_with_paths, plan_of
from service.datasets.store import Version
from service.problems import ServiceError
from service.schedules.rules import AboveRule
from service.store.database import Record
from service.store.tables import jobs, results

_HOLDING = 0.5  # the share of the rule's probability from which an episode goes on
_READ_AT_ONCE = 100  # forecasts
_SURE = 0.995  # the chance from which a sentence says "over 99%"


@dataclass(frozen=True)
class Fits:
    """A schedule's calibrations of one version of its data."""

    limits: Limits
    version: Version
    schedule_id: str
    templates: Sequence[str]  # their digests, of which the earlier is preferred

    def reaching(self, days: int, regions: Sequence[str]) -> Iterator[tuple[str, Record | None]]:
        """Each region with its preferred success that forecasts so many days."""
        preferred = self._preferred(days)
        stored = sa.select(jobs.c.id, jobs.c.request, jobs.c.program_version, results.c.tables).join(results)
        for first in range(0, len(regions), _READ_AT_ONCE):
            ids = {region: preferred.get(region) for region in regions[first : first + _READ_AT_ONCE]}
            with self.version.engine.connect() as db:
                rows = {row.id: row for row in db.execute(stored.where(jobs.c.id.in_(ids.values())))}
            yield from ((region, rows.get(job_id)) for region, job_id in ids.items())

    def _preferred(self, days: int) -> dict[str, str]:
        query = sa.select(jobs.c.id, jobs.c.region, jobs.c.template).where(
            jobs.c.scheduled_by == self.schedule_id,
            jobs.c.dataset == self.version.dataset,
            jobs.c.data_version == self.version.version,
            jobs.c.template.in_(self.templates),
            jobs.c.status == "succeeded",
            jobs.c.horizon_days >= days,
        )
        with self.version.engine.connect() as db:
            newest_first = db.execute(query.order_by(jobs.c.seq.desc())).all()
        best_first = sorted(newest_first, key=lambda fit: self.templates.index(fit.template))
        return {fit.region: fit.id for fit in reversed(best_first)}


@dataclass(frozen=True)
class _Prospect:
    """One series' paths over the rule's days."""

    series: str
    threshold: float
    ends: Integers
    values: Array  # [period, path]

    @property
    def probability(self) -> float:
        return float((self.values > self.threshold).any(axis=0).mean())


def look_at_forecasts(rule: AboveRule, fits: Fits, regions: Sequence[str], memory: Memory, progress: Progress) -> Look:
    look = Look(memory=deepcopy(memory))
    for number, (region, job) in enumerate(fits.reaching(rule.within_days, regions)):
        progress(number / len(regions))
        if job is None:
            look.pass_over(region, rule.series, f"It has no forecast of {rule.within_days} days from the current data.")
            continue
        try:
            forecast = forecast_with_paths(fits.version.engine, fits.limits, job)
            prospect = _prospect(rule, forecast, fits, job)
        except InputError as error:
            look.pass_over(region, rule.series, error.cause)
            continue
        except ServiceError as error:
            look.pass_over(region, rule.series, error.problem.cause)
            continue
        if prospect.ends[-1] <= fits.version.data.end.toordinal():
            look.pass_over(region, rule.series, "Its reports have stopped, so its forecast is of days that are past.")
            continue
        origin, chance = forecast.origin.toordinal(), prospect.probability
        sighting = Sighting(origin, opens=chance >= rule.probability, holds=chance >= _HOLDING * rule.probability)
        track, beginnings = follow(_track(look.kept(region, prospect.series), origin, rule), [sighting])
        look.keep(region, prospect.series, track)
        if beginnings:
            look.findings.append(_finding(rule, region, forecast, prospect, fits.version, job))
    look.findings.sort(key=lambda finding: -finding.figures["probability"])
    return look


def _track(kept: Track | None, origin: int, rule: AboveRule) -> Track:
    """It starts afresh where the data were replaced by those of an earlier time."""
    if kept is None or origin < kept.start - rule.within_days:
        return Track(origin)
    return kept._replace(start=origin)


def _prospect(rule: AboveRule, forecast: Forecast, fits: Fits, job: Record) -> _Prospect:
    """Of the weeks or months that end within those days, and of the first at least."""
    name = rule.series or leading_series(forecast)
    if name is None or name not in forecast.paths:
        raise unknown("series", "forecast of", name or "", forecast.paths)
    step, paths = forecast_step(forecast.step), forecast.paths[name]
    ends = paths.ends(step)
    if not len(ends):
        raise InputError("horizon_days", f"Its forecast has no whole {step}.", "Calibrate with more horizon_days.")
    periods = max(int(np.count_nonzero(ends <= forecast.origin.toordinal() + rule.within_days)), 1)
    if isinstance(rule.threshold, str):
        levels = plan_of(fits.version.engine, fits.limits, job).watch.levels(name)
        threshold, _ = level_threshold(levels, rule.threshold, forecast, name)
    else:
        threshold = rule.threshold
    return _Prospect(name, threshold, ends[:periods], paths.by(step)[:periods])


def _finding(
    rule: AboveRule, region: str, forecast: Forecast, prospect: _Prospect, version: Version, job: Record
) -> Finding:
    step, origin, until = forecast_step(forecast.step), forecast.origin, date.fromordinal(prospect.ends[-1])
    expected = float(quantiles(prospect.values.max(axis=0))[MEDIAN])
    reports = version.regions[region].reports.get(prospect.series)  # none, of a series that only the model has
    observed = value_up_to(reports, origin.toordinal()) if reports else None
    chance = "over 99%" if prospect.probability >= _SURE else f"{prospect.probability:.0%}"
    limit = exactly(prospect.threshold)
    if isinstance(rule.threshold, str):
        limit = f"the {rule.threshold.replace('_', ' ')} level of {roughly(prospect.threshold)}"
    since = f"from the data to {origin}"
    if reports and observed is not None:
        since = f"after {exactly(observed)} {period_time(reports.kind, origin.toordinal(), step)}"
    text = (
        f"{region}: the chance is {chance} that {prospect.series} is above {limit} in some {step} up to {until}, "
        f"with about {roughly(expected)} expected in the highest {step}, {since} {from_data(version)}."
    )
    figures = {"observed": observed, "expected": expected, "threshold": prospect.threshold}
    about = {"series": prospect.series, "probability": prospect.probability, "until": str(until), "calibration": job.id}
    return Finding("alert.above", region, origin, text, about | figures)
