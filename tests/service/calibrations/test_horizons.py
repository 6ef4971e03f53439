"""Monthly data are forecast to a month's end, and for three months unless a horizon is given."""

import json

import pytest
import sqlalchemy as sa
from alembic import command
from typer.testing import CliRunner

from service.cli.app import app
from service.migrate import alembic_config
from service.schedules.schemas import Definition
from service.store.database import now
from service.store.tables import schedules
from tests.support.seasons import as_csv, winters

MONTHS = as_csv(winters("month", regions=["Town"]))  # to 30 November
HORIZONS = [({}, 90), ({"horizon_days": 27}, 31), ({"horizon_days": 28}, 31), ({"horizon_days": 32}, 62)]


@pytest.mark.parametrize(("given", "days"), HORIZONS)
def test_a_request_and_a_schedule_keep_a_horizon_that_was_given(make_service, given, days):
    service = make_service()
    service.put("/datasets/months", content=MONTHS).raise_for_status()
    template = {"model": "baseline"} | given
    assert service.finish(dataset="months", **template)["request"]["horizon_days"] == days
    definition = {"cron": "0 3 * * *", "dataset": "months", "calibrations": [template]}
    schedule = service.post("/schedules", json=definition).headers["Location"]
    service.patch(schedule, json={"name": "renamed"}).raise_for_status()
    service.finish(f"{schedule}/run")
    assert [job["request"]["horizon_days"] for job in service.json("/calibrations")["items"]] == [days, days]


@pytest.mark.parametrize(("flags", "days"), [([], 90), (["--horizon-days", "28"], 31)])
def test_so_does_the_command(tmp_path, flags, days):
    (path := tmp_path / "months.csv").write_text(MONTHS)
    done = CliRunner().invoke(app, ["fit", str(path), "--model", "baseline", "--json", *flags], catch_exceptions=False)
    assert json.loads(done.stdout)["request"]["horizon_days"] == days


def test_a_template_that_was_stored_with_the_default_keeps_it_through_the_migration(tmp_path):
    engine = sa.create_engine(f"sqlite:///{tmp_path}/old.sqlite3")
    definition = {"cron": "0 3 * * *", "calibrations": [{"horizon_days": 28}, {"horizon_days": 29}]}
    with engine.begin() as db:
        command.upgrade(alembic_config(db), "0007")
        db.execute(sa.insert(schedules).values(id="old", dataset="months", definition=definition, created_at=now()))
        command.upgrade(alembic_config(db), "head")
        migrated = Definition(**db.scalar(sa.select(schedules.c.definition)))
    engine.dispose()
    assert [(each.horizon_days, each.has_horizon) for each in migrated.calibrations] == [(28, False), (29, True)]
