"""A run's review: its schedule's rules, applied to the data and the forecasts once its calibrations have ended."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

import sqlalchemy as sa

from epifit.support.errors import InputError
from epifit.support.limits import Limits
from epifit.support.notices import Notice, merged
from epifit.support.progress import Progress
from service.alerts.rules.failures import look_for_failures
from service.alerts.rules.fits import Fits
from service.alerts.rules.forecasts import look_at_forecasts
from service.alerts.rules.levels import look_at_levels
from service.alerts.rules.look import Look, Memory
from service.alerts.rules.signals import look_for_signals
from service.alerts.rules.silences import look_for_silences
from service.alerts.store import raise_alerts
from service.datasets.store import find_version
from service.schedules.rules import AboveRule, AnyRule, FailureRule, LevelRule, SignalRule
from service.schedules.runs import regions_of
from service.schedules.schemas import Definition
from service.store.database import Record, insert_new, now
from service.store.tables import awaited, jobs, results, schedules, watches


@dataclass(frozen=True)
class Review:
    run: Record
    channels: Sequence[str]
    looks: dict[str, Look]  # by rule
    earlier: int  # how many of the schedule's reviews it follows

    def commit(self, db: sa.Connection) -> bool:
        """False, and nothing is written, if another review of the schedule has ended since this one began."""
        warnings = merged((note for look in self.looks.values() for note in look.warnings), alike=True)
        left = {
            "reviews": self.earlier + 1,
            "memory": {key: look.memory for key, look in self.looks.items()},
            "warnings": [note.model_dump(mode="json") for note in warnings],
        }
        unchanged = watches.c.schedule_id == self.run.schedule_id, watches.c.reviews == self.earlier
        if not db.execute(sa.update(watches).where(*unchanged).values(left)).rowcount:
            return False
        raise_alerts(db, self.run, [each for look in self.looks.values() for each in look.findings], self.channels)
        db.execute(sa.delete(awaited).where(awaited.c.job_id == self.run.id))
        return True


def start_watch(db: sa.Connection, schedule_id: str) -> None:
    insert_new(db, watches, {"schedule_id": schedule_id, "reviews": 0, "memory": {}, "warnings": []})


def review(engine: sa.Engine, limits: Limits, run_id: str, progress: Progress) -> Review | None:
    """None if the run has been deleted."""
    columns = jobs, results.c.summary, schedules.c.definition, watches.c.reviews, watches.c.memory
    with engine.connect() as db:
        joined = jobs.outerjoin(results).join(schedules).join(watches)
        run = db.execute(sa.select(*columns).select_from(joined).where(jobs.c.id == run_id)).first()
    if run is None:
        return None
    definition = Definition(**run.definition)
    rules = {_key(rule, definition): rule for rule in definition.rules}
    looks = {key: Look(memory=run.memory.get(key, {})) for key in rules}
    broken = {}
    if version := find_version(engine, definition.dataset):
        fits = Fits(limits, version, run.schedule_id, list(definition.templates()))
        regions = [region for region in regions_of(definition, version) if region in version.regions]
        for number, (key, rule) in enumerate(rules.items()):
            try:
                if not isinstance(rule, FailureRule):
                    looks[key] = _look(rule, fits, regions, looks[key].memory, progress.share(number, len(rules)))
            except InputError as error:
                broken[key] = f"{error.cause} {error.remedy}"
                looks[key].warnings.append(Notice(code="rule_not_applied", message=f"{rule.when}: {broken[key]}"))
    for key in (key for key, rule in rules.items() if isinstance(rule, FailureRule)):
        failures = look_for_failures(engine, run, title_of(run), broken, looks.pop(key).memory)
        looks = {key: failures} | looks  # first, so that a digest cannot cut them off
    key = f"silences {definition.dataset}"
    silences = Look(memory=run.memory.get(key, {}))
    if version:
        told = {
            region for look in looks.values() for each in look.findings for region in each.figures.get("regions", ())
        }
        silences = look_for_silences(definition, version, title_of(run), now().date(), told, silences.memory)
    looks = {key: silences} | looks
    return Review(run, definition.notify, looks, run.reviews)


def title_of(run: Record) -> str:
    """`run` has its schedule's definition."""
    return f"the schedule {run.definition.get('name') or run.schedule_id} (dataset {run.dataset})"


def _key(rule: AnyRule, definition: Definition) -> str:
    """It leaves defaults out, so that a release which adds a field does not raise open episodes again."""
    return hashlib.sha256(f"{definition.dataset} {rule.model_dump_json(exclude_defaults=True)}".encode()).hexdigest()


def _look(
    rule: SignalRule | LevelRule | AboveRule, fits: Fits, regions: Sequence[str], memory: Memory, progress: Progress
) -> Look:
    if isinstance(rule, SignalRule):
        return look_for_signals(rule, fits.version, regions, memory, progress)
    if isinstance(rule, LevelRule):
        return look_at_levels(rule, fits.version, regions, memory, progress)
    return look_at_forecasts(rule, fits, regions, memory, progress)
