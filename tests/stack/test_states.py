"""Each fault against idle workers, busy ones, and busy ones with a backlog, with one process and with two.

`make chaos` runs them all. Otherwise only Redis is killed, which is what a worker's state has mattered to.
"""

import os
import time

import psycopg
import pytest

from tests.support import eventually
from tests.support.deployments import Stack
from tests.support.faults import FAULTS, kill_redis
from tests.support.inprocess import ENDLESS, QUICK

pytestmark = pytest.mark.slow
LEASE = 2
ALL = os.environ.get("EPIFIT_TEST_CHAOS") == "long"


@pytest.fixture(scope="module", params=[1, 2], ids=["one process", "two processes"])
def stack(request, tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("states"), lease_seconds=LEASE, workers=request.param) as running:
        yield running


def end_the_long_jobs(stack, addresses):
    with psycopg.connect(stack.postgres.url()) as db:  # the API may be down
        db.execute("DELETE FROM jobs WHERE id = ANY(%s)", [[address.rpartition("/")[2] for address in addresses]])


@pytest.mark.parametrize("state", ["idle", "busy", "backlog"])
@pytest.mark.parametrize("fault", FAULTS if ALL else [kill_redis])
def test_work_resumes_within_30_seconds(stack, fault, state):
    stack.make_idle()
    busy = [stack.submit(ENDLESS) for _ in (stack.workers() if state != "idle" else ())]
    for address in busy:
        stack.reach(address, "running")
    waiting = [stack.submit(QUICK) for _ in range(4 if state == "backlog" else 0)]
    with fault(stack):
        if stack.postgres.process.popen.poll() is None:
            end_the_long_jobs(stack, busy)  # while the fault lasts
        time.sleep(2.5 * LEASE if ALL else 1)
    healed = time.monotonic()
    end_the_long_jobs(stack, busy)
    eventually(lambda: stack.checks().get("database", {}).get("ok"), 30)
    for address in [*waiting, *(stack.submit(QUICK) for _ in range(3))]:
        assert stack.reach(address, seconds=healed + 30 - time.monotonic())["status"] == "succeeded"
    print(f"resumed in {time.monotonic() - healed:.1f} s")
