"""Measure what 3,000 weekly regions cost, on one core: `python -m benchmarks.scale [RIVALS_PYTHON]`."""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.races import FSEIRD, in_turns, timed
from benchmarks.report import Target, table
from tests.support.inprocess import Service
from training.real_data import SHARED
from workers.warmup import warm_up

FEW, MANY, WEEKS = 300, 3000, 156
_FOUR_WEEKS, _YEAR = 28, 364  # days ahead
_READS, _ROUNDS, _FITS = 200, 3, 10
_TIMES_AS_FAST = 20
_MOST_GROWTH = 11  # for ten times the regions
_RIVALS = {  # each with its name, and whether it is to be beaten
    "seasonal": ("statsforecast's AutoETS with a yearly season", True),
    "chronos": ("Chronos-2", True),
    "plain": ("AutoETS with no season", False),
}


def weekly_counts(regions: int) -> np.ndarray:
    """Invent three years of yearly waves, as [region, week]."""
    rng = np.random.default_rng(0)
    sizes, phases = rng.lognormal(4, 1.2, (regions, 1)), rng.normal(0, 0.2, (regions, 1))
    return rng.poisson(sizes * np.exp(2 * np.cos(np.arange(WEEKS) / 8.3 + phases)))


def _cpu_seconds(work: Callable[[], object]) -> float:
    begun = time.process_time()
    work()
    return time.process_time() - begun


class Bench:
    """Each measure is of a new dataset, of which nothing has been learnt yet."""

    def __init__(self, service: Service) -> None:
        self.service, self.dataset, self._uploads = service, "", 0
        service.prepares_bulletins = True

    def upload(self, regions: int) -> None:
        self._uploads += 1
        self.dataset, first = f"weeks{self._uploads}", date(2022, 1, 1) - timedelta(weeks=self._uploads)
        cells = np.ndenumerate(weekly_counts(regions))
        lines = (f"{first + timedelta(weeks=week)},County {row},{value}" for (row, week), value in cells)
        content = "\n".join(["week_ending,region,admissions", *lines])
        self.service.put(f"/datasets/{self.dataset}", content=content).raise_for_status()

    def upload_with_no_bulletin(self, regions: int) -> None:
        self.upload(regions)
        (job,) = self.service.json("/jobs", kind="bulletin")["items"]
        self.service.delete(f"/jobs/{job['id']}").raise_for_status()

    def fit(self) -> float:
        return sum(_cpu_seconds(partial(self.service.finish, **FSEIRD)) for _ in range(_FITS)) / _FITS

    def forecast_all(self, regions: int) -> None:
        assert self.service.finish("/forecasts", dataset=self.dataset)["result"]["regions"] == regions

    def forecast(self) -> float:
        self.upload_with_no_bulletin(MANY)
        return _cpu_seconds(partial(self.forecast_all, MANY))

    def bulletin(self) -> float:
        self.upload(MANY)
        return _cpu_seconds(self.service.work)

    def run(self, regions: int = MANY, horizon_days: int = _FOUR_WEEKS) -> float:
        """Time a schedule's run, and note in `stored_mb` what it has stored."""
        self.upload_with_no_bulletin(regions)
        definition = {"cron": "0 3 * * *", "dataset": self.dataset, "calibrations": [{"horizon_days": horizon_days}]}
        schedule = self.service.post("/schedules", json=definition).raise_for_status().headers["Location"]
        before = self._stored()
        seconds = _cpu_seconds(lambda: (self.service.post(f"{schedule}/run"), self.service.work()))
        assert self.service.json(schedule)["last_run"]["counts"] == {"succeeded": regions}
        self.stored_mb = (self._stored() - before) / 1e6
        return seconds

    def peak_mb(self, regions: int) -> float:
        """Give the most that a forecast allocates, beside the data that it is given."""
        self.upload_with_no_bulletin(regions)
        tracemalloc.start()
        self.forecast_all(regions)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak / 1e6

    def _stored(self) -> int:
        with self.service.engine.connect() as db:
            names = "page_count", "freelist_count", "page_size"
            pages, free, size = (db.exec_driver_sql(f"PRAGMA {name}").scalar() for name in names)
        return (pages - free) * size


def _in_fits(work: str, seconds: float, fit: float, most: int) -> Target:
    measured = f"{seconds:.1f} s of CPU beside {fit:.3f} s"
    return Target(work, measured, f"{seconds / fit:.0f} `fseird` fits", f"{most} fits", seconds <= most * fit)


def _growth(work: str, many: float, few: float, unit: str) -> Target:
    measured, ratio = f"{many:.1f} {unit} beside {few:.1f} {unit}", f"{many / few:.1f} times as much"
    return Target(work, measured, ratio, f"{_MOST_GROWTH} at most", many <= _MOST_GROWTH * few)


def _outlook_beside_forecast(service: Service, what: str, **request: object) -> Target:
    """The two are read in turns, and each one's median time is taken."""
    address, seconds = f"/calibrations/{service.finish(**request)['id']}", np.empty((_READS, 2))
    for row in seconds:
        for column, part in enumerate(("outlook", "forecast")):
            begun = time.perf_counter()
            service.get(f"{address}/{part}").raise_for_status()
            row[column] = time.perf_counter() - begun
    outlook, forecast = 1000 * np.median(seconds, axis=0)
    measured, ratio = f"{outlook:.1f} ms beside {forecast:.1f} ms", f"{outlook / forecast:.2f} times as long"
    return Target(
        f"An outlook, beside reading its forecast: {what}", measured, ratio, "2 at most", outlook <= 2 * forecast
    )


def _costs(bench: Bench) -> Iterator[Target]:
    fit, forecast, bulletin, run = in_turns(_ROUNDS, bench.fit, bench.forecast, bench.bulletin, bench.run)
    yield _in_fits("`POST /forecasts` of 3,000 weekly regions, to four weeks", forecast, fit, 50)
    yield _in_fits("Their whole bulletin", bulletin, fit, 100)
    yield _in_fits("A schedule's run on them, with each one's Rt, trend and record", run, fit, 50)
    yield Target("What it stores, in SQLite", f"{bench.stored_mb:.1f} MB", "", "10 MB", bench.stored_mb <= 10)
    feed = timed(lambda: bench.service.json("/forecasts/latest", dataset=bench.dataset, quantile=0.5))[0]
    yield Target("Every region's medians from the feed", f"{feed:.1f} s")
    yield _growth("That run beside one on 300", run, bench.run(FEW), "s")
    weekly = {"dataset": bench.dataset, "region": "County 0"}
    yield _in_fits("A run on those 3,000 to 52 weeks", bench.run(MANY, _YEAR), fit, 250)
    yield Target("What that stores", f"{bench.stored_mb:.1f} MB", "", "20 MB", bench.stored_mb <= 20)
    yield _growth("A forecast's memory, 3,000 regions beside 300", bench.peak_mb(MANY), bench.peak_mb(FEW), "MB")
    yield _outlook_beside_forecast(bench.service, "4 weeks of weekly data", **weekly)
    yield _outlook_beside_forecast(bench.service, "52 weeks", **weekly, horizon_days=_YEAR)
    yield _outlook_beside_forecast(bench.service, "4 weeks of daily data", dataset="demo")


def _races(bench: Bench, python: str, folder: Path) -> Iterator[Target]:
    """Ours is timed before each rival and after it, and the mean of the two is taken."""
    np.save(counts := folder / "counts.npy", weekly_counts(MANY))
    for rival, (name, is_to_be_beaten) in _RIVALS.items():
        before = bench.forecast()
        command = [python, "-P", Path(__file__).with_name("rival_forecasts.py"), rival, counts]
        theirs = float(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()[-1])
        ours = (before + bench.forecast()) / 2
        figures = (
            f"That forecast, beside {name}",
            f"{ours:.1f} s beside {theirs:.0f} s",
            f"{theirs / ours:.0f} times faster",
        )
        if is_to_be_beaten:
            yield Target(*figures, f"{_TIMES_AS_FAST} times", theirs >= _TIMES_AS_FAST * ours)
        else:
            yield Target(*figures)


def scale(rivals: str | None) -> Iterator[Target]:
    with tempfile.TemporaryDirectory() as folder:
        warm_up()
        bench = Bench(Service(home=Path(folder), dpc_source=str(SHARED / "dpc")))
        bench.service.finish(**FSEIRD)
        bench.service.work()
        yield from _costs(bench)
        if rivals:
            yield from _races(bench, rivals, Path(folder))


if __name__ == "__main__":
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})  # the rivals inherit it
    found: list[Target] = []
    rows = (found.append(target) or target.row() for target in scale(next(iter(sys.argv[1:]), None)))
    table("Many regions", ["Work", "Measured", "Ratio", "Target"], rows)
    sys.exit(any(not target.met for target in found))
