import io
import os
import resource
import signal
import sqlite3
import zipfile
from datetime import date

import pytest

from tests.support import eventually
from tests.support.deployments import Embedded
from tests.support.inprocess import ENDLESS, QUICK


@pytest.fixture(scope="module")
def deployment(tmp_path_factory):
    """With the default lease."""
    with Embedded(tmp_path_factory.mktemp("embedded"), workers=1) as running:
        yield running


@pytest.fixture
def embedded(deployment):
    deployment.make_idle()
    return deployment


def gone(pid):
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return True
    return False


@pytest.mark.slow
def test_after_sigkill_of_everything_work_resumes_within_30_seconds(embedded):
    running = embedded.submit(ENDLESS)
    embedded.reach(running, "running")
    waiting = [embedded.submit(QUICK) for _ in range(5)]
    embedded.processes["api"].kill()
    embedded.processes["api"].start()
    eventually(lambda: embedded.checks() and embedded.client.get(running).json()["attempts"] == 2, 30)
    embedded.client.post(f"{running}/cancel")
    assert {embedded.reach(address)["status"] for address in waiting} == {"succeeded"}


@pytest.mark.slow
def test_a_dead_worker_is_replaced(embedded):
    os.kill(embedded.workers()[0], signal.SIGKILL)
    assert embedded.finish(QUICK)["status"] == "succeeded"


@pytest.mark.slow
def test_schedules_fire(embedded):
    address = embedded.client.post("/schedules", json={"cron": "0 0 1 1 *", "dataset": "demo"}).headers["Location"]
    with sqlite3.connect(embedded.folder / "home/epifit.sqlite3") as db:  # as if it had been off for years
        db.execute("UPDATE schedules SET next_run_at = '2020-01-01 00:00:00.000000'")
    eventually(lambda: (embedded.client.get(address).json()["last_run"] or {}).get("status") == "succeeded")
    assert len(embedded.client.get(f"{address}/runs").json()["items"]) == 1


@pytest.mark.slow
def test_sigterm_stops_the_workers_and_gives_their_jobs_back(embedded):
    address = embedded.submit(ENDLESS)
    embedded.reach(address, "running")
    (worker,) = embedded.workers()
    embedded.processes["api"].stop()
    assert gone(worker)
    embedded.processes["api"].start()
    embedded.wait_until_ready()
    assert embedded.reach(address, "running")["attempts"] == 1
    embedded.client.post(f"{address}/cancel")


def _workbook_bomb():
    with (
        zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/a.xml", "w") as entry,
    ):
        for _ in range(1200):
            entry.write(b" " * 1_000_000)
    return out.getvalue()


FAR_APART = "".join(f"{day},r{n},1\n" for n in range(4000) for day in (date(1900, 1, 1), date(2100, 1, 1)))
OVERSIZED = {
    "max_upload_bytes": lambda: (b"0" * 1_000_000 for _ in range(2000)),
    "max_xlsx_bytes": _workbook_bomb,
    "max_json_depth": lambda: b"[" * 40_000_000,
    "max_rows": lambda: b"[" + b"{}," * 15_000_000 + b"{}]",
    "max_rows = 500,000": lambda: b"date,cases\n" + b"2024-01-01,1\n" * 3_000_000,
    "max_columns": lambda: b"date,cases" + b"," * 900_000 + b"\n",
    "max_region_days": lambda: f"date,region,cases\n{FAR_APART}".encode(),
}


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="only Linux can cap another process")
@pytest.mark.slow
def test_oversized_files_are_refused_under_a_memory_cap(tmp_path, monkeypatch):
    monkeypatch.setenv("MALLOC_ARENA_MAX", "2")
    with Embedded(tmp_path, workers=1) as capped:
        resource.prlimit(capped.processes["api"].popen.pid, resource.RLIMIT_DATA, (1 << 30, 1 << 30))
        for limit, content in OVERSIZED.items():
            reply = capped.client.put("/datasets/big", content=content())
            assert (reply.status_code, limit in reply.text) == (413 if limit == "max_upload_bytes" else 422, True), (
                reply.text
            )
        assert capped.finish(QUICK)["status"] == "succeeded"
