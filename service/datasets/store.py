"""Saving and loading datasets. A version's observations never change, so what is loaded can be kept."""

import zlib
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import sqlalchemy as sa

from epifit.data.readers.dpc import CREDIT
from epifit.data.regions import find_region
from epifit.data.series import SERIES, Dataset, Series
from epifit.demo import SYNTHETIC, demo_dataset
from epifit.errors import InputError, quote, unknown
from epifit.notices import Notice
from service.conditions import ALWAYS, Condition
from service.datasets.schemas import DatasetDetail, DatasetSummary, RegionInfo, VersionInfo
from service.problems import Problem, ServiceError, not_found
from service.store.database import Record, insert_new, now
from service.store.tables import datasets, series, versions

DPC, DEMO = "dpc", "demo"


@dataclass(frozen=True)
class Version:
    """One version of a dataset, with what a result from it must say."""

    engine: sa.Engine
    dataset: str
    version: str
    synthetic: bool = False
    warnings: tuple[Notice, ...] = ()

    @property
    def regions(self) -> dict[str, RegionInfo]:
        return _regions(self.engine, self.dataset, self.version)

    def series(self, region: str | None) -> Series:
        return _series(self.engine, self.dataset, self.version, find_region(region, self.regions))


def add_built_in(engine: sa.Engine) -> None:
    with engine.begin() as db:
        insert_new(db, datasets, {"name": DPC, "kind": "source"})
        insert_new(db, datasets, {"name": DEMO, "kind": "synthetic"})
    if find_version(engine, DEMO) is None:
        demo = demo_dataset()
        with engine.begin() as db:
            save(db, DEMO, demo)


def find_version(engine: sa.Engine, name: str, pinned: str | None = None) -> Version | None:
    """The pinned version or the current one. None means that the source has not been pulled yet."""
    with engine.connect() as db:
        row = db.execute(sa.select(datasets).where(datasets.c.name == name)).first()
        if row is None:
            raise unknown("dataset", "dataset", name, db.scalars(sa.select(datasets.c.name).limit(1000)))
        if pinned not in (None, row.version) and not db.scalar(sa.select(sa.exists().where(*_is(name, pinned)))):
            cause = f"{name} has no version {quote(pinned)}."
            raise InputError("data_version", cause, f"GET /datasets/{name} lists its versions.")
    if (version := pinned or row.version) is None:
        return None
    warnings = [SYNTHETIC] if row.kind == "synthetic" else []
    if row.refresh_error and version == row.version:
        cause = Problem(**row.refresh_error).cause
        message = f"The last refresh failed, so this uses the last good version, of {row.checked_at:%Y-%m-%d}. {cause}"
        warnings.append(Notice(code="stale_data", message=message))
    return Version(engine, name, version, row.kind == "synthetic", tuple(warnings))


def save(db: sa.Connection, name: str, dataset: Dataset, **fields: Any) -> None:
    """Store a version, unless it is there already, and make it the current one."""
    key = {"dataset": name, "version": dataset.version}
    db.execute(
        sa.update(datasets).where(datasets.c.name == name).values(version=dataset.version, checked_at=now(), **fields)
    )
    notes = [note.model_dump() for note in dataset.notes]
    last_day = max(each.end for each in dataset.regions.values())
    if insert_new(db, versions, key | {"created_at": now(), "last_day": last_day, "notes": notes}):
        db.execute(sa.insert(series), [key | _packed(each) for each in dataset.regions.values()])
    else:  # the same observations from another file, about which there may be other things to note
        db.execute(sa.update(versions).where(*_is(name, dataset.version)).values(notes=notes))


def check_own(name: str) -> None:
    if name in (DPC, DEMO):
        raise ServiceError(409, "built_in_dataset", f"{name} is built in.", "Use another name for your own data.")


def lock(db: sa.Connection, name: str) -> Record | None:
    """The dataset's row, kept from other writers and from new jobs until the transaction ends."""
    mine = datasets.c.name == name
    db.execute(sa.update(datasets).where(mine).values(kind=datasets.c.kind))  # SQLite locks only by writing
    return db.execute(sa.select(datasets).where(mine).with_for_update()).first()


def upload(db: sa.Connection, name: str, dataset: Dataset, condition: Condition = ALWAYS) -> bool:
    """Return whether the dataset is new."""
    created = insert_new(db, datasets, {"name": name, "kind": "upload"})
    held = lock(db, name)
    condition.check(held.version if held else None)
    save(db, name, dataset)
    return created


def summaries(db: sa.Connection, *where: sa.ColumnElement[bool], limit: int | None = None) -> list[DatasetSummary]:
    current = datasets.outerjoin(versions, sa.and_(*_is(datasets.c.name, datasets.c.version)))
    query = sa.select(datasets, versions.c.last_day).select_from(current).where(*where)
    return [_summary(row) for row in db.execute(query.order_by(datasets.c.name).limit(limit))]


def describe(engine: sa.Engine, name: str, pinned: str | None = None) -> DatasetDetail:
    with engine.connect() as db:
        if not (found := summaries(db, datasets.c.name == name)):
            raise not_found("dataset", name, "/datasets")
    version = find_version(engine, name, pinned)
    if version is None:
        return DatasetDetail(**dict(found[0]), regions=[], versions=[], notes=[])
    with engine.connect() as db:
        shown = db.execute(sa.select(versions).where(*_is(name, version.version))).one()
        history = db.execute(
            sa.select(versions.c.version, versions.c.created_at, versions.c.last_day.label("end"))
            .where(versions.c.dataset == name)
            .order_by(versions.c.created_at.desc())
            .limit(100)
        ).all()
    return DatasetDetail(
        **dict(found[0]) | {"version": version.version, "end": shown.last_day},
        regions=list(version.regions.values()),
        versions=[VersionInfo(**row._mapping) for row in history],
        notes=shown.notes,
    )


def _summary(row: Record) -> DatasetSummary:
    return DatasetSummary(
        name=row.name,
        kind=row.kind,
        synthetic=row.kind == "synthetic",
        credit=CREDIT if row.name == DPC else None,
        version=row.version,
        end=row.last_day,
        checked_at=row.checked_at,
        refresh_error=row.refresh_error,
    )


def _is(name: Any, version: Any) -> tuple[sa.ColumnElement[bool], ...]:
    return versions.c.dataset == name, versions.c.version == version


def _packed(each: Series) -> dict[str, Any]:
    names = [name for name in SERIES if name in each.columns]
    return {
        "region": each.region,
        "first_day": each.start,
        "last_day": each.end,
        "population": each.population,
        "names": names,
        "observations": zlib.compress(np.array([each.columns[name] for name in names], "<f8").tobytes(), 1),
    }


@lru_cache(maxsize=32)
def _regions(engine: sa.Engine, name: str, version: str) -> dict[str, RegionInfo]:
    columns = series.c.region, series.c.first_day, series.c.last_day, series.c.population, series.c.names
    with engine.connect() as db:
        rows = db.execute(sa.select(*columns).where(series.c.dataset == name, series.c.version == version)).all()
    if not rows:
        raise not_found("dataset", name, "/datasets")
    return {
        region: RegionInfo(name=region, start=start, end=end, population=population, series=names)
        for region, start, end, population, names in sorted(rows, key=lambda row: row.region)
    }


@lru_cache(maxsize=64)
def _series(engine: sa.Engine, name: str, version: str, region: str) -> Series:
    with engine.connect() as db:
        key = series.c.dataset == name, series.c.version == version, series.c.region == region
        row = db.execute(sa.select(series).where(*key)).first()
    if row is None:
        raise not_found("dataset", name, "/datasets")
    values = np.frombuffer(zlib.decompress(row.observations), "<f8").reshape(len(row.names), -1).astype(float)
    return Series(region, row.first_day, values.shape[1], dict(zip(row.names, values, strict=True)), row.population)
