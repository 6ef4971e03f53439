import json
import re
import sqlite3
import subprocess
import urllib.parse
from datetime import timedelta

import pytest
import sqlalchemy as sa
import yaml
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from prometheus_client.parser import text_string_to_metric_families

from epifit.support.errors import InputError
from service.generated import generated_files
from service.migrate import migrate
from service.operations.presence import check_in
from service.settings import Settings, load_settings
from service.store.database import connect, now
from service.store.tables import jobs, metadata, schedules
from service.support.logs import redacted
from tests.support import ROOT
from tests.support.deployments import BIN, COMPOSE
from tests.support.inprocess import QUICK, problem


def test_the_migrations_give_the_schema_that_the_code_uses(service):
    with service.engine.connect() as db:
        assert compare_metadata(MigrationContext.configure(db, opts={"compare_type": True}), metadata) == []


@pytest.mark.slow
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
    assert service.put("/calibrations").headers["Allow"] == "POST, GET, HEAD"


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


def test_health_shows_a_free_worker_beside_a_waiting_job_and_an_overdue_schedule(service):
    def failing():
        metrics = service.get("/metrics").text
        shown = [f"\nepifit_{name} 1.0" in metrics for name in ("workers_stalled", "schedules_overdue")]
        return [name for name, check in service.get("/health/ready").json()["checks"].items() if not check["ok"]], shown

    service.submit(**QUICK)
    service.post("/schedules", json={"cron": "0 0 * * *"})
    check_in(service.engine, "one", idle_seconds=600)
    assert failing() == ([], [False, False])
    with service.engine.begin() as db:
        db.execute(sa.update(jobs).values(queued_at=jobs.c.queued_at - 60))
    assert failing() == (["queue"], [True, False])
    check_in(service.engine, "one")  # busy, so the job must wait
    with service.engine.begin() as db:
        db.execute(sa.update(schedules).values(next_run_at=now() - timedelta(minutes=2)))
    assert failing() == (["schedules"], [False, True])


def test_the_alert_rules_use_metrics_that_exist(make_service):
    (rules,) = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs/deployment.md").read_text(), re.DOTALL)
    used = {
        name for rule in yaml.safe_load(rules)["groups"][0]["rules"] for name in re.findall(r"epifit_\w+", rule["expr"])
    }
    assert used and used <= set(re.findall(r"# TYPE (\w+)", make_service().get("/metrics").text))


@pytest.mark.parametrize("password", ["hun/ter2", "hun#ter2", "hun?ter2", "12/hunter2", "/hunter2"])
@pytest.mark.parametrize(
    ("name", "url"), [("BROKER_URL", "redis://:{}@127.0.0.1:1/0"), ("DPC_SOURCE", "http://u:{}@127.0.0.1:1")]
)
def test_a_password_that_breaks_its_address_stops_the_start(monkeypatch, name, url, password):
    monkeypatch.setenv("EPIFIT_DATABASE_URL", "sqlite:///unused")
    monkeypatch.setenv(f"EPIFIT_{name}", url.format(password))
    with pytest.raises(InputError, match="%2F") as caught:
        load_settings()
    assert (caught.value.field, "ter2" in str(caught.value) + redacted(url.format(password))) == (
        f"EPIFIT_{name}",
        False,
    )
    monkeypatch.setenv(f"EPIFIT_{name}", url.format(urllib.parse.quote(password, safe="")))
    assert load_settings()


def test_an_old_sqlite_stops_the_start(monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 31, 1))
    with pytest.raises(InputError, match=r"3\.35"):
        connect(Settings())


def test_the_compose_file_has_no_default_secret_and_exposes_only_the_api():
    services = COMPOSE["services"]
    assert [name for name, service in services.items() if "ports" in service] == ["api"]
    assert [name for name, service in services.items() if "healthcheck" not in service] == ["migrate"]
    assert set(re.findall(r"\$\{\w*PASSWORD(..)", json.dumps(COMPOSE))) == {":?"}
