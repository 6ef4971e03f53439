"""A request is sent here, and repeated while the service is busy or absent."""

from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

import httpx
import tenacity

from epifit.support.retry_after import seconds_asked

_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 60  # seconds
_RETRIED = (
    HTTPStatus.TOO_MANY_REQUESTS,
    HTTPStatus.BAD_GATEWAY,
    HTTPStatus.SERVICE_UNAVAILABLE,
    HTTPStatus.GATEWAY_TIMEOUT,
)
_BACKOFF = tenacity.wait_exponential(_FIRST_PAUSE, max=_LONGEST_PAUSE)


class ServiceProblem(Exception):
    """The service refused a request, or a job failed. `problem` is its whole document."""

    def __init__(self, problem: Mapping[str, Any]) -> None:
        super().__init__(problem["detail"])
        self.problem = dict(problem)
        self.status: int = problem["status"]
        self.code: str = problem["code"]
        self.field: str | None = problem.get("field")
        self.cause: str = problem["cause"]
        self.remedy: str = problem["remedy"]


def own_problem(status: int, code: str, cause: str, remedy: str) -> ServiceProblem:
    """Make a problem that the service itself did not report."""
    return ServiceProblem(
        {"status": int(status), "code": code, "cause": cause, "remedy": remedy, "detail": f"{cause} {remedy}"}
    )


def answer_to(http: httpx.Client, request: httpx.Request, attempts: int) -> Any:
    """Give the answer's JSON, or its bytes if it is something else."""
    retrying = tenacity.Retrying(
        stop=tenacity.stop_after_attempt(attempts),
        wait=_pause,
        retry=tenacity.retry_if_exception(_may_pass),
        reraise=True,
    )
    try:
        reply = retrying(lambda: http.send(request).raise_for_status())
    except httpx.HTTPStatusError as error:
        if _is_of_type(error.response, "application/problem+json"):
            raise ServiceProblem(error.response.json()) from None
        status = error.response.status_code  # a proxy's errors are no problem documents
        raise own_problem(status, "http_error", f"The answer was HTTP {status}.", "Check the address.") from None
    except httpx.RequestError as error:
        cause = f"The service cannot be reached: {str(error).rstrip('.')}."
        raise own_problem(HTTPStatus.SERVICE_UNAVAILABLE, "unreachable", cause, "Check that it is running.") from None
    return reply.json() if reply.content and _is_of_type(reply, "application/json") else reply.content


def _is_of_type(reply: httpx.Response, media_type: str) -> bool:
    return bool(reply.headers.get("content-type", "").startswith(media_type))


def _may_pass(error: BaseException) -> bool:
    if isinstance(error, httpx.HTTPStatusError):
        return error.response.status_code in _RETRIED
    return isinstance(error, httpx.TransportError) and not isinstance(error, httpx.UnsupportedProtocol)


def _pause(state: tenacity.RetryCallState) -> float:
    error = state.outcome.exception() if state.outcome else None
    asked = seconds_asked(error.response.headers) if isinstance(error, httpx.HTTPStatusError) else None
    return _BACKOFF(state) if asked is None else min(asked, _LONGEST_PAUSE)
