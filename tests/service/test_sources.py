"""Sources other than dpc, the puller's manners, the live record and the hubs' files."""

import csv
import io
import re
import ssl
import subprocess
import time
from collections import Counter
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest

from epifit.data.regions import territory
from epifit.errors import InputError
from epifit.forecasting.quantiles import LEVELS
from service.datasets import refresh
from service.settings import load_settings
from service.sources.populations import PROVINCES
from tests.support.inprocess import counts_csv, problem
from tests.support.source import Source
from workers.tick import tidy

LAST = date(2025, 1, 4)


def weeks(count, regions="ab", last=LAST, more=0):
    rows = (
        f"{last - timedelta(weeks=count - 1 - k)},{region},0{n},{100 + 3 * k + n + more}"
        for k in range(count)
        for n, region in enumerate(regions)
    )
    return "\n".join(["week_ending,region,code,admissions", *rows, ""]).encode()


@pytest.fixture
def following(make_service, source, tmp_path):
    def make(toml='[live]\nfiles = ["URL/live.csv"]\ncredit = "Us"', **settings):
        (path := tmp_path / "sources.toml").write_text(
            toml.replace("URL", source.url)
            + "".join(f'\n[{name}]\nfiles = ["absent.csv"]' for name in ("us-flu", "europe-ili") if name not in toml)
        )
        return make_service(sources=path, **settings)

    return make


def pull(service, name="live"):
    return service.finish(f"/datasets/{name}/refresh")


def on(monkeypatch, day):
    monkeypatch.setattr(refresh, "now", lambda: datetime(day.year, day.month, day.day, tzinfo=UTC))


def run(service, schedule):
    service.post(f"{schedule}/run").raise_for_status()
    service.work()


def check_round(reply, column, day, horizons, lag):
    """The hubs' published rules for a quantile file. Returns its rows."""
    rows = list(csv.DictReader(io.StringIO(reply.raise_for_status().text)))
    assert f'"{day}-epifit-auto.csv"' in reply.headers["Content-Disposition"]
    assert set(rows[0]) == {
        column,
        "target",
        "horizon",
        "target_end_date",
        "location",
        "output_type",
        "output_type_id",
        "value",
    }
    groups = {}
    for row in rows:
        assert row[column] == str(day) and row["output_type"] == "quantile"
        assert row["target_end_date"] == str(day + timedelta(days=7 * int(row["horizon"]) - lag))
        groups.setdefault((row["location"], int(row["horizon"])), {})[float(row["output_type_id"])] = float(
            row["value"]
        )
    assert {horizon for _, horizon in groups} == set(horizons) and len(rows) == 23 * len(groups)
    for values in groups.values():
        assert tuple(values) == LEVELS and (np.diff([0, *values.values()]) >= 0).all()
    return rows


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
    run(service, service.post("/schedules", json={"cron": "0 3 * * *", "dataset": "europe-ili"}).headers["Location"])
    reply, end = (
        service.get("/forecasts/latest?dataset=europe-ili&hub=respicast"),
        date.fromisoformat(service.json("/datasets/europe-ili")["end"]),
    )
    rows = check_round(reply, "origin_date", end + timedelta(days=10), range(1, 5), 10)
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


def test_each_pull_is_a_revision_and_a_shorter_one_replaces_nothing(following, source, monkeypatch):
    service, source.files["live.csv"] = following(), weeks(9)
    pull(service)
    on(monkeypatch, LAST + timedelta(days=11))
    source.files["live.csv"] = weeks(10, last=LAST + timedelta(days=7), more=5).rsplit(b"\n", 2)[0]
    assert pull(service)["result"]["changed"] and not pull(service)["result"]["changed"]
    assert "ends_early" in {note["code"] for note in service.json("/datasets/live")["notes"]}
    then, now = (
        service.json("/datasets/live/observations", region="a", **as_of)["rows"] for as_of in ({"as_of": str(LAST)}, {})
    )
    assert (len(then), then[0]["admissions"], len(now), now[0]["admissions"]) == (9, 100, 10, 105)
    for cut in (weeks(9), weeks(10, "a", LAST + timedelta(days=7)), b"<html>"):
        source.files["live.csv"] = cut
        assert pull(service)["error"]["code"] == "source_broken"
    assert service.json("/datasets/live/observations", region="a")["rows"] == now


def test_retry_after_is_obeyed(following, source):
    service, source.files["live.csv"] = following(source_attempts=2), weeks(9)
    source.faults, source.retry_after, begun = [429], "1", time.monotonic()
    assert pull(service)["status"] == "succeeded" and time.monotonic() - begun >= 1
    source.faults, source.retry_after = [503], "3600"
    assert "asked to wait 3,600 s" in pull(service)["error"]["cause"]


@pytest.mark.parametrize(
    ("name", "value", "scheme"),
    [("ALL_PROXY", "socks5://127.0.0.1:9", "http"), ("SSL_CERT_FILE", "absent.pem", "https")],
)
def test_a_bad_environment_is_named(following, source, monkeypatch, name, value, scheme):
    for each in ("no_proxy", "http_proxy", "https_proxy", "all_proxy"):
        monkeypatch.delenv(each, False)
        monkeypatch.delenv(each.upper(), False)
    monkeypatch.setenv(name, value)
    service = following(f'[live]\nfiles = ["{source.url.replace("http", scheme)}/live.csv"]')
    assert name in pull(service)["error"]["cause"]


def test_a_bad_certificate_is_named(following, tmp_path):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    command = [
        "openssl",
        "req",
        "-x509",
        "-newkey",
        "rsa:2048",
        "-nodes",
        "-subj",
        "/CN=x",
        "-keyout",
        key,
        "-out",
        certificate,
    ]
    subprocess.run(command, check=True, capture_output=True)
    (context := ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)).load_cert_chain(certificate, key)
    server = Source()
    server._server.socket = context.wrap_socket(server._server.socket, server_side=True)
    with server:
        service = following(f'[live]\nfiles = ["{server.url.replace("http", "https")}/live.csv"]')
        assert re.search("certificate .* not accepted: self.signed", pull(service)["error"]["cause"])


def test_a_forecast_of_what_had_been_published_does_not_count(following, source, monkeypatch):
    service, source.files["live.csv"] = following(), weeks(12)
    schedule = service.post("/schedules", json={"cron": "0 3 * * *", "dataset": "live"}).headers["Location"]
    service.post(f"{schedule}/run")
    service.step()  # its fits wait, and meanwhile the next week comes out
    for count in (1, 2):
        source.files["live.csv"] = weeks(12 + count, last=LAST + timedelta(weeks=count))
        on(monkeypatch, LAST + timedelta(weeks=count, days=3))
        pull(service)
    assert {row["horizon"] for row in service.json("/record/scores", dataset="live")["rows"]} == {2, None}
    late = service.get("/forecasts/latest?dataset=live&hub=flusight")
    assert "No region has a forecast" in problem(late, 404)["cause"]


def test_a_large_run_is_batched_and_each_job_reads_as_a_single_one(service):
    service.put("/datasets/many", content=weeks(20, [f"r{k:03}" for k in range(205)])).raise_for_status()
    schedule = service.post("/schedules", json={"cron": "0 3 * * *", "dataset": "many"}).headers["Location"]
    service.post(f"{schedule}/run")
    assert service.step() and service.step()
    single = service.submit(dataset="many", region="r001")
    assert service.step() and service.json(single)["status"] == "succeeded"
    assert sum(iter(service.step, False)) < 100
    last = service.json(schedule)["last_run"]
    assert (
        last["counts"] == {"succeeded": 205}
        and not service.json(f"{schedule}/runs", brief=True)["items"][0]["calibrations"]
    )
    batched = f"/calibrations/{last['calibrations'][1]['id']}"
    for table in ("forecast", "forecast?period=day", "forecast?period=month", "trajectory"):
        assert service.json(f"{batched}/{table}") == service.json(f"{single}/{table}")
    assert service.json(batched)["result"] == service.json(single)["result"]
    page = service.json("/forecasts/latest", dataset="many", limit=200)
    assert (
        len(page["forecasts"]) == 200
        and len(service.json("/forecasts/latest", dataset="many", cursor=page["next_cursor"])["forecasts"]) == 5
    )


def test_a_replayed_season_ends_with_the_record_of_its_backtest(following, source, shared, monkeypatch):
    with (shared / "forecast-sets/flusight/reports.csv").open() as file:
        reports = [row for row in csv.DictReader(file) if row["region"] in ("Ohio", "Texas", "Maine", "Utah")]
    service = following('[us-flu]\nfiles = ["URL/flu.csv"]')
    schedule = service.post("/schedules", json={"cron": "0 3 * * *", "dataset": "us-flu", "keep_runs": 1}).headers[
        "Location"
    ]
    codes, origins = {"Ohio": "39", "Texas": "48", "Maine": "23", "Utah": "49"}, []
    for as_of in sorted({row["as_of"] for row in reports if "2023-10-10" < row["as_of"] < "2024-05-01"}):
        known = {(row["date"], row["region"]): row["admissions"] for row in reports if row["as_of"] <= as_of}
        lines = (f"{day},{codes[region]},{region},{value}" for (day, region), value in known.items())
        source.files["flu.csv"] = "\n".join(["date,location,location_name,value", *lines]).encode()
        on(monkeypatch, date.fromisoformat(as_of))
        run(service, schedule)
        tidy(service.engine, service.settings)
        origins.append(date.fromisoformat(service.json("/datasets/us-flu")["end"]))
        reply = service.get("/forecasts/latest?dataset=us-flu&format=hubverse&hub=flusight")
        rows = check_round(reply, "reference_date", origins[-1] + timedelta(days=7), range(4), 0)
        assert {row["location"] for row in rows} == set(codes.values()) and all(row["value"].isdigit() for row in rows)
    assert len(set(origins)) > 25 and len(service.json("/calibrations")["items"]) == 4
    live = service.json("/record/scores", dataset="us-flu")["rows"]
    backtest = service.finish(
        "/backtests", dataset="us-flu", regions="all", start=str(origins[0]), end=str(origins[-1] - timedelta(days=7))
    )
    assert live == [pytest.approx(row) for row in backtest["result"]["scores"]]
    assert 'epifit_recent_coverage_90{dataset="us-flu",model="auto"}' in service.get("/metrics").text
    past = service.json("/record/forecasts", dataset="us-flu", region="39", quantile=0.5)["rows"]
    assert (
        past[0]["scored"]
        and past[0]["observed"] == float(known[past[0]["date"], "Ohio"])
        and past[-1]["observed"] is None
    )
