"""Datasets as the API lists and describes them."""

from datetime import date

import sqlalchemy as sa

from epifit.data.dataset import Dataset
from service.datasets.schemas import DatasetDetail, DatasetSummary, Preview, RegionInfo, VersionInfo
from service.datasets.store import find_version, is_version
from service.problems import not_found
from service.store.database import Record
from service.store.tables import datasets, versions

_PREVIEWED = 400  # reports


def summaries(db: sa.Connection, *where: sa.ColumnElement[bool], limit: int | None = None) -> list[DatasetSummary]:
    current = datasets.outerjoin(versions, sa.and_(*is_version(datasets.c.name, datasets.c.version)))
    query = sa.select(datasets, versions.c.last_day).select_from(current).where(*where)
    return [_summary(row) for row in db.execute(query.order_by(datasets.c.name).limit(limit))]


def _summary(row: Record) -> DatasetSummary:
    return DatasetSummary(
        name=row.name,
        kind=row.kind,
        synthetic=row.kind == "synthetic",
        credit=row.credit,
        disease=row.disease,
        exclude=row.excluded_seasons or [],
        version=row.version,
        end=row.last_day,
        checked_at=row.checked_at,
        refresh_error=row.refresh_error,
    )


def summary_of(engine: sa.Engine, name: str) -> DatasetSummary | None:
    with engine.connect() as db:
        return next(iter(summaries(db, datasets.c.name == name)), None)


def describe(engine: sa.Engine, name: str, pinned: str | None = None) -> DatasetDetail:
    if (summary := summary_of(engine, name)) is None:
        raise not_found("dataset", name, "/datasets")
    version = find_version(engine, name, pinned)
    if version is None:
        return DatasetDetail(**dict(summary), regions=[], versions=[], notes=[])
    return detail(engine, summary.model_copy(update={"version": version.version}), version.data)


def unsaved(engine: sa.Engine, name: str, dataset: Dataset) -> DatasetDetail:
    """What the answer would be, had the dataset been stored."""
    absent = dict.fromkeys(("credit", "checked_at", "refresh_error"))
    fields = {"name": name, "kind": "upload", "synthetic": False, "version": dataset.version, "end": dataset.end}
    region = max(dataset.regions.values(), key=lambda series: (series.end, series.days))
    shown = next(
        (each.name for each in dataset.series if each.header and each.name in region.reports),
        next(iter(region.reports)),
    )
    last = region.reports[shown].rows(slice(-_PREVIEWED, None))
    preview = Preview(
        region=region.region, series=shown, dates=list(map(date.fromordinal, last.days)), values=last.values.tolist()
    )
    return detail(engine, DatasetSummary.model_validate(fields | absent), dataset).model_copy(
        update={"preview": preview}
    )


def detail(engine: sa.Engine, summary: DatasetSummary, dataset: Dataset) -> DatasetDetail:
    with engine.connect() as db:
        history = db.execute(
            sa.select(versions.c.version, versions.c.created_at, versions.c.last_day.label("end"))
            .where(versions.c.dataset == summary.name)
            .order_by(versions.c.created_at.desc())
            .limit(100)
        ).all()
    regions = [
        RegionInfo(
            name=name, code=dataset.reading.codes.get(name), start=series.start, end=series.end,
            population=series.population, series=list(series.with_covariates), label=dataset.reading.labels.get(name),
        )
        for name, series in dataset.regions.items()
    ]  # fmt: skip
    return DatasetDetail(
        **dict(summary) | {"end": dataset.end},
        regions=regions,
        series=dataset.series,
        columns=dataset.reading.columns,
        unread=dataset.reading.unread,
        revisions=len(dataset.publications),
        versions=[VersionInfo(**row._mapping) for row in history],
        notes=dataset.notes,
    )
