"""`Client` has a method for every route of the service. Its keywords are those of the route."""

import json
import os
import ssl
import time
import uuid
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from http import HTTPStatus
from pathlib import Path
from typing import Any, Literal, Unpack
from urllib.parse import quote

import httpx
import pandas as pd
from pandas.api.types import is_list_like

from epifit.api.evaluation import scores_table
from epifit.api.keywords import (
    BacktestKeywords,
    CalibrationKeywords,
    ForecastKeywords,
    SimulationKeywords,
    UploadKeywords,
    documented,
)
from epifit.api.results import Table, with_lists
from epifit.client.transport import ServiceProblem, answer_to, own_problem
from epifit.data.frames import as_frame, of_period
from epifit.data.io.dataframes import Frame, with_index_as_columns
from epifit.evaluation.schemas import BacktestResult
from epifit.support.errors import InputError
from epifit.support.progress import Listener

Document = dict[str, Any]
Held = Mapping[str, Any] | str  # a job or a schedule as the service gave it, or its id
_FIRST_POLL, _LONGEST_POLL, _POLL_GROWTH = 0.02, 1, 1.5  # seconds, and the factor from one pause to the next


def _at(collection: str, held: Held, part: str = "") -> str:
    name = quote(held if isinstance(held, str) else held["id"], safe="")
    return f"/{collection}/{name}/{part}".rstrip("/")


def _of_job(job: Held, part: str, region: object) -> str:
    """Give the address of a calibration's part, or of a forecast's if it is one or a region is named."""
    is_forecast = region is not None if isinstance(job, str) else job.get("kind") == "forecast"
    return _at("forecasts" if is_forecast else "calibrations", job, part)


class Client:
    """A request that meets a busy or absent service is repeated. A POST has an Idempotency-Key, so that is safe."""

    def __init__(
        self, url: str = "http://127.0.0.1:8000", key: str | None = None, *, attempts: int = 6, timeout: float = 120
    ) -> None:
        key = key or os.environ.get("EPIFIT_API_KEY")
        self._url, self._attempts, self._timeout = url.rstrip("/"), max(attempts, 1), timeout
        self._headers = {"Authorization": f"Bearer {key}"} if key else {}

    def request(self, method: str, path: str, body: Any = None, **query: Any) -> Any:
        """Call any route. `body` is JSON, or bytes. Give the answer's JSON, or its bytes if it is something else."""
        content = body if body is None or isinstance(body, bytes) else json.dumps(body, default=_as_json).encode()
        headers = {"Content-Type": "application/octet-stream" if isinstance(body, bytes) else "application/json"}
        if method == "POST":
            headers["Idempotency-Key"] = str(uuid.uuid4())
        url = httpx.URL(self._url + path).copy_merge_params(
            {name: value for name, value in query.items() if value is not None}
        )
        with httpx.Client(
            headers=self._headers, timeout=self._timeout, follow_redirects=True, verify=_authorities()
        ) as http:
            return answer_to(http, http.build_request(method, url, content=content, headers=headers), self._attempts)

    def table(self, path: str, **query: Any) -> pd.DataFrame:
        """Read any route that answers with rows."""
        return of_period(as_frame(self.request("GET", path, **query)["rows"]), query.get("period"))

    def items(self, path: str, **query: Any) -> Iterator[Document]:
        """Read any list, such as /calibrations or /alerts, through all its pages."""
        while True:
            page = self.request("GET", path, **query)
            yield from page["items"]
            if page.get("next_cursor") is None:
                return
            query["cursor"] = page["next_cursor"]

    # Datasets.

    @documented
    def upload(
        self, name: str, data: str | os.PathLike[str] | bytes | Frame, **options: Unpack[UploadKeywords]
    ) -> Document:
        """Store a file or a DataFrame as a dataset, and say how it was read."""
        query: dict[str, Any] = {}
        if isinstance(data, pd.DataFrame | pd.Series):
            frame, query = with_index_as_columns(data)
            data = frame.to_csv(index=False).encode()
        for option, given in options.items():
            query[option] = _pairs(given) if isinstance(given, Mapping) else given
        return self.request("PUT", _at("datasets", name), _bytes_of(data), **query)

    def datasets(self, **query: Any) -> list[Document]:
        """List the datasets."""
        return list(self.items("/datasets", **query))

    def dataset(self, name: str, **query: Any) -> Document:
        """Describe a dataset, with its regions, series and versions."""
        return self.request("GET", _at("datasets", name), **query)

    def change_dataset(self, name: str, **fields: Any) -> Document:
        """Set a dataset's `disease`, `credit` or `exclude`."""
        return self.request("PATCH", _at("datasets", name), fields)

    def delete_dataset(self, name: str, **query: Any) -> None:
        """Delete a dataset, or one `version` of it."""
        self.request("DELETE", _at("datasets", name), **query)

    def refresh(self, name: str, **query: Any) -> Document:
        """Pull a source, and wait for it."""
        return self.wait(self.request("POST", _at("datasets", name, "refresh"), **query))

    def observations(self, dataset: str, **query: Any) -> pd.DataFrame:
        """Give a dataset's reports."""
        return self.table(_at("datasets", dataset, "observations"), **query)

    def signals(self, dataset: str, **query: Any) -> pd.DataFrame:
        """Give each report beside what was expected."""
        return self.table(_at("datasets", dataset, "signals"), **query)

    def thresholds(self, dataset: str, **query: Any) -> pd.DataFrame:
        """Give each region's levels."""
        return self.table(_at("datasets", dataset, "thresholds"), **query)

    def bulletin(self, dataset: str, **query: Any) -> Document:
        """Give how things stand, in sentences and for each region."""
        return self.request("GET", _at("datasets", dataset, "bulletin"), **query)

    def bulletin_calibration(self, dataset: str, region: str, **query: Any) -> Document:
        """Give the request of the calibration behind one region's figures."""
        return self.request("GET", _at("datasets", dataset, "bulletin/calibration"), region=region, **query)

    def report(self, dataset: str, format: Literal["html", "pdf"] = "html", **query: Any) -> bytes:
        """Give the bulletin as one file."""
        return self.request("GET", _at("datasets", dataset, f"report.{format}"), **query)

    def map(self, dataset: str, **query: Any) -> Document:
        """Give the regions' outlines, ready to draw, with each one's classes."""
        return self.request("GET", _at("datasets", dataset, "map"), **query)

    def outlines(self, dataset: str) -> Any:
        """Give the outlines that were added to a dataset."""
        return self.request("GET", _at("datasets", dataset, "outlines"))

    def put_outlines(self, dataset: str, geojson: str | os.PathLike[str] | bytes, **query: Any) -> Document:
        """Add a GeoJSON file to a dataset, for its map."""
        return self.request("PUT", _at("datasets", dataset, "outlines"), _bytes_of(geojson), **query)

    def delete_outlines(self, dataset: str) -> None:
        """Remove the outlines that were added to a dataset."""
        self.request("DELETE", _at("datasets", dataset, "outlines"))

    # Jobs.

    @documented
    def calibrate(self, *, progress: Listener | None = None, **request: Unpack[CalibrationKeywords]) -> Document:
        """Post a calibration, and wait for it."""
        return self._finished("/calibrations", request, progress)

    @documented
    def forecast_all(self, *, progress: Listener | None = None, **request: Unpack[ForecastKeywords]) -> Document:
        """Post a forecast of every region, and wait for it. `quantiles`, `paths` and `outlook` read it."""
        return self._finished("/forecasts", with_lists(request, "regions"), progress)

    @documented
    def backtest(self, *, progress: Listener | None = None, **request: Unpack[BacktestKeywords]) -> Table:
        """Post a backtest, wait for it, and give its scores as `epifit.backtest` does."""
        job = self._finished("/backtests", with_lists(request, "regions", "models", "series"), progress)
        return scores_table(BacktestResult(**job["result"]))

    def _finished(self, path: str, request: Mapping[str, Any], progress: Listener | None) -> Document:
        return self.wait(self.request("POST", path, request), progress)

    def wait(self, job: Mapping[str, Any], progress: Listener | None = None) -> Document:
        """Give the job once it has succeeded. `progress` is called with a fraction and a stage."""
        pause = _FIRST_POLL
        while job["status"] in ("queued", "running"):
            if progress:
                progress(job["progress"]["fraction"], job["progress"]["stage"])
            pause = min(_POLL_GROWTH * pause, _LONGEST_POLL)
            time.sleep(pause)
            job = self.job(job)
        if job["status"] == "succeeded":
            return dict(job)
        if job["error"]:
            raise ServiceProblem(job["error"])
        raise own_problem(HTTPStatus.CONFLICT, "cancelled", "The job was cancelled.", "Post it again.")

    def jobs(self, **query: Any) -> Iterator[Document]:
        """List the jobs, newest first. With a `kind` of calibration, they can be chosen by `region` and `model`."""
        if query.get("kind") in ("calibration", "forecast", "backtest"):
            return self.items(f"/{query.pop('kind')}s", **query)
        return self.items("/jobs", **query)

    def job(self, job: Held) -> Document:
        """Give a job of any kind as it now stands."""
        return self.request("GET", _at("jobs", job))

    def cancel(self, job: Held) -> Document:
        """Stop a job of any kind."""
        return self.request("POST", _at("jobs", job, "cancel"))

    def delete(self, job: Held) -> None:
        """Remove a job of any kind, with its result."""
        self.request("DELETE", _at("jobs", job))

    # Results.

    def forecast(self, job: Held, **query: Any) -> pd.DataFrame:
        """Give a calibration's quantiles."""
        return self.table(_at("calibrations", job, "forecast"), **query)

    def quantiles(self, job: Held, **query: Any) -> pd.DataFrame:
        """Give the quantiles of every region of a forecast."""
        return self.table(_at("forecasts", job, "quantiles"), **query)

    def paths(self, job: Held, **query: Any) -> pd.DataFrame:
        """Give the paths of a calibration, or of one `region` of a forecast."""
        return self.table(_of_job(job, "paths", query.get("region")), **query)

    def outlook(self, job: Held, **query: Any) -> Document:
        """Give the outlook of a calibration, or of one `region` of a forecast."""
        return self.request("GET", _of_job(job, "outlook", query.get("region")), **query)

    def trajectory(self, job: Held, **query: Any) -> pd.DataFrame:
        """Give a calibration's curve beside what was observed."""
        return self.table(_at("calibrations", job, "trajectory"), **query)

    def draws(self, job: Held) -> pd.DataFrame:
        """Give a calibration's posterior."""
        return self.table(_at("calibrations", job, "draws"))

    def chart(self, job: Held, format: Literal["svg", "png"] = "svg", **query: Any) -> bytes:
        """Give a calibration's chart."""
        return self.request("GET", _at("calibrations", job, f"chart.{format}"), **query)

    def scenarios(self, job: Held, scenarios: Sequence[Mapping[str, Any]], horizon_days: int | None = None) -> Document:
        """Run what-ifs from a calibration."""
        request = {"scenarios": scenarios, "horizon_days": horizon_days}
        return self.request("POST", _at("calibrations", job, "scenarios"), request)

    def scores(self, job: Held, **query: Any) -> pd.DataFrame:
        """Give a backtest's scores."""
        return self.table(_at("backtests", job, "scores"), **query)

    def latest(self, **query: Any) -> pd.DataFrame:
        """Give each region's newest forecast."""
        return self.table("/forecasts/latest", **query)

    def record(self, of: Literal["scores", "forecasts"] = "scores", **query: Any) -> pd.DataFrame:
        """Give the live record of scheduled forecasts."""
        return self.table(f"/record/{of}", **query)

    # Models.

    def models(self) -> list[Document]:
        """List the built-in, the installed and the stored models."""
        return list(self.items("/models"))

    def model(self, name: str) -> Document:
        """Describe one model."""
        return self.request("GET", _at("models", name))

    def put_model(self, name: str, document: Mapping[str, Any]) -> Document:
        """Store a model of your own."""
        return self.request("PUT", _at("models", name), document)

    def delete_model(self, name: str) -> None:
        """Delete a model of your own."""
        self.request("DELETE", _at("models", name))

    def diseases(self) -> list[Document]:
        """List the diseases whose generation interval can be had by name."""
        return list(self.items("/diseases"))

    @documented
    def simulate(self, model: str | Mapping[str, Any], **request: Unpack[SimulationKeywords]) -> Document:
        """Run a model with given parameters."""
        return self.request("POST", "/simulations", {"model": model, **request})

    # Schedules, alerts and health.

    def create_schedule(self, cron: str, **fields: Any) -> Document:
        """Make a schedule."""
        return self.request("POST", "/schedules", {"cron": cron, **fields})

    def schedules(self, **query: Any) -> list[Document]:
        """List the schedules."""
        return list(self.items("/schedules", **query))

    def schedule(self, schedule: Held) -> Document:
        """Give a schedule with its last run."""
        return self.request("GET", _at("schedules", schedule))

    def change_schedule(self, schedule: Held, **fields: Any) -> Document:
        """Change some of a schedule's fields."""
        return self.request("PATCH", _at("schedules", schedule), fields)

    def delete_schedule(self, schedule: Held) -> None:
        """Delete a schedule."""
        self.request("DELETE", _at("schedules", schedule))

    def run_schedule(self, schedule: Held, **query: Any) -> Document:
        """Start a schedule's run now, and give its job."""
        return self.request("POST", _at("schedules", schedule, "run"), **query)

    def runs(self, schedule: Held, **query: Any) -> Iterator[Document]:
        """List a schedule's runs, newest first."""
        return self.items(_at("schedules", schedule, "runs"), **query)

    def alerts(self, **query: Any) -> Iterator[Document]:
        """List the alerts, newest first."""
        return self.items("/alerts", **query)

    def channels(self) -> list[Document]:
        """List the channels that alerts can be sent to."""
        return list(self.items("/alerts/channels"))

    def health(self, check: Literal["ready", "live"] = "ready") -> Document:
        """Ask whether the service can take work, or only whether it runs."""
        return self.request("GET", f"/health/{check}")

    def metrics(self) -> str:
        """Give the metrics in Prometheus's text format."""
        return str(self.request("GET", "/metrics").decode())


@cache
def _authorities() -> ssl.SSLContext:
    """Load the certificates that the system trusts, once."""
    return ssl.create_default_context()


def _bytes_of(data: str | os.PathLike[str] | bytes) -> bytes:
    return data if isinstance(data, bytes) else Path(data).read_bytes()


def _pairs(given: Mapping[str, Any]) -> list[str]:
    """Write each key with each of its values, as the options of an upload have them."""
    return [f"{key}:{one}" for key, each in given.items() for one in (each if is_list_like(each) else [each])]


def _as_json(value: Any) -> Any:
    """Give an array or a set as a list, and anything else that JSON lacks, such as a date, as text."""
    if callable(getattr(value, "forecast", None)):
        remedy = "Offer it from a package that is installed there, and give its name."
        raise InputError("model", "A forecaster of your own cannot be sent to a service.", remedy)
    return list(value) if is_list_like(value) else str(value)
