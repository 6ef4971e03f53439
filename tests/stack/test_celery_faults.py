"""One fault at a time, on Postgres, Redis and a real Celery worker."""

import os
import signal
from datetime import UTC, datetime

import psycopg
import pytest

from service.background.broker import celery_app, publish
from service.settings import Settings
from tests.support import eventually
from tests.support.deployments import Stack
from tests.support.faults import freeze_a_worker, kill_redis
from tests.support.inprocess import ENDLESS, QUICK
from tests.support.source import Source, files

pytestmark = pytest.mark.slow
SLOW = QUICK | {"optimizer": {"method": "differential_evolution", "tolerance": 0, "generations": 30_000}}


@pytest.fixture(scope="module")
def loopback():
    with Source() as source:
        yield source


@pytest.fixture(scope="module")
def running(loopback, tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("stack"), dpc_source=loopback.url, lease_seconds=2, workers=1) as stack:
        yield stack


@pytest.fixture
def stack(running):
    running.make_idle()
    return running


def test_a_schedule_fires_and_the_latest_forecast_advances(stack, loopback):
    def origin():
        return [each["origin_date"] for each in stack.client.get("/forecasts/latest?quantile=0.5").json()["forecasts"]]

    stack.client.post("/schedules", json={"cron": "30 19 1 1 *", "regions": ["Lazio"]})
    for days, expected in ((60, "2022-03-01"), (61, "2022-03-02")):
        loopback.files = files(days)
        with psycopg.connect(stack.postgres.url()) as db:  # in place of waiting for the slot
            db.execute("UPDATE schedules SET next_run_at = %s", [datetime.now(UTC)])
        eventually(lambda expected=expected: origin() == [expected])
    assert [
        run["outcome"]
        for run in stack.client.get(
            f"/schedules/{stack.client.get('/schedules').json()['items'][0]['id']}/runs"
        ).json()["items"]
    ] == ["fitted"] * 2


def test_a_job_that_keeps_killing_its_worker_fails_with_that_cause(stack):
    address = stack.submit(ENDLESS)
    for attempt in (1, 2, 3):
        eventually(lambda attempt=attempt: stack.client.get(address).json()["attempts"] == attempt, 30)
        os.kill(stack.workers()[0], signal.SIGKILL)
    job = stack.reach(address)
    assert (job["status"], job["attempts"], job["error"]["code"]) == ("failed", 3, "worker_lost")
    assert stack.finish(QUICK)["status"] == "succeeded"


def test_a_message_delivered_twice_changes_nothing(stack):
    app = celery_app(Settings(database_url=stack.postgres.url(), broker_url=stack.redis.url))
    job = stack.finish(QUICK)
    publish(app, job["id"])
    publish(app, job["id"])
    stack.finish(QUICK)
    assert stack.client.get(f"/calibrations/{job['id']}").json() == job


@pytest.mark.parametrize("silent", [False, True])
def test_with_redis_down_or_silent_a_job_is_accepted_and_runs_later(stack, silent):
    stack.redis.process.popen.send_signal(signal.SIGSTOP) if silent else stack.redis.stop()
    try:
        addresses = [stack.submit(QUICK, timeout=3) for _ in range(3)]
        assert not stack.checks()["broker"]["ok"]
    finally:
        stack.redis.stop()
        stack.redis.start()  # empty
    assert [stack.reach(address, seconds=30)["status"] for address in addresses] == ["succeeded"] * 3


def test_without_postgres_requests_get_503_and_a_running_job_survives(stack):
    address = stack.submit(SLOW)
    stack.reach(address, "running")
    stack.postgres.stop()
    try:
        for reply in (stack.client.get(address), stack.client.post("/calibrations", json=QUICK)):
            assert (reply.status_code, reply.headers["Retry-After"]) == (503, "5")
        assert not stack.checks()["database"]["ok"]
    finally:
        stack.postgres.start()
    assert stack.reach(address)["status"] == "succeeded"


def test_a_frozen_postgres_gives_503_too(stack):
    server = stack.postgres.process
    server.popen.send_signal(signal.SIGSTOP)
    for pid in (backends := server.children()):
        os.kill(pid, signal.SIGSTOP)
    try:
        assert [stack.client.get(path, timeout=15).status_code for path in ("/jobs", "/health/ready")] == [503, 503]
    finally:
        for pid in (*backends, server.popen.pid):
            os.kill(pid, signal.SIGCONT)


def test_cancelling_frees_the_worker_within_two_seconds(stack):
    address = stack.submit(ENDLESS)
    stack.reach(address, "running")
    following = stack.submit(QUICK)
    assert stack.client.post(f"{address}/cancel").json()["status"] == "cancelled"
    stack.reach(following, "running", "succeeded", seconds=2)


def test_sigterm_stops_everything_and_gives_the_job_back(stack):
    address = stack.submit(ENDLESS)
    stack.reach(address, "running")
    assert stack.processes["worker"].stop() == 0
    assert (stack.client.get(address).json()["status"], stack.client.get(address).json()["attempts"]) == ("queued", 0)
    assert not stack.checks()["workers"]["ok"]
    assert {stack.processes[name].stop() for name in ("beat", "api")} <= {0, -signal.SIGTERM}
    for process in stack.processes.values():
        process.start()
    stack.wait_until_ready()
    stack.reach(address, "running", seconds=30)
    stack.client.post(f"{address}/cancel")


def test_jobs_and_schedules_run_while_redis_and_beat_are_down(stack):
    stack.processes["beat"].kill()
    with kill_redis(stack):
        address = stack.client.post("/schedules", json={"cron": "0 0 29 2 *", "dataset": "demo"}).headers["Location"]
        with psycopg.connect(stack.postgres.url()) as db:
            db.execute("UPDATE schedules SET next_run_at = now() WHERE dataset = 'demo'")
        eventually(lambda: (stack.client.get(address).json()["last_run"] or {}).get("status") == "succeeded", 30)
    stack.processes["beat"].start()


def test_a_worker_that_cannot_take_a_waiting_job_fails_its_check(stack):
    with psycopg.connect(stack.postgres.url()) as db:
        job_id = stack.finish(QUICK)["id"]
        db.execute("DELETE FROM results WHERE job_id = %s", [job_id])
        with freeze_a_worker(stack):
            db.execute("UPDATE jobs SET status = 'queued' WHERE id = %s", [job_id])
            db.commit()
            db.execute("SELECT 1 FROM jobs WHERE id = %s FOR UPDATE", [job_id])  # as another program might
        eventually(lambda: not stack.checks()["queue"]["ok"], 30)
        eventually(lambda: "free while a job has waited" in stack.run("epifit-worker", "health").stderr, 10)
    assert stack.reach(f"/jobs/{job_id}")["status"] == "succeeded"


def test_no_secret_reached_a_log(stack):
    assert [
        secret for secret in (stack.key, stack.postgres.password, stack.redis.password) if secret in stack.logs()
    ] == []
