"""Most rows of docs/performance.md: `python -m benchmarks.speed COVSIRPHY_PYTHON`."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks import load
from benchmarks.crowds import crowds
from benchmarks.files import files
from benchmarks.pooled import pooled
from benchmarks.races import in_turns, races
from benchmarks.report import Target, table
from tests.support.deployments import Deployment, Embedded, Stack
from training.real_data import SHARED

MODES = {"embedded": Embedded, "Celery": Stack}

_ROUNDS = 3  # in which one worker and two take turns
_LEAST_GAIN = 1.7  # in speed, from a second worker


@contextmanager
def service(kind: type[Deployment], workers: int, **settings: object) -> Iterator[Deployment]:
    settings |= {"dpc_source": SHARED / "dpc", "workers": workers}
    with tempfile.TemporaryDirectory() as folder, kind(folder, **settings) as running:
        running.finish(None, "/datasets/dpc/refresh")
        yield running


def second_worker(kind: type[Deployment], mode: str) -> Target:
    def seconds_with(workers: int) -> float:
        with service(kind, workers) as running:  # a new one, which has learnt nothing
            return load.batch(running, load.every_territory())

    one, two = in_turns(_ROUNDS, lambda: seconds_with(1), lambda: seconds_with(2))
    return Target(
        f"44 jobs (22 territories by `auto` and the full `fseird` grid), two workers beside one, {mode}",
        f"{two:.1f} s beside {one:.1f} s",
        f"{one / two:.2f} times faster",
        f"{_LEAST_GAIN} times",
        one >= _LEAST_GAIN * two,
    )


def measure(covsirphy: str) -> Iterator[Target]:
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})  # children inherit it
    with tempfile.TemporaryDirectory() as cache, service(Embedded, 1, cache_dir=cache) as running:
        yield load.compiled_by_first_jobs(running, Path(cache))
    yield load.first_jobs(lambda: service(Embedded, 1))
    with service(Embedded, 1) as running:
        yield from races(running, covsirphy)
        yield from (load.long_fit(), load.memory(running))
        yield from pooled(running)
    os.sched_setaffinity(0, cores)
    yield from crowds()
    yield from files()
    for mode, kind in MODES.items():
        yield second_worker(kind, mode)
        with service(kind, 2) as running:
            yield load.pickup(running, mode)
            yield load.reads_while_busy(running, mode)
        with service(kind, 1) as small, service(kind, 1) as large:
            yield from load.full_store(small, large, mode)


def main() -> None:
    found: list[Target] = []
    rows = (found.append(target) or target.row() for target in measure(sys.argv[1]))
    table("Speed and memory", ["Work", "Measured", "Ratio", "Target"], rows)
    sys.exit(any(not target.met for target in found))


if __name__ == "__main__":
    main()
