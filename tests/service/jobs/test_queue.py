import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa

from service.jobs import queue
from service.store.tables import results
from tests.support.inprocess import ENDLESS, QUICK
from workers import calibrating, lease, tasks
from workers.running import run_next


def claim(service, lease_seconds=60):
    with service.engine.begin() as db:
        return queue.claim(db, lease_seconds)


def test_rival_workers_never_claim_the_same_job(service):
    for _ in range(12):
        service.submit(**QUICK)
    with ThreadPoolExecutor(6) as pool:
        claimed = [job.id for job in pool.map(lambda _: claim(service), range(30)) if job]
    assert len(claimed) == len(set(claimed)) == 12


def test_a_worker_that_lost_its_lease_can_write_nothing(service):
    address = service.submit(**QUICK)
    stale = claim(service, lease_seconds=-1)
    assert queue.sweep(service.engine, service.settings) == [stale.id]
    service.work()
    done = service.json(address)
    with service.engine.begin() as db:
        assert not queue.succeed(db, stale)
        assert not queue.release(db, stale)
        assert db.scalar(sa.select(sa.func.count()).select_from(results)) == 1
    assert service.json(address) == done
    assert (done["status"], done["attempts"]) == ("succeeded", 2)


def test_a_live_lease_is_left_alone(service):
    address = service.submit(**QUICK)
    claim(service)
    assert (queue.sweep(service.engine, service.settings), service.json(address)["status"]) == ([], "running")


def test_attempts_are_capped(service):
    address = service.submit(**QUICK)
    while claim(service, lease_seconds=-1):
        queue.sweep(service.engine, service.settings)
    job = service.json(address)
    assert (job["status"], job["attempts"], job["error"]["code"]) == ("failed", 3, "worker_lost")


def test_a_worker_that_is_stopping_gives_its_job_back_uncounted(service):
    address, looks = service.submit(**ENDLESS), iter([False] * 3)
    assert run_next(service.engine, service.settings, lambda: next(looks, True))
    assert (service.json(address)["status"], service.json(address)["attempts"]) == ("queued", 0)


def test_a_job_that_is_stuck_fails_and_takes_its_worker_down(make_service, monkeypatch):
    exited = threading.Event()
    monkeypatch.setattr(lease, "_GRACE_SECONDS", 0)
    monkeypatch.setattr(lease.os, "_exit", lambda _: exited.set())
    monkeypatch.setitem(tasks.TASKS, "calibration", lambda _: exited.wait(10) and (lambda _: None))
    assert make_service(job_seconds=0.1).finish(**QUICK)["error"]["code"] == "time_limit"
    assert exited.is_set()


def test_a_job_past_its_time_limit_fails_and_does_not_pass_for_a_fit(make_service):
    job = make_service(job_seconds=0.2).finish(**ENDLESS)
    assert (job["status"], job["result"], job["error"]["code"]) == ("failed", None, "time_limit")


@pytest.mark.parametrize(
    ("error", "code", "attempts"),
    [
        (RuntimeError("hunter2"), "internal_error", 1),
        (MemoryError(), "out_of_memory", 1),
        (sa.exc.TimeoutError(), "database_unavailable", 3),
    ],
)
def test_an_error_in_a_job_ends_that_job_alone(service, monkeypatch, error, code, attempts):
    def broken(*_):
        raise error

    monkeypatch.setattr(calibrating, "run", broken)
    address = service.submit(**QUICK)
    while service.step():
        queue.sweep(service.engine, service.settings)
    job = service.json(address)
    assert (job["error"]["code"], job["attempts"]) == (code, attempts)
    assert "hunter2" not in str(job)
