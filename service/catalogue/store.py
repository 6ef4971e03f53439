"""Keeping users' models. A job holds a copy of its own, so a change here alters no result."""

from typing import TypeVar

import sqlalchemy as sa

from epifit.forecasters.registry import catalogue
from epifit.forecasters.requests import Modelled
from epifit.mechanistic.models.document import ModelDocument
from epifit.support.errors import unknown
from epifit.support.limits import Limits
from service.problems import ServiceError, not_found
from service.store.database import insert_new, now
from service.store.tables import models, schedules

M = TypeVar("M", bound=Modelled)


def find(db: sa.Connection, name: str) -> ModelDocument | None:
    stored = db.scalar(sa.select(models.c.document).where(models.c.name == name))
    return stored and ModelDocument.model_validate(stored)


def resolved(db: sa.Connection, request: M, field: str = "model") -> M:
    """With the document of the user's model that it names, if it does."""
    name = request.model
    if name in catalogue() or request.document:
        return request
    if (document := find(db, name)) is None:
        raise unknown(field, "model", name, [*catalogue(), *db.scalars(sa.select(models.c.name))])
    return request.model_copy(update={"document": document})


def check_own(name: str) -> None:
    if name in catalogue():
        raise ServiceError(
            409, "built_in", f"{name} is built in or installed, and cannot be changed.", "Use another name.", "name"
        )


def save(db: sa.Connection, name: str, document: ModelDocument, limits: Limits) -> bool:
    """Return whether it is new."""
    values = {"document": document.model_dump(mode="json"), "updated_at": now()}
    if created := insert_new(db, models, {"name": name} | values):
        limits.check("max_models", db.scalar(sa.select(sa.func.count()).select_from(models)) or 0, "name", "models")
    else:
        db.execute(sa.update(models).where(models.c.name == name).values(values))
    return created


def delete(db: sa.Connection, name: str) -> None:
    check_own(name)
    if not db.execute(sa.delete(models).where(models.c.name == name)).rowcount:
        raise not_found("model", name, "/models")
    for row in db.execute(sa.select(schedules.c.id, schedules.c.definition)).all():
        if any(each["model"] == name and "document" not in each for each in row.definition["calibrations"]):
            raise ServiceError(409, "model_in_use", f"The schedule {row.id} fits {name}.", "Change or delete it first.")
