"""The posteriors' table of docs/performance.md: `python -m benchmarks.posteriors RIVALS_PYTHON`."""

from epifit.data.named import NamedData
from epifit.forecasters.runner import plan_on

# ruff: noqa: E402
from service.support.threads import use_one_thread

use_one_thread()

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from datetime import date
from pathlib import Path

import numpy as np
from scipy import stats

from benchmarks.models import compile_seconds
from benchmarks.races import calibrated, in_turns, timed
from benchmarks.report import Target, table
from epifit.data.dataset import Dataset
from epifit.forecasters.requests import CalibrationRequest
from epifit.forecasters.runner import run
from epifit.mechanistic.dynamics.system import System
from epifit.mechanistic.engine.integrator import SEARCH
from epifit.mechanistic.models.building import build
from epifit.mechanistic.models.catalogue.textbook import SEIR, SIR
from epifit.mechanistic.models.declaration import Model
from epifit.mechanistic.models.exporting import document_of
from epifit.scenarios.simulation import SimulationRequest, simulate
from epifit.support.limits import DEFAULT_LIMITS
from tests.support.deployments import Embedded
from training.real_data import SHARED

CASE = json.loads((SHARED / "acceptance/model_cases.json").read_text())[1]
REPLICATES, BINS = 200, 10
_ROUNDS = 101  # of a race whose sides take turns: enough to outlast a few seconds in which the machine is slow


def batch(model: Model) -> tuple[float, float]:
    """Seconds for each run, and the last one's I on day 35. Both sides take one step a day."""
    values = {"beta": np.linspace(0.2, 0.6, 1024)[None], "alpha": np.full((1, 1), 0.3), "gamma": np.full((1, 1), 0.1)}
    system = System(
        model, 1e6, {name: np.zeros(1, int) for name in values}, {0: {"S": 1e6 - 100, "E": 0, "I": 100, "R": 0}}
    )
    seconds, states = timed(lambda: system.run(values, 1024, 36, SEARCH * (2 if model.formulas else 1)), 200)
    return seconds / 1024, states[2, -1, -1]


def races(rivals: str) -> Iterator[Target]:
    counts = [int(line.split(",")[1]) for line in CASE["text"].split()[1:]]
    command = [rivals, Path(__file__).with_name("rival_samplers.py"), json.dumps(counts)]
    document = build("twin", document_of(SEIR), DEFAULT_LIMITS)
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as rival:

        def their_batch() -> tuple[float, float]:
            print(file=rival.stdin, flush=True)
            return json.loads(rival.stdout.readline())

        their_rates = json.loads(rival.stdout.readline())
        with tempfile.TemporaryDirectory() as folder, Embedded(folder, workers=1) as service:
            yield from _effective_draws(service, their_rates)
            yield _twins(service)
        yield _batches("built in", SEIR, their_batch)
        yield _batches("as a document", document, their_batch)
    seconds = compile_seconds(document)
    yield Target("Compiling that document, in its first job", f"{seconds:.1f} s", "", "10 s", seconds <= 10)


def _effective_draws(service: Embedded, theirs: dict[str, float]) -> Iterator[Target]:
    service.client.put(f"/datasets/school?{CASE['query']}", content=CASE["text"]).raise_for_status()
    service.client.put("/models/school", json=CASE["model"]).raise_for_status()
    seconds, result = calibrated(service, {"dataset": "school", "model": "school", **CASE["request"]})
    ours, best = result["sampling"]["ess"] / seconds, max(theirs["NUTS"], theirs["emcee"])
    yield Target(
        "Effective draws on the boarding school, over HTTP",
        f"{ours:,.0f} a second ({seconds:.3f} s) beside NUTS's {theirs['NUTS']:.0f} and emcee's {theirs['emcee']:.0f}",
        f"{ours / best:.0f} times",
        "30 times",
        ours >= 30 * best,
    )
    yield Target(
        "The same, without JAX's compiling",
        f"{ours:,.0f} a second beside NUTS's {theirs['compiled NUTS']:,.0f}",
        f"{ours / max(theirs.values()):.1f} times",
    )


def _twins(service: Embedded) -> Target:
    service.client.put("/models/twin", json=document_of(SIR).model_dump()).raise_for_status()
    prior = {"distribution": "normal", "mean": 0.3, "sd": 1}
    request = {"dataset": "demo", "window_days": 60, "likelihood": "normal", "draws": 500}
    request["parameters"] = {"beta": {"prior": prior}}
    own, twin = in_turns(
        _ROUNDS,
        lambda: calibrated(service, request | {"model": "sir"}, 1)[0],
        lambda: calibrated(service, request | {"model": "twin"}, 1)[0],
    )
    return Target(
        "A posterior of `sir` as a document, beside the built-in",
        f"{twin:.3f} s beside {own:.3f} s",
        f"{twin / own:.2f} times as long",
        "1.2 at most",
        twin <= 1.2 * own,
    )


def _batches(label: str, model: Model, their_batch: Callable[[], tuple[float, float]]) -> Target:
    (_, our_last), (_, their_last) = batch(model), their_batch()
    ours, theirs = in_turns(_ROUNDS, lambda: batch(model)[0], lambda: their_batch()[0])
    return Target(
        f"35-day SEIR runs, {label}, beside JAX",
        f"{ours * 1e6:.2f} µs beside {theirs * 1e6:.2f} µs",
        f"{theirs / ours:.1f} times faster",
        "3 times",
        theirs >= 3 * ours and abs(our_last / their_last - 1) < 1e-3,
    )


def calibration() -> Target:
    """Simulation-based calibration (Talts and others, 2018): the truth's rank among the draws must be uniform."""
    rng, ranks = np.random.default_rng(0), []
    bounds = {"beta": {"min": 1, "max": 3}, "gamma": {"min": 0.2, "max": 0.8}}
    document = CASE["model"] | {"parameters": bounds}
    for seed in range(REPLICATES):
        true = {name: rng.uniform(each["min"], each["max"]) for name, each in bounds.items()}
        ill = simulate(
            SimulationRequest(model=document, population=763, days=14, parameters=true), DEFAULT_LIMITS
        ).columns["active"][1:]
        true["overdispersion"] = phi = rng.exponential(0.2)
        data = Dataset.of_days(
            "School", date(2020, 1, 2), {"active": 1.0 * rng.poisson(rng.gamma(1 / phi, phi * ill))}, 763
        )
        if data.regions["School"].reports["active"].values.max() >= 763:
            continue  # it would be refused, and choosing by the data alone leaves the ranks uniform
        request = CalibrationRequest(
            model=document, start="2020-01-01", likelihood="negative_binomial", draws=300, seed=seed
        )
        draws = run(plan_on(NamedData.of(data), request, DEFAULT_LIMITS)).tables.draws
        ranks.append([(draws[name] < value).mean() for name, value in true.items()])
    chances = [stats.chisquare(np.histogram(each, BINS, (0, 1))[0]).pvalue for each in np.transpose(ranks)]
    figures = f"p = {', '.join(f'{each:.2f}' for each in chances)} for uniform ranks"
    return Target(
        f"Simulation-based calibration, {len(ranks)} outbreaks", figures, "", "p above 0.01", min(chances) > 0.01
    )


if __name__ == "__main__":
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    found = [*races(sys.argv[1]), calibration()]
    table("Posteriors", ["Work", "Measured", "Ratio", "Target"], (target.row() for target in found))
    sys.exit(any(not target.met for target in found))
