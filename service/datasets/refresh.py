"""Pulling the source into a new version. A pull that fails is recorded, and replaces nothing."""

import hashlib
from typing import Any

import sqlalchemy as sa

from epifit.data.readers.dpc import FILES, check_not_shorter, read_dpc
from epifit.errors import InputError
from epifit.progress import Progress
from service.datasets.saving import Draft, save
from service.datasets.source import fetch
from service.datasets.store import DPC, Version, find_version
from service.jobs.schemas import RefreshResult
from service.problems import ServiceError
from service.settings import Settings
from service.store.database import now
from service.store.tables import datasets

_DPC = datasets.c.name == DPC


def refresh(engine: sa.Engine, settings: Settings, progress: Progress, accept_shorter: bool = False) -> RefreshResult:
    try:
        return _pull(engine, settings, progress.part(0, 1, "pulling data"), accept_shorter)
    except InputError as error:
        failure = ServiceError(502, "source_broken", error.cause, error.remedy, "dataset")
    except ServiceError as error:
        failure = error
    with engine.begin() as db:
        db.execute(sa.update(datasets).where(_DPC).values(refresh_error=failure.problem.model_dump()))
    raise failure


def needed_version(engine: sa.Engine, settings: Settings, name: str, pinned: str | None, progress: Progress) -> Version:
    """A dataset's version, pulled now if this is the first that it is needed."""
    if version := find_version(engine, name, pinned):
        return version
    try:
        refresh(engine, settings, progress)
    except ServiceError:
        if find_version(engine, name) is None:  # another worker's pull may have gone better
            raise
    return needed_version(engine, settings, name, pinned, progress)


def _pull(engine: sa.Engine, settings: Settings, progress: Progress, accept_shorter: bool) -> RefreshResult:
    with engine.connect() as db:
        held = db.execute(sa.select(datasets).where(_DPC)).one()
    source = _digest(settings.dpc_source.get_secret_value().encode())
    known = held.validators if held.validators and held.validators["source"] == source else {}
    fetched = {path: fetch(settings, path, known.get(path, {}), progress.part(0, 0.7)) for path in FILES}
    validators: dict[str, Any] = known
    if any(file.content is not None for file in fetched.values()):
        # The raw files are not kept, so if one has changed the other is needed again too.
        fetched = {
            p: fetch(settings, p, {}, progress.part(0, 0.7)) if f.content is None else f for p, f in fetched.items()
        }
        contents = {path: file.content or b"" for path, file in fetched.items()}
        validators = {"source": source, "content": _digest(*contents.values())}
        validators |= {path: file.conditions for path, file in fetched.items()}
        if validators["content"] != known.get("content"):
            progress(0.7)
            dataset = read_dpc(contents, settings)
            progress(0.95)
            if not accept_shorter and (current := find_version(engine, DPC)):
                check_not_shorter(dataset, {name: (info.start, info.end) for name, info in current.regions.items()})
            draft = Draft.of(dataset)
            with engine.begin() as db:
                save(db, DPC, draft, validators=validators, refresh_error=None)
            return RefreshResult(version=dataset.version, changed=dataset.version != held.version)
    with engine.begin() as db:
        unchanged = sa.update(datasets).where(_DPC, datasets.c.version == held.version)
        db.execute(unchanged.values(checked_at=now(), validators=validators, refresh_error=None))
    return RefreshResult(version=held.version, changed=False)


def _digest(*parts: bytes) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()
