"""Storing a version. One that follows another is stored as the part that is new, at the end of that one's lineage."""

import hashlib
import uuid
from dataclasses import dataclass
from datetime import date
from typing import Any

import sqlalchemy as sa

from epifit.data.appending import corrected, joined, news
from epifit.data.dataset import Dataset
from epifit.data.io.dpc import CREDIT
from epifit.scenarios.demo import demo_dataset
from epifit.support.errors import InputError
from service.datasets.packing import pack
from service.datasets.schemas import About, Amendment
from service.datasets.store import DEMO, DPC, Version, find_version, is_version, keep, lock
from service.jobs.queue import prepare_bulletin
from service.legacy.datasets import as_given
from service.problems import ServiceError, not_found
from service.settings import Settings
from service.store.conditions import ALWAYS, Condition
from service.store.database import insert_new, now
from service.store.tables import datasets, parts, versions

_NOTHING_SAID = About()


@dataclass(frozen=True)
class PendingVersion:
    """A version that is ready to be stored. With a `base`, `part` is what it adds to that one."""

    dataset: Dataset
    part: bytes
    base: str | None = None

    @classmethod
    def of(cls, dataset: Dataset) -> "PendingVersion":
        assert dataset.version  # worked out here, and not while the database is locked
        return cls(dataset, pack(dataset))

    @classmethod
    def after(cls, held: Version | None, later: Dataset, published: date, replaces: bool = False) -> "PendingVersion":
        """A part holds values alone. Any other correction makes a version that is stored whole."""
        base = Dataset({}, {}) if held is None else as_given(held.data)
        base = corrected(base, later, replaces)
        added = news(base, later, published, replaces)
        whole = joined([base, added])
        if not whole.regions:
            raise InputError("file", "It leaves the dataset with no value at all.", "Fill in at least one series.")
        assert whole.version
        return cls(whole, pack(added), held.version) if held and base is held.data else cls.of(whole)


def add_built_in(engine: sa.Engine) -> None:
    with engine.begin() as db:
        insert_new(db, datasets, {"name": DPC, "kind": "source", "credit": CREDIT})
        insert_new(db, datasets, {"name": DEMO, "kind": "synthetic"})
    if find_version(engine, DEMO) is None:
        demo = PendingVersion.of(demo_dataset())
        with engine.begin() as db:
            save(db, DEMO, demo)


def add_sources(engine: sa.Engine, settings: Settings) -> None:
    """An upload keeps its name. It writes only what has changed, so it can be called often."""
    with engine.connect() as db:
        held = {
            row.name: row for row in db.execute(sa.select(datasets).where(datasets.c.name.in_(settings.listed_sources)))
        }
    for name, source in settings.listed_sources.items():
        about = {"credit": source.credit, "disease": source.disease}
        row = held.get(name)
        if row is None or (row.kind == "source" and (row.credit, row.disease) != (source.credit, source.disease)):
            with engine.begin() as db:
                insert_new(db, datasets, {"name": name, "kind": "source"})
                db.execute(
                    sa.update(datasets).where(datasets.c.name == name, datasets.c.kind == "source").values(about)
                )


def save(db: sa.Connection, name: str, draft: PendingVersion, **fields: Any) -> None:
    """Store a version, unless it is there already, and make it the current one."""
    dataset, mine = draft.dataset, is_version(name, draft.dataset.version)
    db.execute(
        sa.update(datasets).where(datasets.c.name == name).values(version=dataset.version, checked_at=now(), **fields)
    )
    reading = dataset.reading.model_dump(mode="json")
    about: dict[str, Any] = {
        "reading": reading,
        "stamp": hashlib.sha256(dataset.reading.model_dump_json().encode()).hexdigest()[:12],
    }
    lineage = db.scalar(sa.select(versions.c.lineage).where(*mine))
    if lineage is None:
        about |= {"dataset": name, "version": dataset.version, "created_at": now(), "last_day": dataset.end}
        about["common_day"] = dataset.common_end
        db.execute(sa.insert(versions).values(about | _add_part(db, name, draft)))
        keep((db.engine, name, dataset.version, about["stamp"]), dataset)
    else:  # the same observations from another file, about which there may be other things to note
        db.execute(sa.update(versions).where(*mine).values(about))
    if name != DEMO:
        prepare_bulletin(db, name)


def _add_part(db: sa.Connection, name: str, draft: PendingVersion) -> dict[str, Any]:
    if draft.base:
        lineage, depth = db.execute(
            sa.select(versions.c.lineage, versions.c.depth).where(*is_version(name, draft.base))
        ).one()
        if insert_new(db, parts, {"dataset": name, "lineage": lineage, "depth": depth + 1, "content": draft.part}):
            return {"lineage": lineage, "depth": depth + 1}
    place = {"lineage": uuid.uuid4().hex[:16], "depth": 0}  # also where the base has been continued another way
    db.execute(
        sa.insert(parts).values(dataset=name, content=pack(draft.dataset) if draft.base else draft.part, **place)
    )
    return place


def check_own(name: str) -> None:
    if name in (DPC, DEMO):
        raise ServiceError(409, "built_in_dataset", f"{name} is built in.", "Use another name for your own data.")


class Overtaken(Exception):
    """Another version became current after the draft was made."""


def upload(
    engine: sa.Engine,
    name: str,
    draft: PendingVersion,
    condition: Condition = ALWAYS,
    follows: Condition = ALWAYS,
    about: About = _NOTHING_SAID,
) -> bool:
    """Return whether the dataset is new. `follows` names the version that the draft was made from."""
    with engine.begin() as db:
        created = insert_new(db, datasets, {"name": name, "kind": "upload"})
        current = held.version if (held := lock(db, name)) else None
        if held and held.kind == "source" and current:
            cause = f"{name} is pulled from its source."
            raise ServiceError(409, "built_in_dataset", cause, "Use another name for your own data.")
        condition.check(current)
        try:
            follows.check(current)
        except ServiceError:
            raise Overtaken from None
        of_a_source = dict.fromkeys(About.model_fields) if held and held.kind == "source" else {}
        save(db, name, draft, kind="upload", refresh_error=None, **of_a_source | about.model_dump(exclude_unset=True))
    return created or not current


def amend(engine: sa.Engine, name: str, amendment: Amendment) -> None:
    changes = amendment.model_dump(exclude_unset=True, exclude={"exclude"})
    with engine.begin() as db:
        if (held := lock(db, name)) is None:
            raise not_found("dataset", name, "/datasets")
        if changes and held.kind != "upload":
            remedy = "The operator gives a source its disease and credit in EPIFIT_SOURCES."
            raise ServiceError(409, "built_in_dataset", f"{name} is no upload.", remedy)
        if "exclude" in amendment.model_fields_set:
            changes["excluded_seasons"] = sorted({day.isoformat() for day in amendment.exclude})
        if changes:
            db.execute(sa.update(datasets).where(datasets.c.name == name).values(changes))
        if changes.keys() - {"credit"} and held.version:
            prepare_bulletin(db, name)
