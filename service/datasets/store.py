"""Finding and loading a dataset's versions. A version's observations never change, so what is loaded can be kept."""

import threading
from collections import OrderedDict
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import sqlalchemy as sa

from epifit.data.appending import joined
from epifit.data.dataset import Dataset, Reading
from epifit.data.named import NamedData
from epifit.data.series import RegionData
from epifit.scenarios.demo import SYNTHETIC
from epifit.support.errors import InputError, quote, unknown
from epifit.support.notices import Notice
from service.datasets.packing import unpack
from service.problems import Problem, ServiceError, not_found
from service.store.database import Record
from service.store.tables import datasets, parts, versions

DPC, DEMO = "dpc", "demo"

_MOST_KEPT, _MOST_VALUES = 8, 2_000_000  # in each process, beside the one in use
_kept: OrderedDict[tuple[object, ...], Dataset] = OrderedDict()
_keeping, _loading = threading.Lock(), threading.Lock()


@dataclass(frozen=True)
class Version:
    """One version of a dataset, with what a result from it must say."""

    engine: sa.Engine
    dataset: str
    version: str
    stamp: str  # changes when the same observations come from a file that reads differently
    synthetic: bool = False
    warnings: tuple[Notice, ...] = ()
    credit: str | None = None
    disease: str | None = None
    excluded_seasons: tuple[date, ...] = ()

    @cached_property
    def data(self) -> Dataset:
        key = self.engine, self.dataset, self.version, self.stamp
        if (found := _recall(key)) is None:
            with _loading:  # so that many requests at once load it once
                found = _recall(key) or keep(key, self._load())
        return found

    @property
    def regions(self) -> dict[str, RegionData]:
        return self.data.regions

    @property
    def source(self) -> NamedData:
        about = self.credit, self.disease, self.excluded_seasons
        return NamedData(self.dataset, self.version, self.data, self.warnings, *about)

    def _load(self) -> Dataset:
        with self.engine.connect() as db:
            row = db.execute(sa.select(versions).where(*is_version(self.dataset, self.version))).first()
            if row is None:
                raise not_found("dataset", self.dataset, "/datasets")
            mine = parts.c.dataset == self.dataset, parts.c.lineage == row.lineage, parts.c.depth <= row.depth
            packed = db.scalars(sa.select(parts.c.content).where(*mine).order_by(parts.c.depth)).all()
        if len(packed) != row.depth + 1:  # deleted this very moment
            raise not_found("dataset", self.dataset, "/datasets")
        whole = replace(
            joined([unpack(each) for each in packed]), reading=Reading(**row.reading), synthetic=self.synthetic
        )
        assert whole.regions
        return whole


def _recall(key: tuple[object, ...]) -> Dataset | None:
    with _keeping:
        if key in _kept:
            _kept.move_to_end(key)
        return _kept.get(key)


def keep(key: tuple[object, ...], dataset: Dataset) -> Dataset:
    with _keeping:
        while len(_kept) >= _MOST_KEPT or sum(each.size for each in _kept.values()) > _MOST_VALUES:
            _kept.popitem(last=False)
        _kept[key] = dataset
    return dataset


def find_version(engine: sa.Engine, name: str, pinned: str | None = None) -> Version | None:
    """The pinned version or the current one. None means that the source has not been pulled yet."""
    held = datasets.outerjoin(versions, sa.and_(*is_version(datasets.c.name, pinned or datasets.c.version)))
    with engine.connect() as db:
        row = db.execute(sa.select(datasets, versions.c.stamp).select_from(held).where(datasets.c.name == name)).first()
        if row is None:
            raise unknown("dataset", "dataset", name, db.scalars(sa.select(datasets.c.name).limit(1000)))
    if pinned and row.stamp is None:
        raise InputError(
            "data_version", f"{name} has no version {quote(pinned)}.", f"GET /datasets/{name} lists its versions."
        )
    if (version := pinned or row.version) is None:
        return None
    warnings = [SYNTHETIC] if row.kind == "synthetic" else []
    if row.refresh_error and version == row.version:
        cause = Problem(**row.refresh_error).cause
        message = f"The last refresh failed, so this uses the last good version, of {row.checked_at:%Y-%m-%d}. {cause}"
        warnings.append(Notice(code="stale_data", message=message))
    about = row.credit, row.disease, tuple(map(date.fromisoformat, row.excluded_seasons or ()))
    return Version(engine, name, version, row.stamp, row.kind == "synthetic", tuple(warnings), *about)


def held_version(engine: sa.Engine, name: str, pinned: str | None) -> Version:
    """For a route that has the dataset in its address."""
    try:
        found = find_version(engine, name, pinned)
    except InputError as error:
        raise (not_found("dataset", name, "/datasets") if error.field == "dataset" else error) from None
    if found is None:
        raise ServiceError(409, "not_pulled", f"{name} has not been pulled yet.", f"POST /datasets/{name}/refresh.")
    return found


def lock(db: sa.Connection, name: str) -> Record | None:
    """The dataset's row, kept from other writers and from new jobs until the transaction ends."""
    mine = datasets.c.name == name
    db.execute(sa.update(datasets).where(mine).values(kind=datasets.c.kind))  # SQLite locks only by writing
    return db.execute(sa.select(datasets).where(mine).with_for_update()).first()


def is_version(name: object, version: object) -> tuple[sa.ColumnElement[bool], ...]:
    return versions.c.dataset == name, versions.c.version == version
