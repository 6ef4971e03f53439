"""What a schedule's run over many weekly regions costs: `python -m benchmarks.scale`."""

import tempfile
import time
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from benchmarks.races import FSEIRD, timed
from benchmarks.report import Target, table
from tests.support.inprocess import Service
from training.real_data import SHARED

WEEKS = 156
_FOUR_WEEKS, _YEAR = 28, 364  # days ahead
_READS = 200


def _stored(service: Service) -> int:
    with service.engine.connect() as db:
        pages, free, size = (
            db.exec_driver_sql(f"PRAGMA {name}").scalar() for name in ("page_count", "freelist_count", "page_size")
        )
    return (pages - free) * size


def _name(regions: int, horizon_days: int) -> str:
    return f"of{regions}to{horizon_days}"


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


def _run(service: Service, regions: int, horizon_days: int) -> tuple[float, float]:
    """Seconds of CPU, and megabytes."""
    rng = np.random.default_rng(0)
    counts = rng.poisson(
        rng.lognormal(4, 1.2, (regions, 1))
        * np.exp(2 * np.cos(np.arange(WEEKS) / 8.3 + rng.normal(0, 0.2, (regions, 1))))
    )
    lines = (
        f"{date(2022, 1, 1) + timedelta(weeks=week)},County {row},{value}"
        for (row, week), value in np.ndenumerate(counts)
    )
    name = _name(regions, horizon_days)
    service.put(f"/datasets/{name}", content="\n".join(["week_ending,region,admissions", *lines])).raise_for_status()
    definition = {"cron": "0 3 * * *", "dataset": name, "calibrations": [{"horizon_days": horizon_days}]}
    schedule = service.post("/schedules", json=definition).raise_for_status().headers["Location"]
    before, begun = _stored(service), time.process_time()
    service.post(f"{schedule}/run")
    service.work()
    seconds = time.process_time() - begun
    assert service.json(schedule)["last_run"]["counts"] == {"succeeded": regions}
    return seconds, (_stored(service) - before) / 1e6


def scale() -> Iterator[Target]:
    with tempfile.TemporaryDirectory() as folder:
        service = Service(home=Path(folder), dpc_source=str(SHARED / "dpc"))
        service.finish(**FSEIRD)
        begun = time.process_time()
        for _ in range(10):
            service.finish(**FSEIRD)
        fit = (time.process_time() - begun) / 10
        (few, _), (many, size) = _run(service, 300, _FOUR_WEEKS), _run(service, 3000, _FOUR_WEEKS)
        to_a_year, its_size = _run(service, 3000, _YEAR)
        feed = timed(lambda: service.json("/forecasts/latest", dataset=_name(3000, _FOUR_WEEKS), quantile=0.5))[0]
        weekly = {"dataset": _name(300, _FOUR_WEEKS), "region": "County 0"}
        outlooks = [
            _outlook_beside_forecast(service, "4 weeks of weekly data", **weekly),
            _outlook_beside_forecast(service, "52 weeks", **weekly, horizon_days=_YEAR),
            _outlook_beside_forecast(service, "4 weeks of daily data", dataset="demo"),
        ]
    yield Target(
        "A run of `auto` on 3,000 weekly regions",
        f"{many:.1f} s of CPU beside {fit:.3f} s",
        f"{many / fit:.0f} `fseird` fits",
        "250 fits",
        many <= 250 * fit,
    )
    yield Target("What it stores, in SQLite", f"{size:.1f} MB", "", "10 MB", size <= 10)
    yield Target(
        "That run beside one on 300",
        f"{many:.1f} s beside {few:.1f} s",
        f"{many / few:.1f} times as long",
        "11 at most",
        many <= 11 * few,
    )
    yield Target(
        "A run on those 3,000 to 52 weeks",
        f"{to_a_year:.1f} s of CPU",
        f"{to_a_year / fit:.0f} `fseird` fits",
        "250 fits",
        to_a_year <= 250 * fit,
    )
    yield Target("What that stores", f"{its_size:.1f} MB", "", "20 MB", its_size <= 20)
    yield from outlooks
    yield Target("Every region's medians from the feed", f"{feed:.1f} s")


if __name__ == "__main__":
    table("Scale", ["Work", "Measured", "Ratio", "Target"], (target.row() for target in scale()))
