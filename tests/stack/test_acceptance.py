"""The reference cases and the hub's scores, through HTTP, in both ways of running the service."""

import json
import re
import subprocess
import sys

import pytest

from tests.support.deployments import COMPOSE, Embedded, Stack


@pytest.fixture(scope="module", params=[Embedded, Stack])
def deployment(request, shared, tmp_path_factory):
    with request.param(tmp_path_factory.mktemp("deployment"), dpc_source=shared / "dpc") as running:
        yield running


def script(deployment, path, *arguments):
    env = deployment.env | {"EPIFIT_API_KEY": getattr(deployment, "key", ""), "PYTHONDONTWRITEBYTECODE": "1"}
    done = subprocess.run([sys.executable, path, deployment.url, *arguments], env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_every_reference_case_passes(deployment, shared):
    assert script(deployment, shared / "acceptance/check_cases.py").endswith(" passed, 0 failed\n")


@pytest.mark.parametrize("deployment", [Stack], indirect=True)
def test_auto_beats_the_hub_ensemble(deployment, shared):
    cases, deaths = (
        {name: float(value) for name, value in re.findall(r"(\w+)=([\d.]+)", part)}
        for part in script(deployment, shared / "acceptance/score_hub.py").split(";")
    )
    assert cases["wis"] <= 0.95 and cases["log_wis"] <= 0.85
    assert deaths["wis"] <= 0.80 and deaths["log_wis"] <= 0.75
    for scores in (cases, deaths):
        assert 0.42 <= scores["cover_50"] <= 0.58
        assert 0.85 <= scores["cover_90"] <= 0.95


def test_logs_are_json_and_follow_a_request_into_its_job(deployment):
    job = deployment.reach(deployment.submit({"dataset": "demo"}, headers={"X-Request-ID": "follow-me"}))
    deployment.finish({"dataset": "demo"})
    entries = [json.loads(line) for line in deployment.logs().splitlines()]
    assert {entry.get("job_id") for entry in entries if entry.get("request_id") == "follow-me"} == {None, job["id"]}


def test_the_compose_files_health_checks_pass_on_a_running_stack(deployment):
    for name in ("worker", "beat") if isinstance(deployment, Stack) else ("beat",):  # embedded mode has no beat
        status = deployment.run(*COMPOSE["services"][name]["healthcheck"]["test"][1:]).returncode
        assert status == (0 if isinstance(deployment, Stack) else 1)


def test_the_compose_file_has_no_default_secret_and_exposes_only_the_api():
    services = COMPOSE["services"]
    assert [name for name, service in services.items() if "ports" in service] == ["api"]
    assert [name for name, service in services.items() if "healthcheck" not in service] == ["migrate"]
    assert set(re.findall(r"\$\{\w*PASSWORD(..)", json.dumps(COMPOSE))) == {":?"}


@pytest.mark.parametrize("cases", ["file_cases", "outbreak_cases", "model_cases", "report_cases", "fit_cases"])
def test_every_request_case_passes(deployment, shared, cases):
    assert script(deployment, shared / "acceptance/check_requests.py", cases).endswith(" passed, 0 failed\n")


def test_the_published_and_training_files_load_and_forecast(deployment, shared):
    for path in [*(shared / "sources").iterdir(), *(shared / "training").iterdir()]:
        regions = (
            deployment.client.put("/datasets/real", content=path.read_bytes()).raise_for_status().json()["regions"]
        )
        job = deployment.finish({"dataset": "real", "region": regions[0]["name"]})
        assert (job["status"], job["data"]["period"]) == ("succeeded", "week"), path.name
