"""Generated clients, and our own, against a running service."""

import json
import os
import shutil
import subprocess
import sys

import httpx
import pandas as pd
import pytest

import epifit
from tests.support import ROOT
from tests.support.deployments import Embedded
from tests.support.inprocess import counts_csv

pytestmark = pytest.mark.slow
SCHEMA = ROOT / "openapi/openapi.json"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with Embedded(tmp_path_factory.mktemp("clients"), workers=1) as running:
        yield running


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_a_typescript_client_compiles_and_runs(tools, site, tmp_path):
    (tmp_path / "node_modules").symlink_to(tools / "node_modules")
    for name in ("program.ts", "package.json"):
        shutil.copy(ROOT / "tests/clients" / name, tmp_path)
    run("node_modules/.bin/openapi-typescript", SCHEMA, "-o", "schema.d.ts", cwd=tmp_path)
    run("node_modules/.bin/tsc", "--strict", "--module", "nodenext", "--target", "es2022", "program.ts", cwd=tmp_path)
    assert json.loads(run("node", "program.js", site.url, counts_csv(), cwd=tmp_path))["median"] == pytest.approx(
        320, rel=0.1
    )


def test_a_python_client_type_checks_and_runs(tools, site, tmp_path):
    (tmp_path / "config.json").write_text('{"post_hooks": []}')
    generate = [
        "generate",
        "--path",
        SCHEMA,
        "--meta",
        "none",
        "--config",
        "config.json",
        "--output-path",
        "epifit_client",
    ]
    run(tools / "bin/openapi-python-client", *generate, cwd=tmp_path)
    shutil.copy(ROOT / "tests/clients/program.py", tmp_path)
    python = tools / "bin/python"
    run(
        sys.executable,
        "-m",
        "mypy",
        "--python-executable",
        python,
        "--follow-imports=silent",
        "program.py",
        cwd=tmp_path,
    )
    assert json.loads(run(python, "program.py", site.url, counts_csv(), cwd=tmp_path, env=os.environ))[
        "median"
    ] == pytest.approx(320, rel=0.1)


def test_our_client_takes_pandas_reports_progress_and_raises_problems(site):
    client, stages = epifit.Client(site.url), []
    months = pd.Series(range(100, 136), pd.period_range("2021-01", periods=36, freq="M"), name="visits")
    assert client.upload("months", months, kinds={"visits": "count"})["end"] == "2023-12-31"
    job = client.calibrate(dataset="months", progress=lambda _, stage: stages.append(stage))
    assert stages and client.forecast(job).date.iloc[0] == pd.Timestamp("2024-01-31")
    pd.testing.assert_frame_equal(
        client.forecast(job), epifit.calibrate(months, read={"kinds": "visits:count"}).forecast()
    )
    with pytest.raises(epifit.ServiceProblem, match="Did you mean 'months'") as caught:
        client.calibrate(dataset="month")
    assert (caught.value.status, caught.value.field) == (422, "dataset")


def test_a_lost_answer_is_asked_for_again_and_makes_one_job(site, monkeypatch):
    client, send, sent = epifit.Client(site.url), httpx.Client.send, []

    def losing(http, request):
        reply = send(http, request)
        sent.append(request)
        if len(sent) == 1:
            raise httpx.ReadError("reset")
        return reply

    monkeypatch.setattr(httpx.Client, "send", losing)
    client.calibrate(dataset="demo", model="sir")
    assert sent[0] is sent[1] and len(client.request("GET", "/calibrations", model="sir")["items"]) == 1
