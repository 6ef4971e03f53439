"""Turning every kind of error into a problem document, and saying so in the OpenAPI document."""

import logging
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from sqlalchemy.exc import IntegrityError
from starlette.exceptions import HTTPException
from starlette.routing import compile_path

from epifit.evaluation.schemas import BacktestRequest
from epifit.forecasters.requests import CalibrationRequest
from epifit.scenarios.simulation import SimulationRequest
from epifit.support.errors import InputError, from_pydantic, quote, suggest
from service.problems import ServiceError, as_service_error, database_unavailable, disk_full, internal_error
from service.store.database import TROUBLE, is_disk_full, log_trouble
from service.support.logs import REQUEST_ID
from service.web.tables import Json

PROBLEM = "application/problem+json"

log = logging.getLogger(__name__)
_FIELDS: dict[str, Any] = {
    "/calibrations": CalibrationRequest,
    "/backtests": BacktestRequest,
    "/simulations": SimulationRequest,
}


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    content = {PROBLEM: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    # Python renames some phrases from one version to the next, and the document must not depend on that.
    names = {413: "Content Too Large", 422: "Unprocessable Content"}
    return {
        status: {"description": names.get(status, HTTPStatus(status).phrase), "content": content} for status in statuses
    }


def problem_response(error: Exception) -> Response:
    if isinstance(error, InputError | ServiceError):
        known = as_service_error(error)
    elif isinstance(error, IntegrityError):
        known = ServiceError(409, "deleted", "What the request needs has just been deleted.", "Create it again.")
    elif isinstance(error, TROUBLE) or is_disk_full(error):
        log_trouble(error)
        known = disk_full() if is_disk_full(error) else database_unavailable()
    else:
        log.error("a request failed", exc_info=error)
        known = internal_error(REQUEST_ID.get() or "")
    return Json(known.problem.model_dump(), known.problem.status, known.headers, PROBLEM)


def add_error_handlers(app: FastAPI) -> None:
    """Anything not named here is caught by the outermost middleware."""

    async def known(_: Request, error: Exception) -> Response:
        return problem_response(error)

    for kind in (InputError, ServiceError, IntegrityError, *TROUBLE):
        app.add_exception_handler(kind, known)

    @app.exception_handler(RequestValidationError)
    async def invalid(request: Request, error: RequestValidationError) -> Response:
        # Of a union's errors, the deepest is about the member that the caller meant.
        errors = error.errors()
        first = max((each for each in errors if each["loc"][:2] == errors[0]["loc"][:2]), key=lambda e: len(e["loc"]))
        if first["type"] == "json_invalid":
            cause = f"The body is not JSON: {first['ctx']['error']} at character {first['loc'][-1]}."
            return problem_response(InputError("body", cause, 'Send an object, as in {"region": "Lazio"}.'))
        problem = from_pydantic({**first, "loc": first["loc"][1:]})
        if first["type"] == "extra_forbidden" and len(first["loc"]) == 2 and (model := _FIELDS.get(request.url.path)):
            problem = InputError(problem.field, problem.cause, suggest(problem.field, model.model_fields))
        return problem_response(problem)

    @app.exception_handler(HTTPException)
    async def routing(request: Request, error: HTTPException) -> Response:
        status, path, headers = error.status_code, request.scope["path"], dict(error.headers or {})
        if status == 400:
            return problem_response(InputError("body", "The body is not JSON in UTF-8.", "Check its encoding."))
        if status == 405:  # the router names the methods of only the first route that has this path
            described = app.openapi()["paths"].items()
            methods = [name.upper() for route, item in described if compile_path(route)[0].match(path) for name in item]
            headers["Allow"] = (", ".join(methods) or "GET").replace("GET", "GET, HEAD")
        cause = f"There is no route {request.method} {quote(path)}." if status in (404, 405) else f"{error.detail}."
        code = HTTPStatus(status).name.lower()
        return problem_response(ServiceError(status, code, cause, "GET /docs lists the routes.", None, headers))
