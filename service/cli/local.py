"""Finding the data for a command that runs with no server."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import sqlalchemy as sa
from pydantic import BaseModel, ValidationError
from rich.console import Console
from rich.progress import BarColumn, TaskProgressColumn, TextColumn
from rich.progress import Progress as Bar

from epifit.api import is_path as is_path
from epifit.api import read_path
from epifit.data.dataset import Dataset
from epifit.data.readers.options import ReadOptions
from epifit.models.catalogue.registry import CATALOGUE
from epifit.schemas.requests import Template
from epifit.support.errors import InputError, first_error, quote
from epifit.support.notices import Notice
from epifit.support.progress import Progress
from service.catalogue.store import resolved
from service.datasets.describing import summary_of
from service.datasets.refresh import is_source, refresh
from service.datasets.saving import add_sources
from service.datasets.store import find_version
from service.migrate import migrate
from service.problems import ServiceError
from service.settings import Settings, load_settings
from service.store.database import connect

M = TypeVar("M", bound=BaseModel)


@dataclass(frozen=True)
class Source:
    """A file, or a stored dataset."""

    name: str
    version: str
    synthetic: bool
    data: Dataset
    warnings: tuple[Notice, ...] = ()


def open_store(settings: Settings) -> sa.Engine:
    """A deployment's database is migrated only when its operator says so."""
    engine = connect(settings)
    if settings.embedded:
        migrate(engine)
    return engine


def from_file(path: Path, options: ReadOptions, settings: Settings) -> Source:
    dataset = read_path(path, options, settings)
    return Source(path.name or "folder", dataset.version, False, dataset)


def from_store(name: str, pinned: str | None, settings: Settings, progress: Progress) -> Source:
    """The source is asked for news each time. If it is down, the last good version serves, with a warning."""
    engine = open_store(settings)
    add_sources(engine, settings)
    if is_source(engine, name) and not pinned:
        with suppress(*([ServiceError] if find_version(engine, name) else [])):
            refresh(engine, settings, name, progress)
    version = find_version(engine, name, pinned)
    assert version
    return Source(name, version.version, version.synthetic, version.data, version.warnings)


def by_name(name: str, within: str, pinned: str | None) -> tuple[Source, str | None]:
    """For the library: the dataset of that name, or else that region of `within`."""
    settings = load_settings()
    add_sources(engine := open_store(settings), settings)
    whole = summary_of(engine, name) is not None
    try:
        return from_store(name if whole else within, pinned, settings, Progress(None)), None if whole else name
    except ServiceError as error:
        remedy = 'Check the network, and EPIFIT_DPC_SOURCE or EPIFIT_SOURCES. With no network, use "demo".'
        raise InputError("source", error.problem.cause, remedy, error.problem.code) from None


def validated(model: type[M], fields: Mapping[str, Any]) -> M:
    try:
        return model(**{name: value for name, value in fields.items() if value not in (None, {}, [])})
    except ValidationError as error:
        raise first_error(error) from None


def pairs(given: list[str] | None, flag: str) -> dict[str, Any]:
    """NAME=VALUE, where the value is JSON, a list with commas, or text."""
    found = {}
    for pair in given or ():
        name, equals, text = pair.partition("=")
        if not equals:
            raise InputError(flag, f"{quote(pair)} has no equals sign.", "Write it as NAME=VALUE.")
        found[name] = _value(text)
    return found


def _value(text: str) -> Any:
    with suppress(ValueError):
        return json.loads(text)
    return [_value(part) for part in text.split(",")] if "," in text else text


def parameter_choices(given: list[str] | None, priors: list[str] | None = None) -> dict[str, Any]:
    """NAME=VALUE fixes a parameter, and NAME=MIN:MAX estimates it."""
    choices: dict[str, Any] = {
        name: {edge: part or None for edge, part in zip(("min", "max"), value.split(":", 1), strict=True)}
        if isinstance(value, str) and ":" in value
        else {"value": value}
        for name, value in pairs(given, "--parameter").items()
    }
    for name, parts in pairs(priors, "--prior").items():
        if not isinstance(parts, list) or len(parts) > 3:
            raise InputError(
                "--prior", f"The prior of {name} cannot be read.", "Write it as in gamma=lognormal,0.3,0.05."
            )
        choices.setdefault(name, {})["prior"] = dict(zip(("distribution", "mean", "sd"), parts, strict=False))
    return choices


def json_file(path: str, flag: str) -> Any:
    try:
        return json.loads(Path(path).read_bytes())
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(flag, f"{quote(path, 300)} cannot be read as JSON: {error}.", "Check the file.") from None


def model_fields(model: str, settings: Settings) -> dict[str, Any]:
    """For a built-in name, a stored one, or a file."""
    if model in CATALOGUE:
        return {"model": model}
    if model.lower().endswith(".json"):
        stem = Path(model).stem
        return {"model": Path(model).name if stem in CATALOGUE else stem, "document": json_file(model, "--model")}
    with open_store(settings).connect() as db:
        return {"model": model, "document": resolved(db, validated(Template, {"model": model})).document}


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """On standard error, and only if that is a terminal."""
    console = Console(stderr=True)
    columns = TextColumn("{task.description}"), BarColumn(), TaskProgressColumn()
    with Bar(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("starting", total=1)
        yield Progress(lambda fraction, stage: bar.update(task, completed=fraction, description=stage))
