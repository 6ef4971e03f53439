import io

import pandas as pd
import pytest

from epifit.reporting.bulletin.schemas import Figures
from service.bulletins import drafts, reports, routes
from tests.support.inprocess import problem
from tests.support.seasons import as_csv, squares, winters

BULLETIN = "/datasets/flu/bulletin"
BARE = {"name": "Any", "period": "week", "sketch": {}}


@pytest.fixture
def flu(service):
    service.put("/datasets/flu?disease=flu&credit=Ministry", content=as_csv(winters(years=2))).raise_for_status()
    return service


def test_a_row_is_what_its_calibration_says(flu):
    bulletin = flu.json(BULLETIN, search="SOU")
    (row,) = bulletin["rows"]
    job = flu.finish(**flu.json(f"{BULLETIN}/calibration", region="South")["request"])
    outlook = flu.json(f"/calibrations/{job['id']}/outlook", season=True)
    ahead = flu.json(f"/calibrations/{job['id']}/forecast")["rows"]
    next_week = {each["quantile"]: each["value"] for each in ahead if each["horizon"] == 1}
    assert (row["next_lower"], row["next_upper"]) == (next_week[0.05], next_week[0.95])
    assert (row["rising"], row["peak_date"]) == (outlook["trend"]["1"]["rising"], outlook["season"]["peak"]["date"])
    assert flu.json(f"{BULLETIN}/calibration", region="South")["id"] == job["id"]
    assert "Ministry" in bulletin["credit"]
    chart = flu.get(f"/calibrations/{job['id']}/chart.svg").text
    assert all(text in chart for text in ("South", "Admissions per week", "90% interval", "Ministry"))


def test_a_partial_answer_says_so_and_no_region_is_worked_out_twice(flu, monkeypatch):
    worked, figures_of = [], drafts.figures_of
    monkeypatch.setattr(drafts, "figures_of", lambda request, names: worked.extend(names) or figures_of(request, names))
    monkeypatch.setattr(routes, "_PARTIAL_SECONDS", 0)
    monkeypatch.setattr(routes, "_TURN_SECONDS", 0)
    monkeypatch.setattr("epifit.forecasters.runner._SERIES_AT_ONCE", 1)
    first = flu.json(BULLETIN, partial=True)
    assert (first["pending"], first["summary"][0][:23]) == (2, "Only 1 of the 3 regions")
    drafts._current.cache_clear()  # as in another process
    rows = flu.json(BULLETIN, sort="name", order="ascending", offset=1)["rows"]
    assert [row["name"] for row in rows] == ["North", "South"]
    assert worked == ["East", "South", "North"]

    flu.put("/datasets/flu?append=true", content="date,region,admissions\n2025-11-29,North,9000").raise_for_status()
    table = pd.read_csv(io.StringIO(flu.get(BULLETIN, params={"format": "csv"}).text))
    assert (table.region[0], table.observed[0], table.unusual[0]) == ("North", 9000, True)
    assert problem(flu.get(BULLETIN, params={"series": "deaths"}), 422)["field"] == "series"


def test_outlines_are_kept_until_they_or_their_dataset_go(flu):
    address, content = "/datasets/flu/outlines", squares(["north", "South", "Nowhere"])
    assert flu.json("/datasets/flu/map")["shapes"] == []
    read = flu.put(f"{address}?credit=Survey", content=content).json()
    assert (read["matched"], read["without_outline"], read["unused_features"]) == (2, ["East"], 1)
    problem(flu.put(address, content=squares(["Nowhere"])), 422)
    assert flu.get(address).text == content
    drawn = flu.json("/datasets/flu/map")
    assert drawn["notes"] == ["With no outline: East.", "Outlines: Survey."]
    for legend in drawn["legends"].values():
        assert len({each["mark"] for each in legend["classes"]}) == len(legend["classes"])
    assert flu.delete("/datasets/flu").status_code == 204
    flu.put("/datasets/flu", content=as_csv(winters(years=1))).raise_for_status()
    problem(flu.get(address), 404)


def test_ends_that_select_the_same_data_share_their_figures_and_the_past_evicts_no_current_ones(flu, monkeypatch):
    worked = []
    monkeypatch.setattr(
        drafts, "figures_of", lambda _, names: worked.extend(names) or [Figures(region=name, **BARE) for name in names]
    )
    flu.json(BULLETIN)
    for year in range(2030, 2040):
        flu.json(BULLETIN, end=f"{year}-01-01")
    assert len(worked) == 3
    for day in range(1, 8):
        flu.json(BULLETIN, end=f"2025-03-0{day}")
    assert len(worked) == 6
    for month in range(1, 11):
        flu.json(BULLETIN, end=f"2025-{month:02}-15")
    worked.clear()
    flu.json(BULLETIN)
    drafts._current.cache_clear()
    flu.json(BULLETIN)
    assert worked == []


def test_a_report_is_drawn_once_until_something_in_it_changes(flu, monkeypatch):
    address, drawn = "/datasets/flu/report.html", []
    monkeypatch.setattr(reports, "report", lambda *_: drawn.append(1) or b"A report")
    reports._drawn.clear()
    held = {"If-None-Match": flu.get(address).headers["ETag"]}
    assert flu.get(address).content == b"A report" and len(drawn) == 1
    reports._drawn.clear()
    assert flu.get(address, headers=held).status_code == 304 and len(drawn) == 1
    for change in (
        lambda: flu.put("/datasets/flu/outlines", content=squares(["North"])),
        lambda: flu.patch("/datasets/flu", json={"credit": "Institute"}),
        lambda: flu.put("/datasets/flu?append=true", content="date,region,admissions\n2025-11-29,North,9000"),
    ):
        change().raise_for_status()
        reply = flu.get(address, headers=held)
        assert reply.status_code == 200
        held = {"If-None-Match": reply.headers["ETag"]}
    assert len(drawn) == 4


def test_a_nul_in_a_propertys_name_is_padding(flu):
    assert flu.put("/datasets/flu/outlines", content=squares(["North"], "NAME\0\0")).json()["property"] == "NAME"
    assert [shape["region"] for shape in flu.json("/datasets/flu/map")["shapes"]] == ["North"]


def test_after_new_data_a_worker_prepares_it(flu, monkeypatch):
    flu.prepares_bulletins = True
    for years in (2, 3):
        flu.put("/datasets/flu", content=as_csv(winters(years=years))).raise_for_status()
        flu.work()
        drafts._current.cache_clear()  # as in another process
        with monkeypatch.context() as patched:
            patched.delattr(drafts, "figures_of")
            assert len(flu.json(BULLETIN)["rows"]) == 3
    assert flu.json("/jobs")["items"] == flu.json("/jobs", kind="bulletin")["items"] == []
