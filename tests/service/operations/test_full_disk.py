"""SQLite with no page to spare fails as it does on a full disk."""

import psycopg
import pytest
import sqlalchemy as sa

from service.operations import presence
from service.store.database import is_disk_full
from tests.support.inprocess import problem
from tests.support.seasons import as_csv, winters


def fill_the_disk(service):
    with service.engine.connect() as db:
        pages = db.exec_driver_sql("PRAGMA page_count").scalar()
    service.engine.dispose()
    sa.event.listen(service.engine, "connect", lambda own, _: own.execute(f"PRAGMA max_page_count={pages}"))


def test_an_upload_and_a_job_both_name_the_full_disk(make_service):
    service = make_service()
    address = service.submit(dataset="demo", horizon_days=365)
    fill_the_disk(service)
    assert problem(service.put("/datasets/flu", content=as_csv(winters("day"))), 507)["code"] == "disk_full"
    service.work()
    job = service.json(address)
    assert (job["status"], job["attempts"], job["error"]["code"]) == ("failed", 1, "disk_full")


def test_workers_that_cannot_check_in_are_not_called_dead(make_service, monkeypatch):
    service = make_service()
    assert service.get("/health/ready").json()["checks"]["workers"]["detail"] == "0 alive"
    fill_the_disk(service)
    insert_new = presence.insert_new
    monkeypatch.setattr(presence, "insert_new", lambda db, table, row: insert_new(db, table, row | {"id": "x" * 10**6}))
    checks = service.get("/health/ready").json()["checks"]
    assert checks["database"] == {"ok": False, "detail": "its disk is full"}
    assert "disk is full" in checks["workers"]["detail"]


@pytest.mark.parametrize(("cause", "is_full"), [(psycopg.errors.DiskFull, True), (psycopg.errors.AdminShutdown, False)])
def test_postgres_tells_a_full_disk_from_other_trouble(cause, is_full):
    assert is_disk_full(sa.exc.OperationalError("INSERT", None, cause())) == is_full
