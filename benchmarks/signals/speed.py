"""The signals' rows of docs/performance.md: `python -m benchmarks.signals.speed`. Everything shares one core."""

import os
import shutil
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.races import FSEIRD, calibrated, in_turns, timed
from benchmarks.report import Target, table
from benchmarks.signals.simulations import with_past_outbreaks
from benchmarks.speed import service
from epifit.data.io.reader import read_dataset
from epifit.support.arrays import Array
from epifit.support.limits import Limits
from epifit.surveillance.schemas import SignalQuestion
from epifit.surveillance.signals.detection import SignalTable
from tests.support.deployments import Deployment, Embedded
from tests.support.weeks import week, weekly_csv

_RACED_SERIES, _RACED_WEEKS = 40, 49
_FEW, _MANY = 300, 3000  # regions
_ROUNDS, _REPEATS = 5, 5  # in which the sides take turns, and of a request in each
_LEAST_SPEED_UP, _MOST_FITS, _MOST_GROWTH = 200, 30, 11
_LIMITS = Limits(max_rows=2_000_000)  # seven years of them are more than the usual limit


def _counts(regions: int) -> Array:
    """[region, week], for nearly seven years."""
    rng = np.random.default_rng(0)
    drawn = (with_past_outbreaks(rng) for _ in range(regions))
    return np.array([each.counts(rng) + each.past_outbreaks(rng) for each in drawn], int)


def _as_csv(counts: Array) -> str:
    return weekly_csv({f"County {number}": row for number, row in enumerate(counts.tolist())})


class _Uploaded:
    def __init__(self, running: Deployment, regions: int) -> None:
        self.counts, self._running, self._address = _counts(regions), running, f"/datasets/of{regions}"
        running.client.put(self._address, content=_as_csv(self.counts)).raise_for_status()
        self.seconds(1)

    def seconds(self, weeks: int) -> float:
        """To read and parse the signals of the last weeks, which nothing caches."""
        regions, length = self.counts.shape
        query = {"region": "all", "start": str(week(length - weeks))}
        ask = partial(self._running.client.get, f"{self._address}/signals", params=query)
        seconds, answer = timed(lambda: ask().json(), _REPEATS)
        assert sum(row["p_value"] is not None for row in answer["rows"]) == regions * weeks
        return seconds


def _farrington_seconds(counts: Array) -> float:
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(file := Path(folder) / "counts.csv", counts.T, "%d", ",")
        command = ["Rscript", Path(__file__).with_name("farrington.R"), file, str(_RACED_WEEKS)]
        return float(subprocess.check_output(command, text=True))


def _race(running: Deployment) -> Target:
    data = _Uploaded(running, _RACED_SERIES)
    ours, theirs = in_turns(_ROUNDS, lambda: data.seconds(_RACED_WEEKS), lambda: _farrington_seconds(data.counts))
    return Target(
        f"Signals of {_RACED_WEEKS} weeks in {_RACED_SERIES} series over HTTP, beside `farringtonFlexible`",
        f"{ours:.3f} s beside {theirs:.1f} s",
        f"{theirs / ours:.0f} times faster",
        f"{_LEAST_SPEED_UP} times",
        theirs >= _LEAST_SPEED_UP * ours,
    )


def _peak_megabytes(counts: Array) -> float:
    """Of the dataset, and of working out all its last week's rows."""
    content = _as_csv(counts).encode()
    tracemalloc.start()
    dataset = read_dataset(content, limits=_LIMITS)
    assert dataset.regions
    tracemalloc.reset_peak()
    rows = list(SignalTable(dataset, SignalQuestion(start=dataset.end)).rows())
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert len(rows) == len(counts)
    return peak / 1e6


def _growth(work: str, unit: str, many: float, few: float) -> Target:
    measured, ratio = f"{many:.2f} {unit} beside {few:.2f} {unit}", f"{many / few:.1f} times as much"
    return Target(work, measured, ratio, f"{_MOST_GROWTH} at most", many <= _MOST_GROWTH * few)


def _scale(running: Deployment) -> Iterator[Target]:
    small, large = _Uploaded(running, _FEW), _Uploaded(running, _MANY)
    measures = lambda: small.seconds(1), lambda: large.seconds(1), lambda: calibrated(running, FSEIRD)[0]
    few, many, fit = in_turns(_ROUNDS, *measures)
    yield Target(
        f"The last week's signals in {_MANY:,} regions of {large.counts.shape[1]} weeks",
        f"{many:.2f} s beside {fit:.3f} s",
        f"{many / fit:.0f} `fseird` fits",
        f"{_MOST_FITS} fits",
        many <= _MOST_FITS * fit,
    )
    yield _growth(f"Their time, beside that of {_FEW} regions", "s", many, few)
    _peak_megabytes(small.counts)  # which loads the compiled code
    yield _growth("Their memory, with the data's", "MB", _peak_megabytes(large.counts), _peak_megabytes(small.counts))


def main() -> None:
    if not shutil.which("Rscript"):
        sys.exit("The race needs R's surveillance. On Debian: apt-get install r-cran-surveillance")
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})  # children inherit it
    with service(Embedded, 1, **_LIMITS.model_dump(exclude_defaults=True)) as running:
        targets = [_race(running), *_scale(running)]
    table("Signals", ["Work", "Measured", "Ratio", "Target"], (target.row() for target in targets))
    sys.exit(any(not target.met for target in targets))


if __name__ == "__main__":
    main()
