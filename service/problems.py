"""Errors as RFC 9457 problem documents."""

from collections.abc import Mapping
from http import HTTPStatus

from pydantic import BaseModel, Field

from epifit.support.errors import InputError, quote


class Problem(BaseModel):
    type: str = Field(description="urn:epifit:problem: and the code")
    title: str
    status: int
    detail: str = Field(description="The field, the cause and the remedy as one text")
    code: str
    field: str | None = Field(None, description="The path of the field at fault, with dots")
    cause: str
    remedy: str


class ServiceError(Exception):
    """Any refusal or failure that is not the fault of a request's content."""

    def __init__(
        self, status: int, code: str, cause: str, remedy: str, field: str | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> None:  # fmt: skip
        super().__init__(f"{field}: {cause} {remedy}" if field else f"{cause} {remedy}")
        self.headers = dict(headers or {})
        self.problem = Problem(
            type=f"urn:epifit:problem:{code}",
            title=HTTPStatus(status).phrase,
            status=status,
            detail=str(self),
            code=code,
            field=field,
            cause=cause,
            remedy=remedy,
        )


def as_service_error(error: InputError | ServiceError) -> ServiceError:
    if isinstance(error, ServiceError):
        return error
    return ServiceError(422, error.code, error.cause, error.remedy, error.field)


def not_found(kind: str, name: str, where: str) -> ServiceError:
    return ServiceError(404, "not_found", f"There is no {kind} {quote(name)}.", f"GET {where} lists those that exist.")


def over_limit(
    status: int, name: str, limit: int, what: str, remedy: str, retry_after: int | None = None
) -> ServiceError:
    headers = {"Retry-After": str(retry_after)} if retry_after else None
    remedy = f"{remedy}, or have the operator raise EPIFIT_{name.upper()}."
    return ServiceError(
        status, "limit_exceeded", f"{what} is over the limit {name} = {limit:,}.", remedy, None, headers
    )


def database_unavailable() -> ServiceError:
    remedy = "Try again shortly. With an Idempotency-Key, repeating a POST is safe."
    return ServiceError(503, "database_unavailable", "The database did not answer.", remedy, None, {"Retry-After": "5"})


def disk_full() -> ServiceError:
    remedy = "Have the operator free some space, and then send it again. What was stored before is safe."
    return ServiceError(507, "disk_full", "The disk is full, so nothing more can be stored.", remedy)


def internal_error(reference: str) -> ServiceError:
    remedy = f"Report it with the id {reference}, under which the log has the details."
    return ServiceError(500, "internal_error", "epifit met an error of its own.", remedy)
