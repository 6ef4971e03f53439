"""A client for a running service."""

import json
import os
import time
import urllib.error
import urllib.request
import uuid
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from http.client import HTTPException
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlencode

import pandas as pd

from epifit.reporting.frames import Frame, as_file, as_frame
from epifit.support.progress import Listener

Document = dict[str, Any]

_FIRST_RETRY, _LONGEST_RETRY = 0.25, 60  # seconds
_FIRST_POLL, _LONGEST_POLL, _POLL_GROWTH = 0.02, 1, 1.5  # seconds, and the factor from one pause to the next
_RETRIED = (429, 502, 503, 504)


class ServiceProblem(Exception):
    """A refusal by the service, or a job's failure. `problem` is its whole document."""

    def __init__(self, problem: Mapping[str, Any]) -> None:
        super().__init__(problem["detail"])
        self.problem = dict(problem)
        self.status: int = problem["status"]
        self.code: str = problem["code"]
        self.field: str | None = problem.get("field")
        self.cause: str = problem["cause"]
        self.remedy: str = problem["remedy"]


def _problem(status: int, code: str, cause: str, remedy: str) -> ServiceProblem:
    return ServiceProblem(
        {"status": status, "code": code, "cause": cause, "remedy": remedy, "detail": f"{cause} {remedy}"}
    )


class Client:
    """A request that meets a busy or absent service is repeated. A POST has an Idempotency-Key, so that is safe."""

    def __init__(
        self, url: str = "http://127.0.0.1:8000", key: str | None = None, *, attempts: int = 6, timeout: float = 120
    ) -> None:
        self._url, self._key = url.rstrip("/"), key or os.environ.get("EPIFIT_API_KEY")
        self._attempts, self._timeout = max(attempts, 1), timeout

    def request(self, method: str, path: str, body: Any = None, **query: Any) -> Any:
        """Any route. `body` is JSON, or bytes. Returns the answer's JSON, or its bytes if it is something else."""
        asked = self._prepared(method, path, body, query)
        for attempt in range(self._attempts):
            pause = _FIRST_RETRY * 2**attempt
            try:
                return self._answer_to(asked)
            except urllib.error.HTTPError as error:
                failure = _problem_in(error)
                if error.code not in _RETRIED:
                    raise failure from None
                after = error.headers.get("Retry-After", "")
                pause = min(float(after), _LONGEST_RETRY) if after.isdigit() else pause
            except (OSError, HTTPException) as error:
                cause = f"The service cannot be reached: {error}."
                failure = _problem(
                    HTTPStatus.SERVICE_UNAVAILABLE.value, "unreachable", cause, "Check that it is running."
                )
            time.sleep(pause if attempt + 1 < self._attempts else 0)
        raise failure

    def _prepared(self, method: str, path: str, body: Any, query: Mapping[str, Any]) -> urllib.request.Request:
        given = {
            name: str(value).lower() if isinstance(value, bool) else value
            for name, value in query.items()
            if value is not None
        }
        url = self._url + path + (f"?{urlencode(given, doseq=True)}" if given else "")
        content = body if body is None or isinstance(body, bytes) else json.dumps(body, default=str).encode()
        headers = {"Content-Type": "application/octet-stream" if isinstance(body, bytes) else "application/json"}
        if method == "POST":
            headers["Idempotency-Key"] = str(uuid.uuid4())
        asked = urllib.request.Request(url, content, headers, method=method)
        if self._key:
            asked.add_unredirected_header("Authorization", f"Bearer {self._key}")
        return asked

    def _answer_to(self, asked: urllib.request.Request) -> Any:
        with urllib.request.urlopen(asked, timeout=self._timeout) as reply:
            answer = reply.read()
            is_json = answer and reply.headers.get_content_type() == "application/json"
        return json.loads(answer) if is_json else answer

    def upload(self, name: str, data: str | os.PathLike[str] | bytes | Frame, **options: Any) -> Document:
        """The keywords are the options of an upload. Returns how the file was read."""
        content, implied = (
            as_file(data)
            if isinstance(data, pd.DataFrame | pd.Series)
            else (data if isinstance(data, bytes) else Path(data).read_bytes(), {})
        )
        for option, pairs in options.items():
            if isinstance(pairs, Mapping):
                options[option] = [
                    f"{key}:{one}"
                    for key, each in pairs.items()
                    for one in (each if isinstance(each, list) else [each])
                ]
        return self.request("PUT", f"/datasets/{quote(name, safe='')}", content, **implied | options)

    def wait(self, job: Mapping[str, Any], progress: Listener | None = None) -> Document:
        """The job once it has succeeded. `progress` is called with a fraction and a stage."""
        pause = _FIRST_POLL
        while job["status"] in ("queued", "running"):
            if progress:
                progress(job["progress"]["fraction"], job["progress"]["stage"])
            pause = min(_POLL_GROWTH * pause, _LONGEST_POLL)
            time.sleep(pause)
            job = self.request("GET", f"/jobs/{job['id']}")
        if job["status"] == "succeeded":
            return dict(job)
        if job["error"]:
            raise ServiceProblem(job["error"])
        raise _problem(HTTPStatus.CONFLICT.value, "cancelled", "The job was cancelled.", "Post it again.")

    def calibrate(self, *, progress: Listener | None = None, **request: Any) -> Document:
        """Post a calibration and wait for it."""
        return self.wait(self.request("POST", "/calibrations", request), progress)

    def backtest(self, *, progress: Listener | None = None, **request: Any) -> pd.DataFrame:
        return as_frame(self.wait(self.request("POST", "/backtests", request), progress)["result"]["scores"])

    def forecast(self, job: Mapping[str, Any] | str, **query: Any) -> pd.DataFrame:
        return self.table(f"{_address(job)}/forecast", **query)

    def paths(self, job: Mapping[str, Any] | str, **query: Any) -> pd.DataFrame:
        return self.table(f"{_address(job)}/paths", **query)

    def outlook(self, job: Mapping[str, Any] | str, **query: Any) -> Document:
        return self.request("GET", f"{_address(job)}/outlook", **query)

    def trajectory(self, job: Mapping[str, Any] | str, **query: Any) -> pd.DataFrame:
        return self.table(f"{_address(job)}/trajectory", **query)

    def latest(self, **query: Any) -> pd.DataFrame:
        return self.table("/forecasts/latest", **query)

    def signals(self, dataset: str, **query: Any) -> pd.DataFrame:
        return self.table(f"/datasets/{quote(dataset, safe='')}/signals", **query)

    def thresholds(self, dataset: str, **query: Any) -> pd.DataFrame:
        return self.table(f"/datasets/{quote(dataset, safe='')}/thresholds", **query)

    def scenarios(
        self, job: Mapping[str, Any] | str, scenarios: Sequence[Mapping[str, Any]], horizon_days: int | None = None
    ) -> Document:
        return self.request(
            "POST", f"{_address(job)}/scenarios", {"scenarios": scenarios, "horizon_days": horizon_days}
        )

    def table(self, path: str, **query: Any) -> pd.DataFrame:
        """Any route that answers with rows."""
        return as_frame(self.request("GET", path, **query)["rows"])


def _address(job: Mapping[str, Any] | str) -> str:
    return f"/calibrations/{quote(job if isinstance(job, str) else job['id'], safe='')}"


def _problem_in(error: urllib.error.HTTPError) -> ServiceProblem:
    """A proxy's errors are not problem documents."""
    if error.headers.get_content_type() == "application/problem+json":
        return ServiceProblem(json.load(error))
    return _problem(error.code, "http_error", f"The answer was HTTP {error.code}.", "Check the address.")
