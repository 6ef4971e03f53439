"""The service under load: scaling, a full store, latency and memory."""

import re
import statistics
import time
import tracemalloc
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import sqlalchemy as sa

from benchmarks.races import FSEIRD, calibrated, in_turns, timed
from benchmarks.report import Target
from epifit.data.named import NamedData
from epifit.forecasters.registry import BUILT_IN_FORECASTERS
from epifit.forecasters.requests import CalibrationRequest
from epifit.forecasters.runner import plan_on, run
from epifit.support.limits import DEFAULT_LIMITS
from service.settings import Settings
from service.store.database import connect
from service.store.tables import jobs, results
from tests.support import eventually
from tests.support.deployments import Deployment
from tests.support.fits import dataset_of
from tests.support.inprocess import ENDLESS, QUICK
from training.real_data import dpc

EXAMPLES = [
    {"model": name, **entry.example} for name, entry in BUILT_IN_FORECASTERS.items() if "region" in entry.example
]

_MOST_EXTRA_SECONDS = 0.3  # that a model's first job takes
_NEW_WORKERS = 5  # one is too few, since a long job's time varies by more than _MOST_EXTRA_SECONDS
_JOBS_IN_AN_INSERT = 2000
_SETTLING_SECONDS = 5  # between filling a store and reading from it
_ROUNDS, _READS_IN_A_ROUND = 21, 50  # in which the small store and the large one take turns


def batch(service: Deployment, requests: list[dict[str, Any]]) -> float:
    """Seconds from the first POST to the last result."""
    begun = time.perf_counter()
    addresses = [service.submit(request) for request in requests]
    while service.client.get("/jobs?status=queued&limit=1").json()["items"]:
        time.sleep(0.25)  # a client that polled hard would take a worker's core
    eventually(lambda: not service.client.get("/jobs?status=running&limit=1").json()["items"])
    seconds = time.perf_counter() - begun
    assert {service.client.get(address).json()["status"] for address in addresses} == {"succeeded"}
    return seconds


def every_territory() -> list[dict[str, Any]]:
    """44 jobs: auto, and the full fseird grid on the first wave."""
    return [
        {"region": region} | fields
        for region in dpc().regions
        for fields in (FSEIRD | {"options": {}, "region": region}, {})
    ]


def _extra_seconds(service: Deployment, request: dict[str, Any]) -> float:
    first, _ = calibrated(service, request, repeats=1)
    second, _ = calibrated(service, request, repeats=1)
    return first - second


def first_jobs(start: Callable[[], AbstractContextManager[Deployment]]) -> Target:
    """The median over workers that have just started. Compiling any one kernel takes over half a second."""
    by_worker = []
    for _ in range(_NEW_WORKERS):
        with start() as service:
            by_worker.append([_extra_seconds(service, example) for example in EXAMPLES])
    by_model = np.median(by_worker, axis=0)
    extra, slowest = by_model.max(), EXAMPLES[by_model.argmax()]["model"]
    return Target(
        "Each model's first job, beside its second",
        f"at most {extra * 1000:.0f} ms more, for `{slowest}`",
        "",
        f"{_MOST_EXTRA_SECONDS * 1000:.0f} ms",
        extra < _MOST_EXTRA_SECONDS,
    )


def compiled_by_first_jobs(service: Deployment, cache: Path) -> Target:
    """On a service that has just started with an empty `cache`, where Numba keeps a file for all that it compiles."""
    at_the_start = set(cache.rglob("*.nbc"))
    assert at_the_start, "Numba keeps its code elsewhere: unset NUMBA_CACHE_DIR"
    batch(service, EXAMPLES)
    compiled = len(set(cache.rglob("*.nbc")) - at_the_start)
    return Target("Each model's first job", f"{compiled} functions compiled", "", "no compiling", compiled == 0)


def pickup(service: Deployment, mode: str) -> Target:
    waits = []
    for _ in range(40):
        time.sleep(0.1)
        job = service.finish(QUICK)
        waits.append(
            (datetime.fromisoformat(job["started_at"]) - datetime.fromisoformat(job["created_at"])).total_seconds()
            * 1000
        )
    figures = f"median {np.median(waits):.0f} ms, slowest of 40 {max(waits):.0f} ms"
    return Target(f"An idle worker picks a job up, {mode}", figures, "", "50 ms", max(waits) <= 50)


def reads_while_busy(service: Deployment, mode: str) -> Target:
    finished, busy = service.submit(FSEIRD), [service.submit(ENDLESS) for _ in range(2)]
    for address in busy:
        service.reach(address, "running")
    times = [timed(lambda: service.client.get(finished).raise_for_status())[0] * 1000 for _ in range(2000)]
    for address in busy:
        service.client.delete(address)
    figures = f"median {np.median(times):.1f} ms, 99th percentile {np.percentile(times, 99):.1f} ms"
    return Target(f"Reading a job while both workers are busy, {mode}", figures)


def memory(service: Deployment) -> Target:
    regions = list(dpc().regions)
    cheap = [example for example in EXAMPLES if example["model"] != "fseird"] + [FSEIRD]
    batch(service, [cheap[number % len(cheap)] | {"region": regions[number % 22]} for number in range(1000)])
    (worker,) = service.workers()
    peak = int(re.findall(r"VmHWM:\s+(\d+)", Path(f"/proc/{worker}/status").read_text())[0]) / 1000
    return Target("A worker's peak memory through a pull and 1,000 jobs", f"{peak:.0f} MB", "", "400 MB", peak < 400)


def _filled(service: Deployment, count: int) -> dict[str, str]:
    """Fill an empty store with copies of a real job, each with its result. Return the paths to read, by name."""
    job_id = service.finish(QUICK)["id"]
    engine = connect(Settings(home=service.env["EPIFIT_HOME"], database_url=service.env.get("EPIFIT_DATABASE_URL")))
    with engine.connect() as db:
        job = dict(db.execute(sa.select(jobs).where(jobs.c.id == job_id)).one()._mapping)
        result = dict(db.execute(sa.select(results).where(results.c.job_id == job_id)).one()._mapping)
    del job["seq"]
    for chunk in range(1, count, _JOBS_IN_AN_INSERT):
        ids = [f"copy-{number}" for number in range(chunk, min(chunk + _JOBS_IN_AN_INSERT, count))]
        with engine.begin() as db:
            db.execute(sa.insert(jobs), [job | {"id": each} for each in ids])
            db.execute(sa.insert(results), [result | {"job_id": each} for each in ids])
    return {"a finished job": f"/calibrations/{job_id}", "a list page": "/calibrations?status=succeeded&model=sird"}


def _milliseconds_to_read(service: Deployment, path: str) -> float:
    seconds, _ = timed(lambda: service.client.get(path).raise_for_status(), _READS_IN_A_ROUND)
    return seconds * 1000


def full_store(small: Deployment, large: Deployment, mode: str) -> Iterator[Target]:
    """On two services whose stores start empty."""
    small_paths, large_paths = _filled(small, 100), _filled(large, 100_000)
    time.sleep(_SETTLING_SECONDS)
    for name in small_paths:
        few, many = in_turns(
            _ROUNDS,
            partial(_milliseconds_to_read, small, small_paths[name]),
            partial(_milliseconds_to_read, large, large_paths[name]),
        )
        yield Target(
            f"Reading {name}, 100,000 stored beside 100, {mode}",
            f"{many:.1f} ms beside {few:.1f} ms",
            f"{many / few:.2f} times as long",
            "1.5 at most",
            many <= 1.5 * few,
        )


def long_fit() -> Target:
    """In this process, with no HTTP, so that nothing fixed hides the growth."""
    seconds, peaks = [], []
    for days in (91, 910):
        request = CalibrationRequest(
            model="seird_piecewise", end="2022-08-21", window_days=days, options={"interval_days": 14}
        )
        series = dpc().regions["Lombardia"]
        planned = plan_on(
            NamedData.of(dataset_of(series.between(series.date(910 - days), request.end))), request, DEFAULT_LIMITS
        )
        run(planned)
        seconds.append(statistics.median(timed(lambda planned=planned: run(planned))[0] for _ in range(9)))
        tracemalloc.start()
        run(planned)
        peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()
    figures = (
        f"{seconds[1] * 1000:.0f} ms and {peaks[1]:.1f} MB beside {seconds[0] * 1000:.0f} ms and {peaks[0]:.1f} MB"
    )
    ratios = seconds[1] / seconds[0], peaks[1] / peaks[0]
    return Target(
        "`seird_piecewise`, 910 days beside 91",
        figures,
        "{:.1f} times the time, {:.1f} the memory".format(*ratios),
        "10 at most",
        max(ratios) <= 10,
    )
