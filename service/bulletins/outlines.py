"""The outlines that a user adds to a dataset, and the layout of its map."""

import hashlib
import zlib
from dataclasses import dataclass, field
from functools import lru_cache

import sqlalchemy as sa

from epifit.reporting.maps.geojson import property_name, read_features
from epifit.reporting.maps.layout import MapLayout, laid_out
from epifit.reporting.maps.matching import Outlines, built_in_outlines, own_outlines
from epifit.support.errors import InputError
from service.datasets.store import Version, lock
from service.problems import not_found
from service.store.tables import outlines

_LAYOUTS_IN_MEMORY = 4


def save(version: Version, content: bytes, property: str | None, credit: str | None) -> Outlines:
    matched = own_outlines(read_features(content), version.data, property, credit)
    digest = hashlib.sha256(content + repr((matched.property, credit)).encode()).hexdigest()
    row = {"digest": digest, "property": matched.property, "credit": credit, "content": zlib.compress(content)}
    with version.engine.begin() as db:
        if lock(db, version.dataset) is None:
            raise not_found("dataset", version.dataset, "/datasets")
        db.execute(sa.delete(outlines).where(outlines.c.dataset == version.dataset))
        db.execute(sa.insert(outlines).values(dataset=version.dataset, **row))
    return matched


def as_sent(engine: sa.Engine, dataset: str) -> bytes | None:
    with engine.connect() as db:
        content = db.scalar(sa.select(outlines.c.content).where(outlines.c.dataset == dataset))
    return zlib.decompress(content) if content else None


def remove(engine: sa.Engine, dataset: str) -> bool:
    with engine.begin() as db:
        return bool(db.execute(sa.delete(outlines).where(outlines.c.dataset == dataset)).rowcount)


@dataclass(frozen=True)
class _Grounds:
    """All that a layout depends on."""

    of_data: tuple[object, ...]
    digest: str | None
    version: Version = field(compare=False)


def layout_of(version: Version) -> MapLayout | None:
    """From the dataset's own outlines, or else from built-in ones that its regions are in."""
    return _layout(_Grounds((version.version, version.stamp), digest_of_outlines(version), version))


def digest_of_outlines(version: Version) -> str | None:
    with version.engine.connect() as db:
        return db.scalar(sa.select(outlines.c.digest).where(outlines.c.dataset == version.dataset))


@lru_cache(maxsize=_LAYOUTS_IN_MEMORY)
def _layout(grounds: _Grounds) -> MapLayout | None:
    matched = _own(grounds.version) or built_in_outlines(grounds.version.data)
    return laid_out(matched) if matched else None


def _own(version: Version) -> Outlines | None:
    with version.engine.connect() as db:
        row = db.execute(sa.select(outlines).where(outlines.c.dataset == version.dataset)).first()
    if row is None:
        return None
    try:
        features = read_features(zlib.decompress(row.content), was_accepted=True)
        return own_outlines(features, version.data, property_name(row.property), row.credit)
    except InputError:  # a later version has other regions
        return None
