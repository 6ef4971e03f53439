"""What every route shares: methods, conditions, parameters, bodies, streams and bounds."""

import csv
import json
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from service.catalogue import routes as catalogue
from service.problems import ServiceError
from service.web import tables
from service.web.heavy import Heavy
from tests.support import eventually
from tests.support.inprocess import counts_csv, problem

SIMULATION = {"model": "sir", "population": 1000, "days": 9, "initial": {"I": 1}, "parameters": {"beta": 1, "gamma": 1}}


@pytest.fixture
def service(make_service):
    return make_service(cors_origins="https://page.example")


@pytest.mark.parametrize(
    "path", ["/", "/health/live", "/models", "/datasets/demo/observations", "/static/app.js", "/x"]
)
def test_head_is_get_without_the_body(service, path):
    head, get = service.head(path), service.get(path)
    assert (head.status_code, head.headers.get("ETag"), head.content) == (get.status_code, get.headers.get("ETag"), b"")


def test_a_304_keeps_vary(service):
    first = service.get("/models")
    again = service.get("/models", headers={"If-None-Match": first.headers["ETag"]})
    assert (again.status_code, "Accept-Encoding" in again.headers["Vary"]) == (304, True)


def test_cors_takes_and_shows_our_headers(service):
    asked = {"Access-Control-Request-Method": "PUT", "Access-Control-Request-Headers": "x-request-id,if-match"}
    page = {"Origin": "https://page.example"}
    assert service.options("/datasets/x", headers=page | asked).status_code == 200
    shown = service.get("/models", headers=page).headers["Access-Control-Expose-Headers"]
    assert {"Preference-Applied", "Content-Disposition"} <= set(shown.split(", "))


def test_a_write_honours_its_conditions(make_service, database_url):
    service = make_service(database_url=database_url)

    def put(days, **headers):
        return service.put("/datasets/flu", content=counts_csv(days), headers=headers)

    problem(put(30, **{"If-Match": "*"}), 412)
    problem(service.get("/datasets/flu"), 404)
    assert [put(days, **{"If-None-Match": "*"}).status_code for days in (30, 31)] == [201, 412]
    seen = {"If-Match": service.get("/datasets/flu").headers["ETag"]}
    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(lambda days: put(days, **seen).status_code, (32, 33))) == [200, 412]
    problem(service.delete("/datasets/flu", headers=seen), 412)
    assert len(service.json("/datasets/flu")["versions"]) == 2


@pytest.mark.parametrize(
    ("method", "address", "remedy"),
    [
        ("PUT", "/datasets/flu?flavour=red", "Choose from"),
        ("DELETE", "/datasets/flu?verison=1", "version"),
        ("DELETE", "/datasets/flu?version=", "Correct"),
        ("DELETE", "/datasets/flu?version=a&version=b", "one value"),
        ("DELETE", "/jobs/1?all=true", "Leave it out"),
        ("GET", "/forecasts/latest?regoin=Lazio", "region"),
        ("GET", "/forecasts/latest?Quantiles=0.5", "quantile"),
        ("POST", "/datasets/dpc/refresh?acceptShorter=true", "accept_shorter"),
    ],
)
def test_a_parameter_that_could_mislead_is_refused(service, method, address, remedy):
    held = service.put("/datasets/flu", content=counts_csv()).json()
    assert remedy in problem(service.request(method, address, content=counts_csv(9) * (method == "PUT")), 422)["remedy"]
    assert service.json("/datasets/flu") == held


def test_other_parameters_are_ignored(service):
    assert service.get("/forecasts/latest?_=17&from=now-6h&to=now&orgId=1&utm_source=x").status_code == 200


@pytest.mark.parametrize("value", ['"\\ud800"', str(10**30), "-" + "9" * 5000, "NaN", "1e999", '{"\\udfff": 1}'])
def test_what_cannot_be_stored_is_refused_on_every_route(service, value):
    template = f'{{"model": "sir", "options": {{"period_days": {value}}}}}'
    for path, operations in service.json("/openapi.json")["paths"].items():
        for method in (name for name, each in operations.items() if "requestBody" in each and "datasets" not in path):
            reply = service.request(method, path.format(id="x", name="x"), content=f'{{"calibrations": [{template}]}}')
            assert problem(reply, 422)["field"] == "calibrations.0.options.period_days"


@pytest.mark.parametrize("piece", [7, 45, 315])
def test_a_streamed_table_is_the_whole_table(service, monkeypatch, piece):
    address = "/datasets/demo/observations"
    whole = [service.get(address, params={"format": format}).text for format in ("json", "csv")]
    monkeypatch.setattr(tables, "_rows_in_a_piece", lambda _: piece)
    replies = [service.get(address, params={"format": format}) for format in ("json", "csv")]
    assert [reply.text for reply in replies] == whole
    assert len(json.loads(whole[0])["rows"]) == len(list(csv.DictReader(whole[1].splitlines()))) == 315
    assert "content-length" not in replies[0].headers
    known = {"If-None-Match": replies[0].headers["ETag"]}
    assert [service.get(f"{address}?format={f}", headers=known).status_code for f in ("json", "csv")] == [304, 200]


def test_heavy_work_is_bounded_and_keeps_no_small_request_waiting(make_service, monkeypatch):
    go, simulate = threading.Event(), catalogue.simulate
    monkeypatch.setattr(catalogue, "simulate", lambda *given: go.wait(30) and simulate(*given))
    with make_service(max_heavy_requests=3) as service, ThreadPoolExecutor(5) as pool:
        sent = [pool.submit(service.post, "/simulations", json=SIMULATION) for _ in range(5)]
        eventually(lambda: sum(each.done() for each in sent) == 2, 10)
        assert [each.result().headers["Retry-After"] for each in sent if each.done()] == ["2", "2"]
        assert service.get("/datasets/demo/observations").status_code == 200
        go.set()
        assert sorted(each.result().status_code for each in sent) == [200, 200, 200, 503, 503]


def test_large_answers_that_await_their_readers_are_bounded_together():
    heavy, large = Heavy(32, most_values=3_000_000), [np.empty(2_000_000)]
    heavy.hold(large)
    heavy.hold([np.empty(1000)])
    with pytest.raises(ServiceError, match="max_run_values"):
        heavy.hold([np.empty(2_000_000)])
    large.clear()
    heavy.hold([np.empty(2_000_000)])


def test_a_long_answer_to_scenarios_is_streamed_whole(make_service, monkeypatch):
    service = make_service()
    address = f"/calibrations/{service.finish(dataset='demo')['id']}/scenarios"
    asked = {"scenarios": [{"name": "Masks", "changes": [{"type": "scale_transmission", "factor": 0.7}]}]}
    whole = service.post(address, json=asked)
    monkeypatch.setattr(tables, "_PIECE_BYTES", 1000)
    monkeypatch.setattr(tables, "_PIECE_CELLS", 50)
    streamed = service.post(address, json=asked)
    assert "content-length" in whole.headers and "content-length" not in streamed.headers
    assert streamed.json() == whole.json() and len(whole.json()["unchanged"]["forecast"]) == 28 * 23
