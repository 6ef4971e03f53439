"""Sources other than dpc, and the puller's manners."""

import csv
import re
import ssl
import subprocess
import time
from collections import Counter
from datetime import date, timedelta

import pytest

from epifit.data.regions import territory
from epifit.support.errors import InputError
from service.settings import load_settings
from service.sources.populations import PROVINCES
from tests.support.following import check_round, pull, run, schedule, weeks
from tests.support.inprocess import counts_csv, problem
from tests.support.source import Source


def test_the_built_in_sources_have_their_series_codes_and_populations(following, source, shared):
    source.files |= {path.name: path.read_bytes() for path in (shared / "sources").iterdir()}
    service = following(
        '[us-flu]\nfiles = ["URL/target-hospital-admissions.csv"]\n'
        '[europe-ili]\nfiles = ["URL/latest-ILI_incidence.csv"]\n'
        '[italy-ili]\nfiles = ["URL/italia-ILI-2023-2024.csv", "URL/italia-ILI-2024-2025.csv"]\nregion = "Italia"\n'
        'columns = { ili = "incidenza", new_cases = "" }\nkinds = { ili = "rate" }\nweeks = "iso"',
        dpc_source=str(shared / "dpc"),
    )
    for name, region, series in (
        ("us-flu", "39", "admissions"),
        ("europe-ili", "IT", "ili"),
        ("dpc-provinces", "Bergamo", "cases"),
        ("italy-ili", None, "ili"),
    ):
        job = service.finish(dataset=name, region=region)
        assert series in job["data"]["kinds"] and job["status"] == "succeeded", job
        detail = service.json(f"/datasets/{name}")
        assert all(each["population"] and (each["code"] or not region) for each in detail["regions"])
        assert detail["credit"] or not region
    assert detail["regions"][0]["start"] < "2024" < "2025" < detail["end"]
    run(service, schedule(service, "europe-ili"))
    reply, end = (
        service.get("/forecasts/latest?dataset=europe-ili&hub=respicast"),
        date.fromisoformat(service.json("/datasets/europe-ili")["end"]),
    )
    rows = check_round(reply, "origin_date", end + timedelta(days=10), range(1, 5), 10)
    ends = {each["code"]: date.fromisoformat(each["end"]) for each in service.json("/datasets/europe-ili")["regions"]}
    late = {code for code, last in ends.items() if last == end - timedelta(weeks=1)}
    assert late and late <= {row["location"] for row in rows}
    assert "AT" in reply.headers["Epifit-Missing"].split(",") and "AT" not in {row["location"] for row in rows}


def test_the_provinces_add_up_to_their_regions(shared):
    with (shared / "dpc/dati-province/dpc-covid19-ita-province.csv").open() as file:
        regions = {row["codice_provincia"]: row["denominazione_regione"] for row in csv.DictReader(file)}
    totals = Counter()
    for code, people in PROVINCES.items():
        totals[regions[code]] += people
    for name, people in totals.items():
        assert people == pytest.approx(territory(name).population, rel=0.02), name


@pytest.mark.parametrize(
    ("toml", "key"),
    [
        ("[a]\nfile = []", "a.file"), ("[a]", "a.files"), ("[a", "EPIFIT_SOURCES"), ("[dpc]", "dpc"),
        ('[a]\nfiles = ["ftp://x"]', "a.files.0"), ('[a]\nfiles = [{ url = "x", weeks = "us" }]', "a.files.0.weeks"),
    ],
)  # fmt: skip
def test_a_mistake_in_the_list_stops_the_start_with_its_key(toml, key, tmp_path, monkeypatch):
    (tmp_path / "sources.toml").write_text(toml)
    monkeypatch.setenv("EPIFIT_SOURCES", str(tmp_path / "sources.toml"))
    with pytest.raises(InputError) as caught:
        load_settings()
    assert caught.value.field.endswith(key)


def test_an_upload_takes_a_name_that_was_never_pulled_and_no_other(following, source):
    service, source.files["live.csv"] = following(), weeks(9)
    assert service.put("/datasets/us-flu", content=counts_csv()).status_code == 201
    assert service.json("/datasets/us-flu")["kind"] == "upload"
    pull(service)
    problem(service.put("/datasets/live", content=counts_csv()), 409)


def test_retry_after_is_obeyed(following, source):
    service, source.files["live.csv"] = following(source_attempts=2), weeks(9)
    source.faults, source.retry_after, begun = [429], "1", time.monotonic()
    assert pull(service)["status"] == "succeeded" and time.monotonic() - begun >= 1
    source.faults, source.retry_after = [503], "3600"
    assert "asked to wait 3,600 s" in pull(service)["error"]["cause"]


@pytest.mark.parametrize(
    ("name", "value", "scheme"),
    [("ALL_PROXY", "gopher://127.0.0.1:9", "http"), ("SSL_CERT_FILE", "absent.pem", "https")],
)
def test_a_bad_environment_is_named(following, source, monkeypatch, name, value, scheme):
    for each in ("no_proxy", "http_proxy", "https_proxy", "all_proxy"):
        monkeypatch.delenv(each, False)
        monkeypatch.delenv(each.upper(), False)
    monkeypatch.setenv(name, value)
    service = following(f'[live]\nfiles = ["{source.url.replace("http", scheme)}/live.csv"]')
    assert name in pull(service)["error"]["cause"]


@pytest.fixture
def secure(tmp_path):
    """A source over HTTPS, whose certificate nobody has signed."""
    key, server = tmp_path / "key.pem", Source()
    server.certificate = tmp_path / "certificate.pem"
    subject = ["-subj", "/CN=x", "-addext", "subjectAltName=IP:127.0.0.1"]
    command = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", *subject]
    subprocess.run([*command, "-keyout", key, "-out", server.certificate], check=True, capture_output=True)
    (context := ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)).load_cert_chain(server.certificate, key)
    server._server.socket = context.wrap_socket(server._server.socket, server_side=True)
    server.url = server.url.replace("http", "https")
    server.files["live.csv"] = weeks(9)
    with server:
        yield server


@pytest.mark.parametrize("redirected", [False, True])
def test_a_certificate_is_refused_by_name_unless_it_is_trusted(following, source, secure, monkeypatch, redirected):
    source.moved_to = secure.url
    service = following(f'[live]\nfiles = ["{(source if redirected else secure).url}/live.csv"]')
    assert re.search("certificate .* not accepted: self.signed", pull(service)["error"]["cause"])
    monkeypatch.setenv("SSL_CERT_FILE", str(secure.certificate))
    assert pull(service)["status"] == "succeeded"


def test_a_large_run_is_batched_and_each_job_reads_as_a_single_one(service):
    service.put("/datasets/many", content=weeks(20, [f"r{k:03}" for k in range(205)])).raise_for_status()
    nightly = schedule(service, "many")
    service.post(f"{nightly}/run")
    assert service.step() and service.step()
    single = service.submit(dataset="many", region="r001")
    assert service.step() and service.json(single)["status"] == "succeeded"
    assert sum(iter(service.step, False)) < 100
    last = service.json(nightly)["last_run"]
    assert (
        last["counts"] == {"succeeded": 205}
        and not service.json(f"{nightly}/runs", brief=True)["items"][0]["calibrations"]
    )
    batched = f"/calibrations/{last['calibrations'][1]['id']}"
    for table in ("forecast", "forecast?period=day", "forecast?period=month", "trajectory"):
        assert service.json(f"{batched}/{table}") == service.json(f"{single}/{table}")
    assert service.json(batched)["result"] == service.json(single)["result"]
    page = service.json("/forecasts/latest", dataset="many", limit=200)
    assert page["forecasts"][2]["indicators"].keys() == service.json(single)["result"]["indicators"].keys()
    assert (
        len(page["forecasts"]) == 200
        and len(service.json("/forecasts/latest", dataset="many", cursor=page["next_cursor"])["forecasts"]) == 5
    )
