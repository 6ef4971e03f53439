"""Our fits, through HTTP, beside plain ones. Client, API, worker and rival all share one core."""

import json
import statistics
import subprocess
import time
from collections.abc import Callable
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks import plain
from benchmarks.report import Target
from epifit.data.series import RegionData
from tests.support.deployments import Deployment
from training.real_data import dpc

START = date(2020, 2, 24)
FSEIRD = {
    "region": "Emilia-Romagna",
    "model": "fseird",
    "start": str(START),
    "end": "2020-05-24",
    "options": {"forcing": "exponential", "interval_days": 7},
}
_SAME_SSE = 1.0001  # the two integrators' own difference
_ROUNDS = 15  # of the race of annealing, whose sides take turns


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The median seconds, and the last value."""
    seconds = []
    for _ in range(repeats):
        begun = time.perf_counter()
        value = work()
        seconds.append(time.perf_counter() - begun)
    return statistics.median(seconds), value


def in_turns(rounds: int, *measures: Callable[[], float]) -> list[float]:
    """The median of each measure. They take turns, so that a machine whose speed drifts is as slow for all of them."""
    by_round = [[measure() for measure in measures] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*by_round, strict=True)]


def calibrated(service: Deployment, request: dict[str, Any], repeats: int = 7) -> tuple[float, dict[str, Any]]:
    seconds, job = timed(
        lambda: service.client.post("/calibrations", json=request, headers={"Prefer": "wait=60"}).json(), repeats
    )
    assert job["status"] == "succeeded", job
    return seconds, job["result"]


def _window(region: str, end: str) -> RegionData:
    return dpc().regions[region].between(START, date.fromisoformat(end))


def _race(name: str, ours: float, result: dict[str, Any], theirs: float, their_sse: float, times: float) -> Target:
    sse = result["fit"]["sse"]
    figures = f"{ours:.3f} s beside {theirs:,.2f} s; SSE {sse:.4g} beside {their_sse:.4g}"
    met = theirs / ours >= times and sse <= their_sse * _SAME_SSE
    return Target(
        name, figures, f"{theirs / ours:,.{0 if theirs > 20 * ours else 1}f} times faster", f"{times} times", met
    )


def races(service: Deployment, covsirphy: str) -> list[Target]:
    found = []
    series = _window("Emilia-Romagna", "2020-05-24")
    one_fit, result = calibrated(service, FSEIRD)
    theirs = timed(lambda: plain.fseird_exponential(series, series.population, 7))
    found.append(_race("`fseird`, 36 parameters, beside `least_squares`", one_fit, result, *theirs, 30))

    italy = _window("Italia", "2020-03-29")
    request = {
        "region": "Italia",
        "model": "seir_sd",
        "start": str(START),
        "end": "2020-03-29",
        "optimizer": {"tolerance": 0},
    }
    ours, result = calibrated(service, request, 3)
    each, sse = plain.seir_sd_evaluation(
        italy, italy.population, [result["parameters"][p] for p in ("beta", "alpha", "gamma")]
    )
    name = f"`seir_sd`, 50 × 10,000, beside `odeint` at {each * 1000:.1f} ms each"
    found.append(_race(name, ours, result, each * 50 * 10_000, sse, 300))

    series = _window("Lombardia", "2020-05-24")
    ours, result = calibrated(
        service, FSEIRD | {"region": "Lombardia", "model": "seird_piecewise", "options": {"interval_days": 14}}
    )
    given = {name: values.tolist() for name, values in series.columns.items()}
    given |= {"start": str(START), "population": series.population, "changes": list(range(14, 84, 14))}
    command = [Path(covsirphy).absolute(), "-P", Path(__file__).with_name("covsirphy_sird.py")]
    printed = subprocess.run(
        command, input=json.dumps(given), capture_output=True, text=True, check=True, cwd=service.folder
    )
    rival = json.loads(printed.stdout.splitlines()[-1])
    found.append(
        _race("`seird_piecewise`, 6 intervals, beside CovsirPhy", ours, result, rival["seconds"], rival["sse"], 200)
    )

    italy = _window("Italia", "2020-03-27")
    request = {"region": "Italia", "model": "gseir", "start": str(START), "end": "2020-03-27"}
    anneal = partial(plain.gseir_annealing, italy, italy.population)
    _, result = calibrated(service, request, 1)
    ours, theirs = in_turns(_ROUNDS, lambda: calibrated(service, request, 1)[0], lambda: timed(anneal)[0])
    found.append(_race("`gseir` by annealing, beside `dual_annealing`", ours, result, theirs, anneal(), 5))

    auto, _ = calibrated(service, {"region": "Emilia-Romagna"})
    found.append(
        Target(
            "`auto`, beside that `fseird` fit",
            f"{auto:.3f} s",
            f"{auto / one_fit:.2f} times as long",
            "2 at most",
            auto <= 2 * one_fit,
        )
    )
    return found
