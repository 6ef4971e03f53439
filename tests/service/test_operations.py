import subprocess

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from prometheus_client.parser import text_string_to_metric_families

from epifit.errors import InputError
from service.generated import generated_files
from service.operations.presence import check_in
from service.settings import Settings
from service.store.migrate import migrate
from service.store.tables import metadata
from tests.support import ROOT
from tests.support.deployments import BIN
from tests.support.inprocess import QUICK, problem


def test_the_migrations_give_the_schema_that_the_code_uses(service):
    with service.engine.connect() as db:
        assert compare_metadata(MigrationContext.configure(db, opts={"compare_type": True}), metadata) == []


def test_several_starts_at_once_are_safe(database_url, monkeypatch, make_service):
    monkeypatch.setenv("EPIFIT_DATABASE_URL", database_url or "")
    starts = [subprocess.Popen([BIN / "epifit", "migrate"], stdout=subprocess.DEVNULL) for _ in range(3)]
    assert [start.wait() for start in starts] == [0, 0, 0]
    assert len(make_service().json("/datasets/demo")["versions"]) == 1


def test_readiness_reflects_the_workers_and_the_schema(service):
    def failing():
        reply = service.get("/health/ready")
        return reply.status_code, [name for name, check in reply.json()["checks"].items() if not check["ok"]]

    assert failing() == (503, ["workers"])
    check_in(service.engine, "one")
    assert failing() == (200, [])
    with service.engine.begin() as db:
        db.execute(sa.text("UPDATE alembic_version SET version_num = '9999'"))
    assert "schema" in failing()[1]
    assert service.get("/health/live").status_code == 200
    with pytest.raises(InputError, match="later release"):
        migrate(service.engine)


def test_metrics(service):
    schedule = service.post(
        "/schedules", json={"cron": "0 0 * * *", "regions": ["Lazio"], "calibrations": [{}, {"window_days": 2}]}
    )
    service.finish(f"{schedule.headers['Location']}/run")
    service.submit(**QUICK)
    found = {
        sample.name: sample.value
        for family in text_string_to_metric_families(service.get("/metrics").text)
        for sample in family.samples
    }
    assert (found["epifit_queue_depth"], found["epifit_job_failures_last_day"], found["epifit_refresh_failing"]) == (
        1,
        1,
        0,
    )
    for name in (
        "job_duration_seconds",
        "data_age_days",
        "last_successful_refit_timestamp_seconds",
        "request_seconds_count",
    ):
        assert found[f"epifit_{name}"] > 0


def test_answers_are_compressed_tagged_and_traceable(make_service):
    service = make_service()
    reply = service.get("/datasets/demo/observations", headers={"X-Request-ID": "trace-1"})
    assert (reply.headers["Content-Encoding"], reply.headers["X-Request-ID"]) == ("gzip", "trace-1")
    known = {"If-None-Match": reply.headers["ETag"]}
    assert [
        service.get(f"/datasets/demo/observations{query}", headers=known).status_code for query in ("", "?series=cases")
    ] == [304, 200]
    problem(service.get("/nowhere"), 404)
    assert service.put("/calibrations").headers["Allow"] == "POST, GET"


@pytest.mark.parametrize("name", generated_files())
def test_generated_files_are_fresh(name):
    assert (ROOT / name).read_text(encoding="utf-8") == generated_files()[name], "run `make generated`"


def test_every_setting_is_documented():
    page = (ROOT / "docs/configuration.md").read_text(encoding="utf-8")
    assert [name for name in Settings.model_fields if f"`EPIFIT_{name.upper()}`" not in page] == []


def test_a_dump_restores_results_and_open_jobs(make_service, postgres):
    service = make_service(database_url=(url := postgres.new_database()))
    done, waiting = service.finish(**QUICK), service.submit(**QUICK)
    dump = subprocess.check_output([postgres.programs / "pg_dump", "--format", "custom", url])
    service.delete(f"/calibrations/{done['id']}")
    restore = [postgres.programs / "pg_restore", "--dbname", url, "--clean", "--if-exists", "--single-transaction"]
    subprocess.run(restore, input=dump, check=True)
    service.work()
    assert service.json(f"/calibrations/{done['id']}") == done
    assert service.json(waiting)["result"] == service.finish(**QUICK)["result"] == done["result"]
