"""A stream of jobs through a run of faults. EPIFIT_TEST_CHAOS=long, as `make chaos` sets it, is the long form."""

import contextlib
import itertools
import os
import random
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import httpx
import psycopg
import pytest

from tests.support import eventually
from tests.support.deployments import Stack
from tests.support.faults import FAULTS
from tests.support.inprocess import QUICK

pytestmark = pytest.mark.slow
JOBS, FAULT_COUNT = (1000, 50) if os.environ.get("EPIFIT_TEST_CHAOS") == "long" else (48, 8)
LEASE = 2
LASTS = {"freeze_a_worker": 2.5 * LEASE, "silence_redis": 3}  # seconds
JOB = QUICK | {"optimizer": {"method": "differential_evolution", "tolerance": 0, "generations": 4000}}

# The database itself notes each time that a job enters a final state, or is touched after one.
AUDIT = """
CREATE TABLE endings (job_id text);
CREATE FUNCTION note_ending() RETURNS trigger AS $$
BEGIN INSERT INTO endings VALUES (NEW.id); RETURN NEW; END $$ LANGUAGE plpgsql;
CREATE TRIGGER endings AFTER UPDATE ON jobs FOR EACH ROW
WHEN (NEW.status NOT IN ('queued', 'running') OR OLD.status NOT IN ('queued', 'running'))
EXECUTE FUNCTION note_ending();
"""


def test_every_accepted_job_ends_once_with_one_result(tmp_path):
    faults = list(itertools.islice(itertools.cycle(FAULTS), FAULT_COUNT))
    random.Random(0).shuffle(faults)
    allowed = threading.Semaphore(0)

    def post(number):
        """As a careful client would, with a key, until it has its 202."""

        def accepted():
            with contextlib.suppress(httpx.TransportError):
                reply = stack.client.post("/calibrations", json=JOB, headers={"Idempotency-Key": str(number)})
                assert reply.status_code in (202, 503), reply.text
                return reply.status_code == 202 and reply.json()["id"]

        allowed.acquire()
        time.sleep(0.1)
        return eventually(accepted)

    def count(*statuses):
        with psycopg.connect(stack.postgres.url()) as db:
            return db.execute("SELECT count(*) FROM jobs WHERE status = ANY(%s)", [list(statuses)]).fetchone()[0]

    # No job can use up its attempts here, so every one must succeed. The cap has its own test.
    with Stack(tmp_path, lease_seconds=LEASE, max_attempts=FAULT_COUNT + 1) as stack, ThreadPoolExecutor(1) as client:
        with psycopg.connect(stack.postgres.url()) as db:
            db.execute(AUDIT)
        posted, recoveries = client.map(post, range(JOBS)), []
        try:
            for fault in faults:
                allowed.release(JOBS // FAULT_COUNT)
                eventually(lambda: count("running"))
                with fault(stack):
                    time.sleep(LASTS.get(fault.__name__, 0))
                healed, before = time.monotonic(), count("succeeded")
                eventually(lambda before=before: count("succeeded") > before or not count("queued", "running"), 30)
                recoveries.append(time.monotonic() - healed)
                stack.wait_until_ready()
        finally:
            allowed.release(JOBS)
        ids = list(posted)
        eventually(lambda: not count("queued", "running"), 30 + JOBS)
        with psycopg.connect(stack.postgres.url()) as db:
            endings = Counter(job_id for (job_id,) in db.execute("SELECT job_id FROM endings"))
            jobs = db.execute(
                "SELECT status, attempts, summary::text FROM jobs LEFT JOIN results ON job_id = id"
            ).fetchall()

    assert endings == dict.fromkeys(ids, 1)
    assert Counter(status for status, _, _ in jobs) == {"succeeded": JOBS}
    assert len({summary for _, _, summary in jobs} - {None}) == 1 and all(summary for _, _, summary in jobs)
    attempts = Counter(attempt for _, attempt, _ in jobs)
    assert max(attempts) > 1, "no fault met a running job"
    print(
        f"\n{JOBS} jobs, {FAULT_COUNT} faults; by attempts {dict(attempts)}; slowest recovery {max(recoveries):.1f} s"
    )
