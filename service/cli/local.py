"""Finding the data for a command that runs with no server."""

from pathlib import Path
from typing import Any

import sqlalchemy as sa

from epifit.data.io.options import read_options
from epifit.data.named import NamedData, from_path
from epifit.data.named import is_path as is_path
from epifit.support.errors import InputError
from epifit.support.progress import Progress
from service.cli.printing import progress_bar
from service.datasets.describing import summary_of
from service.datasets.refresh import is_source, refresh
from service.datasets.saving import add_sources
from service.datasets.store import find_version
from service.migrate import migrate
from service.problems import ServiceError
from service.settings import Settings, load_settings
from service.store.database import connect


def open_store(settings: Settings) -> sa.Engine:
    """A deployment's database is migrated only when its operator says so."""
    engine = connect(settings)
    if settings.embedded:
        migrate(engine)
    return engine


def from_store(name: str, pinned: str | None, settings: Settings, progress: Progress) -> NamedData:
    """The source is asked for news each time. If it is down, the last good version serves, with a warning."""
    engine = open_store(settings)
    add_sources(engine, settings)
    if is_source(engine, name) and not pinned:
        has_a_version = find_version(engine, name) is not None
        try:
            refresh(engine, settings, name, progress)
        except ServiceError:
            if not has_a_version:
                raise
    version = find_version(engine, name, pinned)
    assert version
    return version.source


def by_name(name: str, within: str, pinned: str | None) -> tuple[NamedData, str | None]:
    """The library's `Finder`, which pyproject.toml registers: that dataset, or else that region of `within`."""
    settings = load_settings()
    add_sources(engine := open_store(settings), settings)
    whole = summary_of(engine, name) is not None
    try:
        return from_store(name if whole else within, pinned, settings, Progress(None)), None if whole else name
    except ServiceError as error:
        remedy = 'Check the network, and EPIFIT_DPC_SOURCE or EPIFIT_SOURCES. With no network, use "demo".'
        raise InputError("source", error.problem.cause, remedy, error.problem.code) from None


def open_target(
    target: str | None, dataset: str, pinned: str | None, read: dict[str, Any], settings: Settings, progress: Progress
) -> tuple[NamedData, str | None]:
    """The data, and the region if that is what a command's argument names. `read` has a file's options."""
    if target and is_path(target):
        return from_path(Path(target), read_options(read), settings), None
    return from_store(dataset, pinned, settings, progress), target


def opened(target: str | None, dataset: str, pinned: str | None, read: dict[str, Any]) -> tuple[NamedData, str | None]:
    """As `open_target`, for a command that has nothing else to show the progress of."""
    with progress_bar() as progress:
        return open_target(target, dataset, pinned, read, load_settings(), progress)
