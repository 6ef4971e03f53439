"""The table of chance in docs/performance.md: `python -m benchmarks.stochastic.speed PYPOMP_PYTHON PARTICLES_PYTHON`.

The first environment also has GillesPy2. Everything shares one core, the sides take turns, and compiling is left out.
"""

# ruff: noqa: E402
from service.support.threads import use_one_thread

use_one_thread()

import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.races import FSEIRD, calibrated, timed
from benchmarks.report import Target, table
from epifit.mechanistic.inference.particles.sampling import variance_of
from epifit.scenarios.simulation import SimulationRequest, simulate
from epifit.support.limits import DEFAULT_LIMITS
from tests.support.deployments import Embedded, script
from tests.support.outbreaks import FIRST_DAY, SMALL, WARD, outbreak_file, particle_filter, reported_outbreak
from training.real_data import SHARED

Side = Callable[[int], tuple[float, list[float]]]  # from a seed to its seconds and its values

_TIMES_FASTER, _MOST_FITS = 5, 100
_LEAST_HELD, _MOST_WIDTH = 35, 1.45
_ROUNDS, _FILTERS, _RUNS, _OUTBREAKS = 7, 128, 1000, 9
_BATCHES = (64, _FILTERS), (256, _FILTERS), (1024, 1)  # particles, and filters at once. A fit chooses about 64
_SOLVERS = "SSACSolver", "TauLeapingCSolver"  # its others are in Python, or have no whole people
_SIMULATED = (
    {"people": 600, "infectious": 2, "beta": 0.55, "gamma": 0.25, "days": 42},
    {"people": 5000, "infectious": 1, "beta": 0.5, "gamma": 0.25, "days": 250},
    {"people": 1_000_000, "infectious": 100, "beta": 0.5, "gamma": 0.25, "days": 150},
)
_LARGE, _RUNS_IF_LARGE = 100_000, 40  # people, among whom the rival takes too long for all the runs
_SAME_LOG_LIKELIHOOD = 1  # the rivals' steps of a quarter of a day move theirs by about 0.5


@contextmanager
def rival(python: str) -> Iterator[Callable[..., Side]]:
    folder = Path(python).absolute().parent  # GillesPy2 looks for its compiler's tools there
    command = [folder / "python", "-P", Path(__file__).with_name("rivals.py")]
    environment = os.environ | {"PATH": f"{folder}{os.pathsep}{os.environ['PATH']}"}
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment) as other:

        def side(**task: Any) -> Side:
            def answer(seed: int) -> tuple[float, list[float]]:
                print(json.dumps(task | {"seed": seed}), file=other.stdin, flush=True)
                return json.loads(other.stdout.readline())

            return answer

        yield side


def raced(sides: dict[str, Side]) -> dict[str, tuple[float, np.ndarray]]:
    """Each side's median seconds for one value, and all its values. The first round compiles, and does not count."""
    rounds = [{name: side(seed) for name, side in sides.items()} for seed in range(_ROUNDS + 1)][1:]
    return {
        name: (
            statistics.median(each[name][0] / len(each[name][1]) for each in rounds),
            np.concatenate([each[name][1] for each in rounds]),
        )
        for name in sides
    }


def filters(pypomp: Callable[..., Side], library: Callable[..., Side], particles: int, at_once: int) -> Target:
    """The variance falls as one over the particles, so each side's time is scaled to that of the same variance.

    A fit runs its filters in batches, and so the target is for those. `particles` takes one at a time in any case.
    """
    beta = 0.55
    reports = reported_outbreak(np.random.default_rng(0), beta)
    task = {"outbreak": SMALL | {"beta": beta, "reports": reports}, "particles": particles, "filters": _FILTERS}
    own = particle_filter(reports)
    vectors = beta * (1 + 1e-6 * np.arange(_FILTERS))[None]  # a vector's digits are its seed
    batches = np.hsplit(vectors, _FILTERS // at_once)
    found = raced(
        {
            "epifit": lambda seed: timed(
                lambda: np.hstack([own.log_likelihoods(each, particles, seed) for each in batches])
            ),
            "pypomp": pypomp(work="pypomp_filters", at_once=at_once, **task),
            "particles": library(work="particles_filters", **task),
        }
    )
    variances = {name: variance_of(values[:, None]) for name, (_, values) in found.items()}
    costs = {name: seconds * variances[name] for name, (seconds, _) in found.items()}
    means = [np.logaddexp.reduce(values) - np.log(len(values)) for _, values in found.values()]
    ratio = min(costs["pypomp"], costs["particles"]) / costs["epifit"]
    figures = (f"{name} {seconds * 1e3:.2f} ms at {variances[name]:.2f}" for name, (seconds, _) in found.items())
    return Target(
        f"A filter of {particles:,} particles, {at_once} at once: its time and its variance",
        ", ".join(figures),
        f"{ratio:.1f} times faster",
        f"{_TIMES_FASTER} times" if at_once > 1 else "",
        (ratio >= _TIMES_FASTER or at_once == 1) and np.ptp(means) < _SAME_LOG_LIKELIHOOD,
    )


def simulation(gillespy2: Callable[..., Side], outbreak: dict[str, Any]) -> Target:
    """Ours is a whole simulation, with its medians and intervals. Theirs gives the runs alone."""
    request = SimulationRequest(
        model="sir", population=outbreak["people"], days=outbreak["days"], initial={"I": outbreak["infectious"]},
        parameters={"beta": outbreak["beta"], "gamma": outbreak["gamma"]}, stochastic=True, runs=_RUNS,
    )  # fmt: skip
    sides: dict[str, Side] = {
        "epifit": lambda seed: timed(
            lambda: simulate(request.model_copy(update={"seed": seed}), DEFAULT_LIMITS).ends["R"]
        )
    }
    for solver in _SOLVERS:
        runs = _RUNS_IF_LARGE if outbreak["people"] > _LARGE else _RUNS
        sides[solver] = gillespy2(work="gillespy2_runs", outbreak=outbreak, solver=solver, runs=runs)
    found = raced(sides)
    fastest = min(_SOLVERS, key=lambda solver: found[solver][0])
    (ours, our_sizes), (theirs, _), (_, exact_sizes) = found["epifit"], found[fastest], found["SSACSolver"]
    error = np.sqrt(our_sizes.var() / len(our_sizes) + exact_sizes.var() / len(exact_sizes))
    return Target(
        f"A run of SIR among {outbreak['people']:,} for {outbreak['days']} days, beside `gillespy2`",
        f"{ours * 1e6:,.0f} µs beside its {fastest}'s {theirs * 1e6:,.0f} µs",
        f"{theirs / ours:,.0f} times faster",
        f"{_TIMES_FASTER} times",
        theirs >= _TIMES_FASTER * ours and abs(our_sizes.mean() - exact_sizes.mean()) < 4 * error,
    )


def fits(service: Embedded) -> Target:
    """Of outbreaks like those of the acceptance script."""
    rng, by_outbreak = np.random.default_rng(1), []
    request = {"dataset": "ward", "model": "ward", "start": str(FIRST_DAY), "draws": 400, "stochastic": True}
    service.client.put("/models/ward", json=WARD).raise_for_status()
    for _ in range(_OUTBREAKS + 1):  # the first compiles
        content = outbreak_file(reported_outbreak(rng, rng.uniform(0.4, 0.75)))
        service.client.put(f"/datasets/ward?population={SMALL['people']}", content=content).raise_for_status()
        by_outbreak.append((calibrated(service, request, 1)[0], calibrated(service, FSEIRD)[0]))
    seconds, one_fit = np.transpose(by_outbreak[1:])
    ratios = seconds / one_fit
    return Target(
        f"A stochastic fit of a small outbreak over HTTP, the median of {_OUTBREAKS}",
        f"{np.median(seconds):.1f} s beside {np.median(one_fit):.3f} s",
        f"{np.median(ratios):.0f} `fseird` fits, and {ratios.max():.0f} at most",
        f"{_MOST_FITS} fits",
        ratios.max() <= _MOST_FITS,
    )


def coverage(service: Embedded) -> Target:
    printed = script(service, SHARED / "acceptance/score_chance.py")
    held, width = map(float, re.findall(r"held=(\d+) of 40, width=([\d.]+)", printed)[0])
    return Target(
        "95% intervals of β in the 40 outbreaks of `score_chance.py`",
        f"{held:.0f} hold the truth, and the upper end is {width:.2f} times the lower at the median",
        "",
        f"{_LEAST_HELD}, and {_MOST_WIDTH} at most",
        held >= _LEAST_HELD and width <= _MOST_WIDTH,
    )


if __name__ == "__main__":
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    with rival(sys.argv[1]) as first, rival(sys.argv[2]) as second:
        found = [filters(first, second, *batch) for batch in _BATCHES]
        found += [simulation(first, outbreak) for outbreak in _SIMULATED]
    with tempfile.TemporaryDirectory() as folder, Embedded(folder, dpc_source=SHARED / "dpc", workers=1) as service:
        found += [fits(service), coverage(service)]
    table("Chance", ["Work", "Measured", "Ratio", "Target"], (target.row() for target in found))
    sys.exit(any(not target.met for target in found))
