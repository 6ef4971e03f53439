"""The API's memory and its small requests, under a crowd of heavy ones: `python -m benchmarks.crowds`."""

import re
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import httpx

from benchmarks.races import timed
from benchmarks.report import Target, table
from tests.support.deployments import Deployment, Embedded

_SIMULATION = {
    "model": "seird", "population": 10**7, "days": 36_500, "initial": {"I": 100},
    "parameters": {"beta": 10, "alpha": 10, "gamma_r": 1, "gamma_d": 1},
}  # fmt: skip


def _large_file() -> str:
    days = [str(date(2020, 1, 1) + timedelta(days=day)) for day in range(1660)]
    rows = (f"{day},Place {place},{n * 9},{n},{n * 5}" for place in range(300) for n, day in enumerate(days))
    return "date,region,cases,deaths,recovered\n" + "\n".join(rows)


def _crowd(service: Deployment, name: str, count: int, method: str, path: str, body: Any = None) -> Target:
    def heavy(_: int) -> int:
        with client.stream(method, path, json=body) as reply:
            assert reply.status_code == 200 or "Retry-After" in reply.headers, reply.read()
            sum(map(len, reply.iter_raw()))
            return reply.status_code

    process, slowest = Path(f"/proc/{service.processes['api'].popen.pid}"), 0.0
    (process / "clear_refs").write_text("5")  # the peak starts again from here
    with httpx.Client(base_url=service.url, timeout=300) as client, ThreadPoolExecutor(count) as pool:
        sent = [pool.submit(heavy, number) for number in range(count)]
        while not all(each.done() for each in sent):
            for small in ("/health/ready", "/jobs", "/datasets/demo/observations"):
                slowest = max(slowest, timed(lambda small=small: service.client.get(small).raise_for_status())[0])
            time.sleep(0.05)
    peak = int(re.findall(r"VmHWM:\s+(\d+)", (process / "status").read_text())[0]) / 1000
    served = Counter(each.result() for each in sent)[200]
    figures = f"{peak:.0f} MB; slowest small read {slowest:.2f} s; {served} served, {count - served} told to retry"
    return Target(f"The API under {count} {name} at once", figures, "", "1,000 MB and 1 s", peak < 1000 and slowest < 1)


def crowds() -> Iterator[Target]:
    with tempfile.TemporaryDirectory() as folder, Embedded(folder, dpc_source=folder, workers=1) as service:
        service.client.put("/datasets/large", content=_large_file()).raise_for_status()
        chart = f"/calibrations/{service.finish({'dataset': 'demo'})['id']}/chart.png"
        yield _crowd(service, "reads of 498,000 rows", 6, "GET", "/datasets/large/observations")
        yield _crowd(service, "charts", 60, "GET", chart)
        yield _crowd(service, "simulations of 100 years", 45, "POST", "/simulations", _SIMULATION)


if __name__ == "__main__":
    found = list(crowds())
    table("Crowds", ["Work", "Measured", "Ratio", "Target"], (target.row() for target in found))
    sys.exit(any(not target.met for target in found))
