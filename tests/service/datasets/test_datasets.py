import pytest

from epifit.data.io.dpc import NATIONAL, REGIONAL
from tests.support.inprocess import counts_csv, problem
from tests.support.servers import free_port
from tests.support.source import files

REFRESH = "/datasets/dpc/refresh"


def test_the_source_is_pulled_once_and_then_asked_conditionally(service, source):
    assert service.json("/datasets/dpc")["version"] is None
    problem(service.get("/datasets/dpc/observations"), 409)
    old = [service.finish(region=region) for region in ("Lazio", "Italia")][-1]
    assert source.answers == [200, 200]
    assert service.finish(REFRESH)["result"] == {"version": old["data"]["version"], "changed": False}
    assert source.answers[2:] == [304, 304]
    source.files[NATIONAL] = files(61)[NATIONAL]
    assert service.finish(REFRESH)["result"]["changed"]
    dataset = service.json("/datasets/dpc")
    assert (len(dataset["regions"]), len(dataset["versions"])) == (22, 2)
    assert "files_end_apart" in [note["code"] for note in dataset["notes"]]
    assert service.finish(region="Italia")["data"]["days"] == 61
    assert service.finish(region="Italia", data_version=old["data"]["version"])["result"] == old["result"]


@pytest.mark.parametrize("fault", [503, 429, "cut", "silent"])
def test_a_passing_fault_is_retried(make_service, source, fault):
    source.faults = [fault]
    assert make_service(source_attempts=2, source_timeout_seconds=1).finish(REFRESH)["status"] == "succeeded"
    assert not source.faults


BREAKAGES = {
    "HTTP 500": lambda source: source.faults.append(500),
    "HTTP 404": lambda source: source.faults.append(404),
    "cut short": lambda source: source.faults.append("cut"),
    "no date column": lambda source: source.files.update({REGIONAL: b"<html>Rate limited</html>"}),
    "fields": lambda source: source.files.update({REGIONAL: source.files[REGIONAL][:-12]}),
    "truncated": lambda source: source.files.update(files(40)),
}


@pytest.mark.parametrize("said", BREAKAGES)
def test_a_bad_pull_never_replaces_good_data(make_service, source, said):
    service = make_service()
    good = service.finish(REFRESH)["result"]["version"]
    source.files = files(61)
    BREAKAGES[said](source)
    assert said in service.finish(REFRESH)["error"]["cause"]
    job = service.finish(region="Lazio")
    assert (job["data"]["version"], job["result"]["warnings"][0]["code"]) == (good, "stale_data")
    source.files = files(60)
    assert service.finish(REFRESH)["status"] == "succeeded"
    assert service.finish(region="Lazio")["result"]["warnings"] == []


def test_withdrawn_days_can_be_accepted_on_purpose(service, source):
    service.finish(REFRESH)
    source.files = files(40)
    assert service.finish(f"{REFRESH}?accept_shorter=true")["result"]["changed"]


@pytest.mark.parametrize("folder", [False, True])
def test_with_no_data_and_no_source_the_job_fails_and_the_demo_is_only_offered(make_service, tmp_path, folder):
    address = str(tmp_path / "hunter2") if folder else f"http://user:hunter2@127.0.0.1:{free_port()}"
    job = make_service(dpc_source=address).finish(region="Lazio")
    assert (job["status"], job["result"], job["error"]["code"]) == ("failed", None, "source_unavailable")
    assert "demo" in job["error"]["remedy"]
    assert "hunter2" not in str(job)


def test_each_change_is_a_version_and_results_keep_theirs(service):
    created = service.put("/datasets/flu?population=90000", content=counts_csv(40))
    assert (created.status_code, created.json()["regions"][0]["population"]) == (201, 90_000)
    job = service.finish(dataset="flu")
    queued = service.submit(dataset="flu")
    assert (
        len(service.put("/datasets/flu?population=90000", content=counts_csv(40).encode("utf-16")).json()["versions"])
        == 1
    )
    changed = service.put("/datasets/flu", content=counts_csv(45))
    assert (changed.status_code, len(changed.json()["versions"])) == (200, 2)
    service.work()
    assert service.json(queued)["result"] == job["result"]
    assert [
        len(service.json("/datasets/flu/observations", **query)["rows"])
        for query in ({}, {"version": job["data"]["version"]})
    ] == [45, 40]


def test_a_bad_upload_changes_nothing(service):
    good = service.put("/datasets/flu", content=counts_csv()).json()
    assert "Line 42" in problem(service.put("/datasets/flu", content=counts_csv() + "2024-13-01,1,1\n"), 422)["cause"]
    assert problem(service.put("/datasets/flu", files={"file": counts_csv()}), 415)["code"] == "multipart"
    assert problem(service.put("/datasets/dpc", content=counts_csv()), 409)["code"] == "built_in_dataset"
    assert problem(service.post("/datasets/flu/refresh"), 409)["code"] == "no_source"
    assert service.json("/datasets/flu") == good


def test_options_travel_in_the_query(service):
    query = {"columns": ["date:Quando", "new_cases:Nuovi: tutti"], "date_order": "dmy", "region": "Tuscany"}
    service.put("/datasets/mine", params=query, content="Quando;Nuovi: tutti\n01/02/2024;5\n03/02/2024;6\n")
    rows = service.json("/datasets/mine/observations", region="toscana", series="new_cases")["rows"]
    assert rows == [{"date": "2024-02-01", "new_cases": 5}, {"date": "2024-02-03", "new_cases": 6}]


def test_weekly_counts_are_forecast(service):
    weeks = "".join(f"2024-W{week:02},{round(300 * 1.15**week)}\n" for week in range(1, 13))
    service.put("/datasets/flu", content=f"week,new_cases\n{weeks}")
    job = service.finish(dataset="flu")
    (first, *_) = service.json(f"/calibrations/{job['id']}/forecast", period="week", quantile=0.5)["rows"]
    assert (first["date"], first["value"]) == ("2024-03-31", pytest.approx(300 * 1.15**13, rel=0.08))
    assert job["result"]["warnings"] == []


def test_deletion_waits_for_jobs_and_schedules(service):
    service.put("/datasets/flu", content=counts_csv())
    dependants = [
        service.submit(dataset="flu"),
        service.post("/schedules", json={"cron": "0 0 * * *", "dataset": "flu"}).headers["Location"],
    ]
    for address in dependants:
        assert problem(service.delete("/datasets/flu"), 409)["code"] == "dataset_in_use"
        service.delete(address)
    assert service.delete("/datasets/flu").status_code == 204
    problem(service.get("/datasets/flu/observations"), 404)
    assert [each["name"] for each in service.json("/datasets")["items"] if each["version"]] == ["demo"]


def test_a_covariate_is_served_beyond_the_last_report_and_is_not_forecast(service):
    rows = [f"2024-03-{day:02},{40 + day if day <= 25 else ''},{day % 7 - 3.5}" for day in range(1, 31)]
    content = "\n".join(["date,new_cases,anomaly", *rows])
    assert service.put("/datasets/mine?kinds=anomaly:covariate", content=content).json()["end"] == "2024-03-25"
    last = service.json("/datasets/mine/observations")["rows"][-1]
    assert (last["date"], last["anomaly"], last["new_cases"]) == ("2024-03-30", -1.5, None)
    forecast = service.json(f"/calibrations/{service.finish(dataset='mine')['id']}/forecast")["rows"]
    assert {row["series"] for row in forecast} == {"new_cases", "cases"} and forecast[0]["date"] == "2024-03-26"
