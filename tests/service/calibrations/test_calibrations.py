import csv
import io
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import pytest

from epifit.forecasts.quantiles import QUANTILE_LEVELS
from service.jobs.schemas import CalibrationJob
from tests.support import eventually
from tests.support.inprocess import ENDLESS, QUICK, counts_csv, problem


def test_a_region_alone_is_a_whole_request(service):
    address = service.submit(region="lombardy")
    assert service.json(address)["status"] == "queued"
    assert problem(service.get(f"{address}/forecast"), 409)["code"] == "not_finished"
    service.work()
    job = CalibrationJob(**service.json(address))
    assert (job.status, job.progress.fraction, job.request.model, job.data.region) == (
        "succeeded",
        1,
        "auto",
        "Lombardia",
    )
    assert (job.request.data_version, job.request.population, job.data.days) == (job.data.version, 10_027_602, 60)
    rows = service.json(f"{address}/forecast", period="week", series="new_cases")["rows"]
    assert [row["quantile"] for row in rows] == list(QUANTILE_LEVELS) * 4
    assert (rows[0]["date"], rows[-1]["date"], rows[-1]["horizon"]) == ("2022-03-08", "2022-03-29", 4)


def test_a_stored_request_gives_the_same_numbers_again(service):
    first = service.finish(dataset="demo", model="gseir", holdout_days=3, seed=5)
    assert service.finish(**first["request"])["result"] == first["result"]


def test_tables_have_the_same_columns_as_json_and_csv(service):
    address = f"/calibrations/{service.finish(**QUICK, holdout_days=2)['id']}"
    for table in ("trajectory", "forecast"):
        rows = service.json(f"{address}/{table}")["rows"]
        written = list(csv.DictReader(io.StringIO(service.get(f"{address}/{table}?format=csv").text)))
        assert written == [{name: "" if value is None else str(value) for name, value in row.items()} for row in rows]
    rows = service.json(f"{address}/trajectory")["rows"]
    assert {"date", "S", "I", "active", "new_cases", "observed_active", "beta", "rt"} <= rows[0].keys()
    assert [row["observed_active"] is None for row in rows] == [False] * 30 + [True] * 26
    lines = service.get(f"{address}/forecast?format=hubverse&quantile=0.5&series=new_deaths").text.splitlines()
    assert lines[0] == "origin_date,target,horizon,location,target_end_date,output_type,output_type_id,value"
    assert lines[1].startswith("2024-11-08,new_deaths,1,Synthetic region,2024-11-15,quantile,0.5,")
    assert problem(service.get(f"{address}/forecast?series=tests"), 422)["field"] == "series"


def test_the_demo_is_labelled_wherever_it_appears(service):
    job = service.finish(**QUICK)
    address = f"/calibrations/{job['id']}"
    assert job["data"]["synthetic"]
    assert job["result"]["warnings"][0]["code"] == "synthetic_data"
    for table in (f"{address}/forecast", f"{address}/trajectory", "/datasets/demo/observations", "/datasets/demo"):
        assert service.json(table)["synthetic"] is True
    assert service.json("/forecasts/latest", dataset="demo")["synthetic"] is True
    assert "synthetic" in service.get(f"{address}/forecast?format=csv").headers["Content-Disposition"]
    assert "SYNTHETIC" in service.get(f"{address}/chart.svg").text


@pytest.mark.parametrize(
    ("body", "field", "said"),
    [
        ({"region": "Lombardie"}, "region", "Did you mean 'Lombardia'?"),
        ({}, "region", "Lazio"),
        ({"region": "Lazio", "model": "arima"}, "model", "auto"),
        ({"regoin": "Lazio"}, "regoin", "Did you mean 'region'?"),
        ({"region": "Lazio", "end": 20200301}, "end", "year-month-day"),
        ({"region": "Lazio", "start": "2021-01-01", "end": "2020-01-01"}, "start", "Swap"),
        ({"dataset": "demo", "end": "2020-01-01"}, "end", "outside the data"),
        ({"dataset": "dmeo"}, "dataset", "'demo'"),
        ({"dataset": "demo", "data_version": "0"}, "data_version", "versions"),
        (QUICK | {"parameters": {"beta": {"value": 1, "min": 0}}}, "parameters.beta", "either"),
    ],
)
def test_a_bad_request_is_refused_at_once(make_service, body, field, said):
    service = make_service()
    document = problem(service.post("/calibrations", json=body), 422)
    assert document["field"] == field
    assert said in document["detail"]
    assert service.json("/jobs")["items"] == []


@pytest.mark.parametrize("body", [b"{", b"[]", b"\xff", b'{"weights": {"active": NaN}}', b'{"region": "\\ud800"}', b""])
def test_a_body_that_is_not_a_request_is_refused(make_service, body):
    assert problem(make_service().post("/calibrations", content=body), 422)["field"]


def test_what_only_the_data_can_tell_fails_the_job_with_the_same_words(service):
    request = {"region": "Lazio", "model": "seird", "population": 100}
    job = service.finish(**request)
    assert (job["status"], job["error"]["field"]) == ("failed", "population")
    assert job["error"] == problem(service.post("/calibrations", json=request), 422)
    assert problem(service.get(f"/calibrations/{job['id']}/trajectory"), 409)["code"] == "no_result"


def test_an_idempotency_key_gives_one_job_even_in_a_race(service):
    def post(body=QUICK):
        return service.post("/calibrations", json=body, headers={"Idempotency-Key": "nightly-1"})

    with ThreadPoolExecutor(6) as pool:
        assert len({reply.json()["id"] for reply in pool.map(post, [QUICK] * 6)}) == 1
    service.work()
    assert post().json()["status"] == "succeeded"
    assert len(service.json("/calibrations")["items"]) == 1
    assert problem(post(QUICK | {"seed": 1}), 422)["field"] == "Idempotency-Key"


def test_prefer_wait_holds_the_answer_until_the_job_ends_or_time_is_up(service):
    unworked = service.post("/calibrations", json=QUICK, headers={"Prefer": "respond-async, wait=1"})
    assert (unworked.status_code, unworked.json()["status"], unworked.headers["Preference-Applied"]) == (
        202,
        "queued",
        "wait=1",
    )
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(service.post, "/calibrations", json=QUICK, headers={"Prefer": "wait=60"})
        eventually(lambda: service.work() or waiting.done())
    assert waiting.result().json()["result"]["parameters"]["beta"] > 0


@pytest.mark.parametrize("deleting", [False, True])
def test_a_running_job_shows_progress_and_stops_when_told(service, deleting):
    address, worker = service.submit(**ENDLESS), service.work_in_background()
    first = eventually(lambda: service.json(address)["progress"]["fraction"])
    eventually(lambda: service.json(address)["progress"]["fraction"] > first)
    reply = service.delete(address) if deleting else service.post(f"{address}/cancel")
    worker.join(2)
    assert not worker.is_alive()
    if deleting:
        assert (reply.status_code, problem(service.get(address), 404)["code"]) == (204, "not_found")
    else:
        assert reply.json() == service.json(address) == service.post(f"{address}/cancel").json()
        assert (reply.json()["status"], reply.json()["result"]) == ("cancelled", None)


def test_a_finished_job_cannot_be_cancelled(service):
    job = service.finish(**QUICK)
    assert problem(service.post(f"/calibrations/{job['id']}/cancel"), 409)["code"] == "already_finished"
    assert service.json(f"/calibrations/{job['id']}") == job


def test_lists_filter_and_page_without_skipping(service):
    ids = [service.submit(region=region).rpartition("/")[2] for region in ["Lazio", "Veneto"] * 3]
    first = service.json("/calibrations", limit=4)
    service.submit(**QUICK)
    second = service.json("/calibrations", limit=4, cursor=first["next_cursor"])
    assert [job["id"] for job in first["items"] + second["items"]] == ids[::-1]
    assert second["next_cursor"] is None
    assert [
        len(service.json("/calibrations", **query)["items"])
        for query in ({"region": "12"}, {"model": "sird"}, {"status": "failed"})
    ] == [3, 1, 0]


def test_scenarios_run_from_a_stored_fit(service):
    body = {"scenarios": [{"name": "Open", "changes": [{"type": "set_parameter", "name": "beta", "value": 0.5}]}]}
    address = f"/calibrations/{service.finish(dataset='demo', model='adaptive_seird')['id']}"
    answer = service.post(f"{address}/scenarios", json=body).json()
    assert [row["I"] for row in answer["unchanged"]["rows"]] == [
        row["I"] for row in service.json(f"{address}/trajectory")["rows"]
    ]
    assert answer["scenarios"][0]["changes"][0]["value"] == 0.5
    assert answer["scenarios"][0]["comparison"]["cases"] > 0
    assert "fallen to about 0" in answer["unchanged"]["assumptions"][0]
    statistical = service.finish(dataset="demo", model="baseline")["id"]
    assert (
        "seird_piecewise" in problem(service.post(f"/calibrations/{statistical}/scenarios", json=body), 422)["remedy"]
    )


def test_a_regions_name_stays_text_in_charts_and_spreadsheets(service):
    name = "=cmd|'/c calc'!A1;@x <script>$\\frac$"
    service.put("/datasets/mine", content=counts_csv(region=name))
    address = f"/calibrations/{service.finish(dataset='mine')['id']}"
    picture = ElementTree.fromstring(service.get(f"{address}/chart.svg?log=true").content)
    assert any(name in text for text in picture.itertext())
    assert service.get(f"{address}/chart.png").content.startswith(b"\x89PNG")
    for table in (f"{address}/forecast?format=hubverse", "/forecasts/latest?dataset=mine&format=csv"):
        assert "'=cmd|'/c calc'!A1;'@x <script>$\\frac$" in list(csv.reader(io.StringIO(service.get(table).text)))[1]


def test_every_example_in_the_catalogue_is_a_valid_request(make_service, shared):
    service = make_service(dpc_source=str(shared / "dpc"))
    for model in service.json("/models")["items"]:
        assert service.json(f"/models/{model['name']}") == model
        if model["can_fit"]:
            assert service.finish(**model["example"])["status"] == "succeeded"
        else:
            assert (
                len(service.post("/simulations", json=model["example"]).json()["rows"]) == model["example"]["days"] + 1
            )
