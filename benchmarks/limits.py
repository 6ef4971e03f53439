"""Peak memory under the worst request that each limit allows: `python -m benchmarks.limits [WORDS]`.

With words, only the cases whose names hold them are run. Each has a service of its own, with one worker.
"""

import io
import re
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.report import Target, table
from epifit.forecasts.quantiles import QUANTILE_LEVELS
from epifit.support.limits import DEFAULT_LIMITS as LIMITS
from tests.support.deployments import Deployment, Embedded
from tests.support.documents import SEIR, by_age
from tests.support.outbreaks import FIRST_DAY, WARD, outbreak_file
from tests.support.seasons import as_csv, squares, winters

API_MB, WORKER_MB = 1000, 800
_START, _PEOPLE, _TEN_YEARS = date(2015, 1, 4), 10**7, 522
_WATCHED_SECONDS = 45  # of a search that would go on for long. It is then cancelled
_MOST_SECONDS_TO_STOP = 5

Case = Callable[[Deployment], str | None]  # it may add a remark
CASES: dict[str, Case] = {}


def case(name: str) -> Callable[[Case], Case]:
    return lambda work: CASES.setdefault(name, work)


def _read(service: Deployment, method: str, path: str, body: Any = None) -> None:
    with service.client.stream(method, path, json=body, timeout=900) as reply:
        assert reply.status_code == 200, reply.read()
        sum(map(len, reply.iter_raw()))


def _upload(service: Deployment, content: str | bytes, query: str = f"population={_PEOPLE}") -> None:
    reply = service.client.put(f"/datasets/own?{query}", content=content, timeout=900)
    assert reply.is_success, reply.text


def _fit(service: Deployment, path: str = "/calibrations", **request: Any) -> str:
    address = service.submit({"dataset": "own", **request}, path)
    while (job := service.client.get(address).json())["status"] in ("queued", "running"):
        time.sleep(0.2)
    assert job["status"] == "succeeded", job["error"]
    return address


def _cancelled_fit(service: Deployment, **request: Any) -> str:
    """The worker has stopped once it takes the next job."""
    address = service.submit({"dataset": "own", **request})
    time.sleep(_WATCHED_SECONDS)
    service.client.post(f"{address}/cancel").raise_for_status()
    begun = time.monotonic()
    service.finish({"dataset": "demo", "model": "baseline"})
    seconds = time.monotonic() - begun
    assert seconds < _MOST_SECONDS_TO_STOP, f"it took {seconds:.1f} s to stop"
    return f"a cancel stopped it in {seconds:.1f} s"


def _scenarios(count: int, **fields: Any) -> dict[str, Any]:
    changes = [[{"type": "scale_transmission", "factor": 0.9 - number / 100}] for number in range(count)]
    return {"scenarios": [{"name": f"Cut {number}", "changes": own} for number, own in enumerate(changes)], **fields}


def _endemic(groups: int) -> dict[str, Any]:
    """Six compartments in each group, with immunity that wanes and a yearly season."""
    document = by_age(groups)
    infection, *others = document["flows"]
    seasonal = infection | {"rate": f"(1 + 0.2 * cos(t / 58.1)) * {infection['rate']}"}
    return document | {"flows": [seasonal, *others, {"from": "R", "to": "S", "rate": "1 / 300"}]}


def _weeks_by_group(service: Deployment, groups: int, weeks: int = _TEN_YEARS) -> dict[str, Any]:
    """Upload reports that the model gives, and return the request that estimates its transmission from them."""
    document = _endemic(groups)
    run = {"model": document, "population": _PEOPLE, "days": 7 * weeks, "start": str(_START)}
    rows = service.client.post("/simulations", json=run, timeout=900).json()["rows"][1:]
    names = [f"new_cases.g{group}" for group in range(groups)]
    weekly = np.array([[row[name] for name in names] for row in rows]).reshape(weeks, 7, groups).sum(axis=1)
    counts = np.random.default_rng(0).poisson(weekly)
    lines = (
        f"{_START + timedelta(weeks=week + 1)},g{group},{count}" for (week, group), count in np.ndenumerate(counts)
    )
    _upload(service, "\n".join(["week_ending,age,new_cases", *lines]), f"population={_PEOPLE}&split=age")
    beta = document["parameters"]["beta"]["value"]
    estimated = document["parameters"] | {"beta": {"min": 0.8 * beta, "max": 1.25 * beta}}
    return {"model": document | {"parameters": estimated}, "likelihood": "negative_binomial", "start": str(_START)}


def _days(count: int, columns: dict[str, Any]) -> str:
    days = [str(_START + timedelta(days=day)) for day in range(count)]
    lines = (",".join(map(str, row)) for row in zip(days, *columns.values(), strict=True))
    return "\n".join([",".join(["date", *columns]), *lines])


def _waves(count: int, seed: int = 0) -> Any:
    return np.random.default_rng(seed).poisson(300 * np.exp(np.sin(np.arange(count) / 58.1)))


@case("`max_rows`: 500,000 rows, sent and read back")
def _rows(service: Deployment) -> None:
    _upload(service, as_csv(winters("day", [f"Place {number}" for number in range(273)])), "")
    _read(service, "GET", "/datasets/own/observations")


@case("`max_upload_bytes`: 50 MB in 16 million cells, most of them unread")
def _cells(service: Deployment) -> None:
    frame = winters("day", [f"P{number}" for number in range(60)])
    header, *lines = as_csv(frame).splitlines()
    notes = range(143)
    names, cells = "".join(f",note {each}" for each in notes), "".join(f",{10 + each % 90}" for each in notes)
    _upload(service, "\n".join([header + names, *(line + cells for line in lines)]), "")


@case("`max_xlsx_bytes`: a workbook of 2 million cells")
def _workbook(service: Deployment) -> None:
    frame, content = winters("day", [f"P{number}" for number in range(60)]), io.BytesIO()
    frame.assign(**{f"note {number}": frame.admissions for number in range(15)}).to_excel(content, index=False)
    _upload(service, content.getvalue(), "")


@case("`max_columns`, `max_region_days`: 4,999 regions in columns, for 400 days")
def _columns(service: Deployment) -> None:
    columns = {f"Place {number}": _waves(400, number) for number in range(LIMITS.max_columns - 1)}
    _upload(service, _days(400, columns), "series=new_cases")
    _fit(service, region="Place 1")


@case("`max_forecast_values`: 4,999 regions for 434 days, read back by month")
def _all_regions(service: Deployment) -> None:
    columns = {f"Place {number}": _waves(400, number) for number in range(LIMITS.max_columns - 1)}
    _upload(service, _days(400, columns), "series=visits&kinds=visits:count")
    days = LIMITS.max_forecast_values // (len(columns) * len(QUANTILE_LEVELS))
    job = _fit(service, "/forecasts", horizon_days=days)
    _read(service, "GET", f"{job}/quantiles?format=csv&period=month")


@case("`max_horizon_days`: 1,095 days of 130 series, with their paths")
def _horizon(service: Deployment) -> None:
    columns = {f"s{seed}": _waves(400, seed) for seed in range(130)}
    _upload(service, _days(400, columns), "&".join(f"kinds={name}:count" for name in columns))
    job = _fit(service, horizon_days=LIMITS.max_horizon_days)
    _read(service, "GET", f"{job}/forecast")
    _read(service, "GET", f"{job}/paths?period=month&count=1000")


@case("`max_simulation_days`, `max_groups`, `max_compartments`: 100 years of 20 groups")
def _long_simulation(service: Deployment) -> None:
    run = {"model": _endemic(LIMITS.max_groups), "population": _PEOPLE, "days": LIMITS.max_simulation_days}
    _read(service, "POST", "/simulations", run)


@case("`max_run_values`, `max_model_terms`: 100 years of 500 derived columns")
def _wide_simulation(service: Deployment) -> None:
    derived = {f"d{number}": f"I * {number + 2}" for number in range(500)}
    run = {"model": SEIR | {"derived": derived}, "population": _PEOPLE, "days": LIMITS.max_simulation_days}
    _read(service, "POST", "/simulations", run | {"parameters": {"beta": 0.5, "seed": 10}})


@case("`max_runs`, `max_run_values`: 10,000 runs by chance")
def _runs(service: Deployment) -> None:
    run = {"model": SEIR, "population": 1000, "days": 280, "stochastic": True, "runs": LIMITS.max_runs}
    _read(service, "POST", "/simulations", run | {"parameters": {"beta": 0.5, "seed": 10}})


@case("`max_scenarios`: 20 of `auto`, for 1,095 days")
def _scenarios_of_auto(service: Deployment) -> None:
    _upload(service, _days(1000, {"new_cases": _waves(1000)}))
    job = _fit(service, horizon_days=LIMITS.max_horizon_days)
    _read(service, "POST", f"{job}/scenarios", _scenarios(LIMITS.max_scenarios))


@case("6 groups fitted to ten years of weeks")
def _six_groups(service: Deployment) -> None:
    _fit(service, **_weeks_by_group(service, 6))


@case("`max_fit_values`: draws of 20 groups over ten years, with paths and a scenario")
def _twenty_groups(service: Deployment) -> None:
    job = _fit(service, **_weeks_by_group(service, LIMITS.max_groups), draws=20, horizon_days=182)
    _read(service, "GET", f"{job}/paths?count=1000")
    _read(service, "POST", f"{job}/scenarios", _scenarios(1))


@case("`max_population_size`, `max_generations`: evolution of 1,000 on 20 groups")
def _evolution(service: Deployment) -> str:
    sizes = {"population_size": LIMITS.max_population_size, "generations": LIMITS.max_generations}
    optimizer = {"method": "differential_evolution", "tolerance": 0, **sizes}
    return _cancelled_fit(service, **_weeks_by_group(service, LIMITS.max_groups), optimizer=optimizer)


@case("`max_parameters`, `max_candidates`: 2,400 parameters, among 64 candidates")
def _parameters(service: Deployment) -> None:
    days = 1600
    ill, gone = 20 * _waves(days), _waves(days, 1).cumsum()
    _upload(service, _days(days, {"active": ill, "recovered": 2 * gone, "deaths": gone // 50}))
    options = {"interval_days": list(range(2, 2 + LIMITS.max_candidates))}
    job = _fit(service, model="seird_piecewise", start=str(_START), options=options)
    assert all(each["bic"] for each in service.client.get(job).json()["result"]["candidates"])


@case("`max_draws`: 20,000, for 1,095 days, with the table and 20 scenarios")
def _draws(service: Deployment) -> None:
    _upload(service, _days(120, {"new_cases": _waves(120)}))
    request = {"likelihood": "negative_binomial", "draws": LIMITS.max_draws, "horizon_days": LIMITS.max_horizon_days}
    job = _fit(service, model=SEIR, **request)
    _read(service, "GET", f"{job}/draws")
    _read(service, "POST", f"{job}/scenarios", _scenarios(LIMITS.max_scenarios))


@case("`max_particles`: 4,096, for 1,095 days")
def _particles(service: Deployment) -> None:
    _upload(service, outbreak_file([1, 0, 2, 1, 3, 1, 0, 2, *[0] * 12]), "population=60")
    request = {"stochastic": True, "particles": LIMITS.max_particles, "draws": 50, "start": str(FIRST_DAY)}
    job = _fit(service, model=WARD, horizon_days=LIMITS.max_horizon_days, **request)
    _read(service, "POST", f"{job}/scenarios", _scenarios(1))


@case("`max_upload_bytes`: outlines of 80,000 features, each with a property of its own")
def _outlines(service: Deployment) -> None:
    _upload(service, as_csv(winters(regions=["R1", "R2"], years=1)), "")
    parts = squares([f"R{number}" for number in range(80_000)], across=300).split('"properties": {')
    content = "".join(f'{part}"properties": {{"p{number}": 1, ' for number, part in enumerate(parts[:-1])) + parts[-1]
    service.client.put("/datasets/own/outlines", content=content, timeout=900).raise_for_status()
    _read(service, "GET", "/datasets/own/map")


def _peak_mb(pid: int) -> float:
    return int(re.findall(r"VmHWM:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) / 1000


def _children(pid: int) -> list[int]:
    found = []
    for thread in Path(f"/proc/{pid}/task").iterdir():
        with suppress(OSError):
            found += map(int, (thread / "children").read_text().split())
    return found


def worst_requests(words: str = "") -> Iterator[Target]:
    for name, work in ((name, work) for name, work in CASES.items() if words in name):
        with tempfile.TemporaryDirectory() as folder, Embedded(folder, dpc_source=folder, workers=1) as service:
            api = service.processes["api"].popen.pid
            (worker,) = _children(api)
            remark = work(service)
            api_mb, worker_mb = _peak_mb(api), _peak_mb(worker)
        figures = f"API {api_mb:.0f} MB, worker {worker_mb:.0f} MB" + (f"; {remark}" if remark else "")
        ratio = max(api_mb / API_MB, worker_mb / WORKER_MB)
        yield Target(name, figures, f"{ratio:.2f}", "under 1", ratio < 1)


if __name__ == "__main__":
    found: list[Target] = []
    rows = (found.append(target) or target.row() for target in worst_requests(" ".join(sys.argv[1:])))
    table(
        f"Memory, over {API_MB:,} MB for the API and {WORKER_MB} MB for a worker",
        ["Work", "Peak", "Ratio", "Target"],
        rows,
    )
    sys.exit(any(not target.met for target in found))
