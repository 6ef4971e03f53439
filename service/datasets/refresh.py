"""Pulling a source into a new revision. A pull that fails is recorded, and replaces nothing."""

import hashlib
from typing import Any

import sqlalchemy as sa

from epifit.data.dataset import Dataset
from epifit.support.errors import InputError
from epifit.support.progress import Progress
from epifit.version import __version__
from service.datasets.fetching import fetch, unavailable
from service.datasets.pulled import FUTURE, as_listed, read_source, without_future
from service.datasets.reconciling import in_held_names, reconciled
from service.datasets.saving import PendingVersion, save
from service.datasets.store import Version, find_version, lock
from service.jobs.schemas import RefreshResult
from service.problems import ServiceError
from service.settings import Settings
from service.sources.listing import Source
from service.store.database import now
from service.store.tables import datasets


def is_source(engine: sa.Engine, name: str) -> bool:
    with engine.connect() as db:
        return db.scalar(sa.select(datasets.c.kind).where(datasets.c.name == name)) == "source"


def refresh(
    engine: sa.Engine, settings: Settings, name: str, progress: Progress, accept_shorter: bool = False
) -> RefreshResult:
    try:
        while not (result := _pull(engine, settings, name, progress.part(0, 1, "pulling data"), accept_shorter)):
            pass
        return result
    except InputError as error:
        failure = ServiceError(502, "source_broken", error.cause, error.remedy, "dataset")
    except ServiceError as error:
        failure = error
    with engine.begin() as db:
        mine = datasets.c.name == name, datasets.c.kind == "source"
        db.execute(sa.update(datasets).where(*mine).values(refresh_error=failure.problem.model_dump()))
    raise failure


def needed_version(engine: sa.Engine, settings: Settings, name: str, pinned: str | None, progress: Progress) -> Version:
    """A dataset's version, pulled now if this is the first that it is needed."""
    if version := find_version(engine, name, pinned):
        return version
    try:
        refresh(engine, settings, name, progress)
    except ServiceError:
        if find_version(engine, name) is None:  # another worker's pull may have gone better
            raise
    return needed_version(engine, settings, name, pinned, progress)


def _pull(
    engine: sa.Engine, settings: Settings, name: str, progress: Progress, accept_shorter: bool
) -> RefreshResult | None:
    """None if another pull came first, so that this one must be made again on top of it."""
    with engine.connect() as db:
        held = db.execute(sa.select(datasets).where(datasets.c.name == name)).one()
    if held.kind != "source" or (source := settings.listed_sources.get(name)) is None:
        raise unavailable(f"{name} is not among this process's sources.")
    described = _description(source)
    known: dict[str, Any] = held.validators or {}
    if accept_shorter or known.get("source") != described:
        known = {}
    fetching, validators, draft = progress.part(0, 0.7), known, None
    fetched = [fetch(settings, file, known.get(str(k), {}), fetching) for k, file in enumerate(source.files)]
    if any(each.content is not None for each in fetched):
        # The raw files are not kept, so if one has changed the others are needed again too.
        fetched = [
            fetch(settings, file, {}, fetching) if each.content is None else each
            for file, each in zip(source.files, fetched, strict=True)
        ]
        contents = [each.content or b"" for each in fetched]
        validators = {"source": described, "content": _digest(*contents)} | {
            str(k): each.conditions for k, each in enumerate(fetched)
        }
        if validators["content"] != known.get("content"):
            progress(0.7)
            dataset = without_future(read_source(source, contents, settings), now().date())
            progress(0.9)
            current = find_version(engine, name, held.version) if held.version else None
            draft = _draft(dataset, source, current, accept_shorter)
            if any(note.code == FUTURE for note in dataset.reading.notes):
                validators = {}  # the same files are to be read again, once those days have come
    with engine.begin() as db:
        if not (row := lock(db, name)) or (row.version, row.kind) != (held.version, held.kind):
            return None
        fields = {"validators": validators, "refresh_error": None}
        if draft:
            save(db, name, draft, **fields)
        else:
            db.execute(sa.update(datasets).where(datasets.c.name == name).values(checked_at=now(), **fields))
    version = draft.dataset.version if draft else held.version
    return RefreshResult(version=version, changed=version != held.version)


def _draft(dataset: Dataset, source: Source, current: Version | None, accept_shorter: bool) -> PendingVersion:
    if current is None:  # when a first pull's values came out is not known, so it has no date
        return PendingVersion.of(as_listed(dataset, source))
    today, dataset = now().date(), in_held_names(dataset, current.data)
    if not accept_shorter:
        dataset = reconciled(dataset, current.data, today)
    return PendingVersion.after(current, as_listed(dataset, source), today, replaces=True)


def _description(source: Source) -> str:
    """A digest of all that shapes a pull besides the files, so that a change to any of it has them read again."""
    files = (f"{file.address} {file.options.model_dump_json()}" for file in source.files)
    listed = (repr(sorted(each.items())) for each in (source.populations, source.labels))
    return _digest(*(part.encode() for part in (*files, *listed, __version__)))


def _digest(*parts: bytes) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()
