"""What `auto` costs with a pooled model, beside one `fseird` fit."""

import re
from collections.abc import Iterator
from pathlib import Path

from benchmarks.load import batch
from benchmarks.races import FSEIRD, calibrated
from benchmarks.report import Target
from tests.support.deployments import Deployment
from training.real_data import SHARED


def pooled(service: Deployment) -> Iterator[Target]:
    """On a service with one worker."""
    content = (SHARED / "forecast-sets/flusight/reports.csv").read_bytes()
    regions = service.client.put("/datasets/flu", content=content).raise_for_status().json()["regions"]
    fit = calibrated(service, FSEIRD, 9)[0]
    every = batch(service, [{"dataset": "flu", "region": region["name"]} for region in regions])
    one = calibrated(service, {"dataset": "flu", "region": regions[0]["name"]}, 9)[0]
    (worker,) = service.workers()
    peak = int(re.findall(r"VmHWM:\s+(\d+)", Path(f"/proc/{worker}/status").read_text())[0]) / 1000
    yield Target(
        "`auto` on one place of `flusight`, beside that `fseird` fit",
        f"{one:.3f} s",
        f"{one / fit:.2f} times as long",
        "2 at most",
        one <= 2 * fit,
    )
    work = f"`auto` on all {len(regions)} places, learning included"
    yield Target(
        work,
        f"{every:.1f} s, in a worker of {peak:.0f} MB",
        f"{every / fit:.0f} fits",
        "40 fits, 500 MB",
        every <= 40 * fit and peak < 500,
    )
