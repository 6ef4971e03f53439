"""Our client reaches every route. `tests/stack/test_clients.py` runs it against real processes."""

import httpx
import numpy as np
import pandas as pd
import pytest

import epifit
from tests.support.following import weeks
from tests.support.forecasters import LastValue
from tests.support.seasons import squares, winters


@pytest.fixture
def called(following, source, monkeypatch):
    """Send each request to a service in this process, and note the route that took it."""
    source.files["live.csv"] = weeks(30)
    service, routes, send = following(), set(), httpx.HTTPTransport.handle_request

    def handle(transport, request):
        if request.url.port:  # of the source
            return send(transport, request)
        reply = service.request(request.method, str(request.url), content=request.content, headers=request.headers)
        service.work()
        routes.add((request.method.lower(), request.url.path))
        return httpx.Response(reply.status_code, content=reply.content, headers=without_encoding(reply.headers))

    monkeypatch.setattr(httpx.HTTPTransport, "handle_request", handle)
    return service, routes


def without_encoding(headers):
    return {name: value for name, value in headers.items() if name != "content-encoding"}


def use_datasets(client):
    frame = winters(years=3)
    client.upload("flu", frame, disease="influenza")
    assert client.change_dataset("flu", credit="Us")["credit"] == client.dataset("flu")["credit"] == "Us"
    assert "flu" in [each["name"] for each in client.datasets()]
    assert (
        client.observations("flu", region="East")["admissions"].sum()
        == frame.query("region == 'East'").admissions.sum()
    )
    assert len(client.signals("flu")) == len(frame) and len(client.thresholds("flu")) == 3
    assert len(client.bulletin("flu")["rows"]) == 3 and client.report("flu", "pdf").startswith(b"%PDF")
    assert b"East" in client.report("flu") and client.bulletin_calibration("flu", "East")["request"]["region"] == "East"
    client.put_outlines("flu", squares(["North", "South", "East"]).encode())
    assert client.outlines("flu") and client.map("flu")
    client.delete_outlines("flu")
    assert client.refresh("live")["status"] == "succeeded"


def use_jobs(client):
    forecast, here = client.forecast_all(dataset="flu"), epifit.forecast(winters(years=3))
    pd.testing.assert_frame_equal(client.quantiles(forecast), here.quantiles(), check_dtype=False)
    fit = client.calibrate(dataset="flu", region="East")
    assert client.outlook(forecast, region="East") == client.outlook(fit)
    pd.testing.assert_frame_equal(client.paths(forecast["id"], region="East"), client.paths(fit["id"]))
    assert len(client.forecast(fit)) == 4 * 23 and "rt" in client.trajectory(fit)
    assert b"<svg" in client.chart(fit) and client.chart(fit, "png").startswith(b"\x89PNG")
    assert client.scenarios(fit, [{"name": "Half", "changes": [{"type": "scale_transmission", "factor": 0.5}]}])
    assert "beta" in client.draws(client.calibrate(dataset="demo", model="sir", draws=100))
    scores = client.backtest(dataset="flu", regions=["East"], step_days=70)
    (backtest,) = client.jobs(kind="backtest")
    assert len(client.scores(backtest)) == len(scores)
    assert [len(list(client.jobs(kind=kind, limit=1))) for kind in ("calibration", "forecast", None)] == [2, 1, 5]
    with pytest.raises(epifit.ServiceProblem, match="already"):
        client.cancel(fit)
    client.delete(fit)


def use_models(client):
    document = client.model("sir")["document"]
    client.put_model("mine", document)
    assert "mine" in [each["name"] for each in client.models()] and client.diseases()
    rows = client.simulate("mine", population=100, days=3, initial={"I": 1}, parameters={"beta": 0, "gamma": 0.1})
    assert len(rows["rows"]) == 4
    client.delete_model("mine")


def use_schedules(client):
    schedule = client.create_schedule("0 3 * * *", dataset="flu")
    assert client.change_schedule(schedule, name="Night")["name"] == client.schedules()[0]["name"] == "Night"
    client.run_schedule(schedule)
    assert next(client.runs(schedule))["counts"] == client.schedule(schedule)["last_run"]["counts"] == {"succeeded": 3}
    assert client.latest(dataset="flu")["region"].nunique() == 3
    assert len(client.record("forecasts", dataset="flu")) and client.record(dataset="flu").empty
    assert list(client.alerts()) == client.channels() == []
    client.delete_schedule(schedule)
    assert client.health("live") and "epifit_" in client.metrics()
    with pytest.raises(epifit.ServiceProblem):  # no worker has been seen
        client.health()
    client.upload("spare", winters(years=1))
    client.delete_dataset("spare")


@pytest.mark.slow
def test_the_client_has_a_method_for_every_route(called):
    service, routes = called
    client = epifit.Client("http://127.0.0.1", attempts=1)
    for use in (use_datasets, use_jobs, use_models, use_schedules):
        use(client)
    paths = service.json("/openapi.json")["paths"]
    unused = [
        (method, path)
        for path, methods in paths.items()
        for method in methods
        if not any(method == used and fits(path, address) for used, address in routes)
    ]
    # Each kind of job has these three under its own address too, and the client reaches them through /jobs.
    own = [("get", "/{id}"), ("delete", "/{id}"), ("post", "/{id}/cancel")]
    aliases = [
        (method, f"/{kind}{rest}") for kind in ("calibrations", "forecasts", "backtests") for method, rest in own
    ]
    assert set(unused) - set(aliases) == set()


def test_the_client_takes_the_values_that_python_has(called):
    client, frame = epifit.Client("http://127.0.0.1", attempts=1), winters("day", years=1)
    uploaded = client.upload("flu", frame, where={"region": ("East", "North")})
    assert [each["name"] for each in uploaded["regions"]] == ["East", "North"]
    for regions in ("East", {"East"}, np.array(["East"])):
        job = client.forecast_all(dataset="flu", regions=regions, end=pd.Timestamp("2025-11-01"), horizon_days=7)
        assert job["request"]["regions"] == ["East"]
    that_week = frame[(frame["region"] == "East") & pd.to_datetime(frame["date"]).between("2025-11-02", "2025-11-08")]
    scores = epifit.score(client.quantiles(job, period="week"), frame)
    assert scores["observed"].tolist() == [that_week["admissions"].sum()]


def test_the_client_says_that_it_cannot_send_a_forecaster():
    with pytest.raises(epifit.InputError, match="cannot be sent to a service"):
        epifit.Client("http://127.0.0.1:9", attempts=1).forecast_all(dataset="flu", model=LastValue())


def test_an_address_with_no_scheme_is_refused_without_another_attempt(monkeypatch):
    pauses = []
    monkeypatch.setattr("time.sleep", pauses.append)
    with pytest.raises(epifit.ServiceProblem, match=r"'https://' protocol\. Check"):
        epifit.Client("127.0.0.1:9").datasets()
    assert pauses == []


def fits(template, address):
    wanted, given = template.split("/"), address.split("/")
    return len(wanted) == len(given) and all(a == b or a.startswith("{") for a, b in zip(wanted, given, strict=True))
