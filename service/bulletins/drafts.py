"""Bulletins as they are worked out, region by region. What is done is stored, so that no other request repeats it."""

import hashlib
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache

import sqlalchemy as sa

from epifit.forecasters.auto.forecaster import AUTO
from epifit.forecasters.requests import Template
from epifit.reporting.bulletin.figures import figures_of
from epifit.reporting.bulletin.request import BulletinRequest
from epifit.reporting.bulletin.schemas import BulletinQuestion, Figures
from epifit.reporting.bulletin.snapshot import BulletinSnapshot
from epifit.support.limits import Limits
from epifit.support.pieces import batched
from epifit.version import __version__
from service.datasets.store import Version
from service.schedules.schemas import Definition
from service.store.database import TROUBLE, insert_unless_held, now
from service.store.tables import bulletin_figures, schedules

_PAST = "past-"  # before the digest of a bulletin that is not the current one
_EDITIONS_STORED = 6  # for each dataset, of the current ones and of the past
_EDITIONS_IN_MEMORY = 8
_DIGEST_DIGITS = 16


@dataclass
class _Done:
    by_region: dict[str, Figures] = field(default_factory=dict)
    working: threading.Lock = field(default_factory=threading.Lock)


@dataclass(frozen=True)
class Draft:
    version: Version
    request: BulletinRequest
    digest: str  # of all that its figures depend on
    done: _Done

    @classmethod
    def of(cls, version: Version, question: BulletinQuestion, limits: Limits, is_latest: bool = True) -> "Draft":
        """Bulletins of the past are kept apart from the current ones, and so cannot push those out."""
        request = BulletinRequest(version.source, question, limits, _template(version))
        asked = (
            request.series,
            request.cut,
            question.as_of,
            request.template.model_dump_json(),
            version.excluded_seasons,
        )
        grounds = version.version, version.stamp, version.disease, __version__, limits.max_horizon_days, *asked
        digest = hashlib.sha256(repr(grounds).encode()).hexdigest()[:_DIGEST_DIGITS]
        if is_latest and request.cut is None and question.as_of is None:
            return cls(version, request, digest, _current(version.engine, version.dataset, digest))
        return cls(version, request, _PAST + digest, _past(version.engine, version.dataset, _PAST + digest))

    @property
    def is_complete(self) -> bool:
        return len(self.done.by_region) == len(self.request.regions)

    @property
    def snapshot(self) -> BulletinSnapshot:
        figures = self.done.by_region
        return BulletinSnapshot(
            self.request, [figures[each] for each in self.request.regions if each in figures], now().date()
        )

    def work(self, seconds: float, first: Sequence[str] = ()) -> None:
        """Work for that long, and on a few regions at least. Those that another process has stored are taken over."""
        deadline, new = time.monotonic() + seconds, []
        with self.done.working:
            if not self.is_complete:
                self._take_over_stored()
            waiting = [
                each for each in dict.fromkeys((*first, *self.request.regions)) if each not in self.done.by_region
            ]
            for batch in batched(waiting, self.request.runner.regions_at_once):
                for figures in figures_of(self.request, batch):
                    self.done.by_region[figures.region] = figures
                    new.append(figures)
                if time.monotonic() >= deadline:
                    break
        if new:
            with suppress(sa.exc.DBAPIError, *TROUBLE):  # they can be worked out again, so a read must not fail for it
                self._store(new)

    def _take_over_stored(self) -> None:
        table, held = bulletin_figures, self.done.by_region
        mine = table.c.dataset == self.version.dataset, table.c.edition == self.digest
        with self.version.engine.connect() as db:
            if (db.scalar(sa.select(sa.func.count()).where(*mine)) or 0) > len(held):
                rows = db.execute(sa.select(table.c.region, table.c.figures).where(*mine))
                held |= {region: Figures.model_validate_json(text) for region, text in rows if region not in held}

    def _store(self, figures: list[Figures]) -> None:
        table, place = bulletin_figures, {"dataset": self.version.dataset, "edition": self.digest, "created_at": now()}
        rows = [place | {"region": each.region, "figures": each.model_dump_json(exclude_none=True)} for each in figures]
        is_past = table.c.edition.startswith(_PAST)
        mine = (table.c.dataset == self.version.dataset) & (is_past if self.digest.startswith(_PAST) else ~is_past)
        newest_first = sa.select(table.c.edition).where(mine).group_by(table.c.edition)
        newest_first = newest_first.order_by(sa.func.max(table.c.created_at).desc())
        with self.version.engine.begin() as db:
            db.execute(insert_unless_held(db, table), rows)
            if outdated := db.scalars(newest_first).all()[_EDITIONS_STORED:]:
                db.execute(sa.delete(table).where(mine, table.c.edition.in_(outdated)))


def _template(version: Version) -> Template:
    """As the dataset's newest schedule fits `auto`, so that the bulletin agrees with its forecasts."""
    query = sa.select(schedules.c.definition).where(schedules.c.dataset == version.dataset)
    with version.engine.connect() as db:
        definitions = [Definition(**each) for each in db.scalars(query.order_by(schedules.c.seq.desc()))]
    templates = (template for each in definitions if each.enabled for template in each.calibrations)
    return next((template for template in templates if template.model == AUTO.name), Template())


def _nothing_done(_engine: sa.Engine, _dataset: str, _digest: str) -> _Done:
    return _Done()


_current, _past = (lru_cache(maxsize=_EDITIONS_IN_MEMORY)(_nothing_done) for _ in range(2))
