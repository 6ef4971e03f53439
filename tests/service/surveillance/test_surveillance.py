import csv
import io
import json

import pytest
from typer.testing import CliRunner

import epifit
from service.cli.app import app
from tests.support.inprocess import problem
from tests.support.weeks import seasonal, steady, week, weekly_csv

REGIONS = {"North": seasonal(310, peak=2).tolist(), "=Flat": [*steady(309), 200]}
START = str(week(300))


@pytest.fixture
def held(make_service):
    service = make_service()
    service.put("/datasets/ill", content=weekly_csv(REGIONS)).raise_for_status()
    return service


@pytest.fixture
def file(tmp_path):
    (path := tmp_path / "ill.csv").write_text(weekly_csv(REGIONS))
    return path


def printed(*arguments):
    return CliRunner().invoke(app, [str(each) for each in arguments], catch_exceptions=False).stdout


@pytest.mark.parametrize(
    ("table", "query"), [("signals", {"start": START, "alpha": 0.05}), ("thresholds", {"end": START})]
)
def test_the_service_the_command_and_the_library_agree(held, file, table, query):
    rows = held.json(f"/datasets/ill/{table}", region="all", **query)["rows"]
    flags = [f"--{name}={value}" for name, value in query.items()]
    assert json.loads(printed(table, file, *flags, "--json"))["rows"] == rows
    frame = getattr(epifit, table)(file, **query)
    assert list(frame.columns) == list(rows[0]) and frame.observed.tolist() == [row["observed"] for row in rows]
    as_csv = held.get(f"/datasets/ill/{table}", params=query | {"format": "csv"}).text
    assert as_csv.split() == printed(table, file, *flags, "--csv").split()
    assert next(csv.DictReader(io.StringIO(as_csv)))["region"] == "'=Flat"


def test_the_command_shows_the_alarms_and_the_levels(file):
    assert f"=Flat new_cases {week(309)} 200" in " ".join(printed("signals", file).split())
    assert "Unusual" in printed("signals", file, "--region", "=Flat")
    assert "no yearly season" in printed("thresholds", file)


@pytest.mark.slow
def test_a_long_table_is_streamed_and_a_longer_one_refused(make_service):
    service = make_service(max_response_rows=4500)
    service.put("/datasets/ill", content=weekly_csv({f"R{number}": steady(7) for number in range(700)}))
    assert problem(service.get("/datasets/ill/signals"), 422)["field"] == "start"
    reply = service.get("/datasets/ill/signals", params={"start": str(week(1))})
    assert "content-length" not in reply.headers and len(reply.json()["rows"]) == 4200


@pytest.mark.parametrize(
    ("query", "field"),
    [
        ("alpha=0", "alpha"),
        ("region=Nort", "region"),
        ("series=deaths", "series"),
        ("start=2020-01-02&end=2020-01-01", "start"),
        ("holidays=Atlantis", "holidays"),
    ],
)
def test_a_bad_question_is_refused_by_name(held, query, field):
    assert problem(held.get(f"/datasets/ill/signals?{query}"), 422)["field"] == field


def test_an_outlook_and_a_chart_take_the_regions_levels(held):
    (levels,) = held.json("/datasets/ill/thresholds", region="North")["rows"]
    north, flat = (f"/calibrations/{held.finish(dataset='ill', region=region)['id']}" for region in REGIONS)
    named, numbered = (held.json(f"{north}/outlook", above=above)["above"] for above in ("medium", levels["medium"]))
    assert named == numbered | {"level": "medium"} and 0 < named["probability"] < 1
    assert "no yearly season" in problem(held.get(f"{flat}/outlook?above=high"), 422)["cause"]
    for address, option, words in ((north, "levels", "Very high"), (flat, "signals", "Unusual")):
        assert words in held.get(f"{address}/chart.svg?{option}=true").text
        assert words not in held.get(f"{address}/chart.svg").text


def test_the_command_draws_levels_and_signals_and_needs_a_chart_for_them(file, tmp_path):
    printed("fit", file, "--region", "North", "--levels", "--signals", "--chart", tmp_path / "north.svg")
    assert all(words in (tmp_path / "north.svg").read_text() for words in ("Very high", "Expected"))
    with pytest.raises(epifit.InputError, match="--chart"):
        printed("fit", file, "--region", "North", "--levels")


def test_a_datasets_own_exclusions_reach_every_level(held):
    def high():
        row = held.json("/datasets/ill/thresholds", region="North")["rows"][0]
        job = held.finish(dataset="ill", region="North")
        assert held.json(f"/calibrations/{job['id']}/outlook", above="high")["above"]["threshold"] == row["high"]
        return row["high"], row["left_out"], " ".join(held.json("/datasets/ill/bulletin")["cautions"])

    usual, nothing, _ = high()
    assert held.patch("/datasets/ill", json={"exclude": ["2017-01-15"]}).json()["exclude"] == ["2017-01-15"]
    held.put("/datasets/ill", content=weekly_csv(REGIONS)).raise_for_status()  # a later file keeps them
    without, left_out, cautions = high()
    assert (nothing, left_out) == (None, "2016/17") and without != usual and "2016/17 (excluded by choice)" in cautions
    assert held.patch("/datasets/ill", json={"credit": "Ministry"}).json()["exclude"] == ["2017-01-15"]
    assert held.patch("/datasets/ill", json={"exclude": None}).json()["exclude"] == []
    assert high()[0] == usual
    assert problem(held.patch("/datasets/ill", json={"exclude": ["last winter"]}), 422)["field"].startswith("exclude")


def test_a_built_in_dataset_takes_exclusions_and_nothing_else(held):
    assert held.patch("/datasets/demo", json={"exclude": "2024-01-15"}).json()["exclude"] == ["2024-01-15"]
    assert held.patch("/datasets/demo", json={"exclude": [], "credit": "Me"}).status_code == 409
    assert held.json("/datasets/demo")["exclude"] == ["2024-01-15"]
