"""The reference cases, through HTTP, in both ways of running the service."""

import json

import pytest

from tests.support.deployments import COMPOSE, Embedded, Stack, script

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module", params=[Embedded, Stack])
def deployment(request, shared, tmp_path_factory):
    with request.param(tmp_path_factory.mktemp("deployment"), dpc_source=shared / "dpc") as running:
        yield running


def test_every_reference_case_passes(deployment, shared):
    assert script(deployment, shared / "acceptance/check_cases.py").endswith(" passed, 0 failed\n")


def test_logs_are_json_and_follow_a_request_into_its_job(deployment):
    job = deployment.reach(deployment.submit({"dataset": "demo"}, headers={"X-Request-ID": "follow-me"}))
    deployment.finish({"dataset": "demo"})
    entries = [json.loads(line) for line in deployment.logs().splitlines()]
    assert {entry.get("job_id") for entry in entries if entry.get("request_id") == "follow-me"} == {None, job["id"]}


def test_the_compose_files_health_checks_pass_on_a_running_stack(deployment):
    for name in ("worker", "beat") if isinstance(deployment, Stack) else ("beat",):  # embedded mode has no beat
        status = deployment.run(*COMPOSE["services"][name]["healthcheck"]["test"][1:]).returncode
        assert status == (0 if isinstance(deployment, Stack) else 1)


@pytest.mark.parametrize(
    "cases",
    [
        "file_cases", "outbreak_cases", "model_cases", "report_cases", "fit_cases", "signal_cases", "mechanism_cases",
        "outlook_cases", "fault_cases", "turn_cases", "verdict_cases",
    ],
)  # fmt: skip
def test_every_request_case_passes(deployment, shared, cases):
    assert script(deployment, shared / "acceptance/check_requests.py", cases).endswith(" passed, 0 failed\n")


def test_the_published_and_training_files_load_and_forecast(deployment, shared):
    for path in [*(shared / "sources").iterdir(), *(shared / "training").iterdir()]:
        regions = (
            deployment.client.put("/datasets/real", content=path.read_bytes()).raise_for_status().json()["regions"]
        )
        job = deployment.finish({"dataset": "real", "region": regions[0]["name"]})
        assert (job["status"], job["data"]["period"]) == ("succeeded", "week"), path.name
