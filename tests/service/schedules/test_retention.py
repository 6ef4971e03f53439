from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
import sqlalchemy as sa

from service.schedules.store import start_due
from service.store import database
from service.store.tables import jobs, versions
from tests.support.inprocess import counts_csv, problem
from tests.support.source import FIRST_DAY, files
from workers.tick import tidy


class Calendar(datetime):
    moment = None

    @classmethod
    def now(cls, tz=None):
        return cls.moment


def set_clock(monkeypatch, moment):
    monkeypatch.setattr(database, "datetime", Calendar)
    monkeypatch.setattr(Calendar, "moment", moment)


def test_one_version_can_be_deleted_unless_it_is_current_or_in_use(service):
    spare, used = (service.put("/datasets/flu", content=counts_csv(days)).json()["version"] for days in (30, 31))
    job = service.submit(dataset="flu")
    current = service.put("/datasets/flu", content=counts_csv(32)).json()["version"]
    assert problem(service.delete(f"/datasets/flu?version={current}"), 409)["code"] == "version_is_current"
    assert problem(service.delete(f"/datasets/flu?version={used}"), 409)["code"] == "version_in_use"
    assert [service.delete(f"/datasets/flu?version={spare}").status_code for _ in range(2)] == [204, 404]
    assert {each["version"] for each in service.json("/datasets/flu")["versions"]} == {used, current}
    service.work()
    assert service.json(job)["status"] == "succeeded"


def test_retention_keeps_what_is_served_or_open_and_is_off_by_default(service, monkeypatch):
    for days in (30, 31, 32):
        service.put("/datasets/flu", content=counts_csv(days))
        newest = service.finish(dataset="flu", model="baseline")["id"]
    service.put("/datasets/flu", content=counts_csv(33))
    waiting = service.submit(dataset="flu").rpartition("/")[2]
    set_clock(monkeypatch, datetime.now(UTC) + timedelta(days=8))
    for keep_days, left in ((None, 4), (9, 4), (7, 2)):
        tidy(service.engine, service.settings.model_copy(update={"keep_days": keep_days}))
        assert len(service.json("/jobs")["items"]) == len(service.json("/datasets/flu")["versions"]) == left
    assert [job["id"] for job in service.json("/jobs")["items"]] == [waiting, newest]


@pytest.mark.slow
def test_retention_shrinks_an_sqlite_file_made_without_it(make_service, monkeypatch):
    service = make_service(keep_days=1)
    with service.engine.connect() as db:
        db.connection.driver_connection.executescript("PRAGMA auto_vacuum=NONE; VACUUM")
    sizes = []
    for day in (2, 4):
        for seed in range(12):
            service.finish(dataset="demo", model="baseline", seed=seed, horizon_days=700)
        before = size(service)
        set_clock(monkeypatch, datetime.now(UTC) + timedelta(days=day))
        tidy(service.engine, service.settings)
        sizes.append(size(service) / before)
    assert max(sizes) < 0.7


def size(service):
    with service.engine.connect() as db:
        db.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")
    return sum(path.stat().st_size for path in service.settings.home.glob("epifit.sqlite3*"))


@pytest.mark.slow
def test_a_year_of_nights_ends_current_and_bounded(make_service, source, monkeypatch):
    """The source has a new day on one night in four. It also fails for a moment, for a night, and for a fortnight."""
    service, rng, days = make_service(keep_days=20), np.random.default_rng(0), 20
    set_clock(monkeypatch, datetime(2027, 1, 1, tzinfo=UTC))
    regions = ["Italia", "Lazio", "Molise"]
    definition = {"cron": "30 19 * * *", "regions": regions, "calibrations": [{"model": "baseline"}], "keep_runs": 3}
    address, sizes = service.post("/schedules", json=definition).headers["Location"], []
    for night in range(365):
        if night % 4 == 0:
            source.files = files(days := days + 1)
        outage = 200 <= night < 214 or night % 90 == 45
        source.faults = [503] * 99 if outage else [500] * int(rng.random() < 0.1)
        due = service.json(address)["next_run_at"]
        while due:
            set_clock(monkeypatch, datetime.fromisoformat(due))
            assert len(start_due(service.engine, database.now())) == 1
            service.work()
            due = service.json(address)["retry_at"]
        tidy(service.engine, service.settings)
        feed = service.json("/forecasts/latest", quantile=0.5, period="week", series="cases")
        assert bool(feed["refresh_error"]) == outage
        if not outage:
            last = str(FIRST_DAY + timedelta(days=days - 1))
            assert [(each["region"], each["origin_date"]) for each in feed["forecasts"]] == [(r, last) for r in regions]
        with service.engine.connect() as db:
            counts = [db.scalar(sa.select(sa.func.count()).select_from(table)) for table in (jobs, versions)]
        assert counts[0] <= 3 * (2 + len(regions)) + 3  # a run with its forecast and its parts, and runs with none
        assert counts[1] <= 8
        sizes.append(size(service))
    assert max(sizes[-30:]) < 2.5 * max(sizes[60:90])  # the data themselves have grown 2.6 times
