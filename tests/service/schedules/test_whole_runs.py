"""A run's job, beside the calibrations that it queues."""

import pytest

from tests.support.weeks import steady, week, weekly_csv
from workers.lease import Lease

REGIONS = {"North": [*steady(80), 300], "South": steady(81), "Short": steady(20)}


@pytest.fixture
def run(service):
    """One that has queued its calibrations, of which that of Short will fail."""
    service.put("/datasets/ill", content=weekly_csv(REGIONS)).raise_for_status()
    templates = [{"model": "baseline", "start": str(week(30))}]
    definition = {"cron": "0 3 * * *", "dataset": "ill", "calibrations": templates, "alerts": [{"when": "signal"}]}
    address = service.submit(service.post("/schedules", json=definition).headers["Location"] + "/run")
    service.step()
    return address


def test_a_runs_job_says_how_its_calibrations_stand(service, run):
    job = service.json(run)
    assert job["status"] == "succeeded"
    assert job["run"] == {"status": "running", "finished_at": None, "counts": {"queued": 3}}
    service.work()
    (listed,) = service.json("/jobs", kind="run")["items"]
    assert (listed["run"]["status"], listed["run"]["counts"]) == ("partial", {"succeeded": 2, "failed": 1})
    assert service.post(f"{run}/cancel").json()["run"] == listed["run"]


@pytest.mark.parametrize("steps", [2, 3], ids=["among its fits", "before its review"])
def test_a_run_is_cancelled_as_a_whole(service, run, steps, monkeypatch):
    with monkeypatch.context() as patched:
        patched.setattr(Lease, "should_step_aside", lambda _: True)
        patched.setattr("epifit.forecasters.runner._SERIES_AT_ONCE", 1)
        for _ in range(steps):
            service.step()
    assert service.post(f"{run}/cancel").json()["run"]["status"] == "cancelled"
    assert not service.step()
    assert service.json("/alerts")["items"] == []
    (schedule,) = service.json("/schedules")["items"]
    assert schedule["last_run"]["status"] == "cancelled" and schedule["last_run"]["counts"]["succeeded"] >= 1
    service.finish(f"/schedules/{schedule['id']}/run")
    assert [alert["region"] for alert in service.json("/alerts")["items"]] == ["North"]


def test_deleting_a_run_stops_its_calibrations(service, run):
    service.delete(run).raise_for_status()
    assert {job["status"] for job in service.json("/jobs")["items"]} == {"cancelled"}
