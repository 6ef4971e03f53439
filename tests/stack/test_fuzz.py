"""Schemathesis against the committed OpenAPI document, on Postgres, which is the stricter database."""

import subprocess

import pytest

from tests.support import ROOT
from tests.support.deployments import BIN, Embedded
from tests.support.inprocess import QUICK

pytestmark = pytest.mark.slow
CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"


def test_no_request_gives_a_500_or_breaks_the_schema(tmp_path, postgres, source):
    with Embedded(
        tmp_path, database_url=postgres.new_database(), dpc_source=source.url, workers=1, job_seconds=2
    ) as running:
        # Real ids take the fuzzer past the 404s. What would remove them gets the made-up ones.
        known = {
            "calibrations": running.finish(QUICK)["id"],
            "backtests": running.finish({"dataset": "demo", "start": "2024-10-01"}, "/backtests")["id"],
            "schedules": running.client.post("/schedules", json={"cron": "0 0 1 1 *", "dataset": "demo"}).json()["id"],
        }
        (tmp_path / "schemathesis.toml").write_text(
            "".join(
                f'[[operations]]\ninclude-path-regex = "^/{name}/"\nexclude-method = "DELETE"\n'
                f'parameters = {{ id = "{job}" }}\n'
                for name, job in known.items()
            )
        )
        command = [BIN / "schemathesis", "run", ROOT / "openapi/openapi.json", "--url", running.url, "--checks", CHECKS]
        command += [
            "--phases",
            "examples,coverage,fuzzing",
            "--max-examples",
            "15",
            "--seed",
            "1",
            "--generation-database",
            "none",
        ]
        done = subprocess.run(
            [*command, "--suppress-health-check", "all"], cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout[-8000:] + done.stderr
        print(done.stdout)
        assert "internal_error" not in running.logs()
