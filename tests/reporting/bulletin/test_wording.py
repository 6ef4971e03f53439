"""A bulletin as a director reads it."""

import re

import pytest
from typer.testing import CliRunner

import epifit
from epifit.reporting.bulletin.cautions import in_plain_words
from epifit.reporting.bulletin.header import header_of
from epifit.reporting.bulletin.legends import legends_of
from epifit.reporting.bulletin.rows import likelihood_of
from epifit.reporting.bulletin.schemas import Figures
from epifit.reporting.bulletin.summary import summary_of
from epifit.support.notices import Notice
from service.cli.app import app
from tests.reporting.bulletin.test_bulletin import rows_of, said, snapshot_of
from tests.support.seasons import as_csv, winters

SCALE = "baseline, low, medium, high and very high"


@pytest.fixture(scope="module")
def frame():
    """In November, with an empty winter in South, and the third week of an outbreak in North and the first in East."""
    frame = winters(regions=["North", "South", "East", "West"], years=6)
    last_weeks = frame.date.drop_duplicates().sort_values()
    frame.loc[(frame.region == "South") & frame.date.between("2020-08-01", "2021-07-31"), "admissions"] //= 50
    frame.loc[(frame.region == "North") & frame.date.isin(last_weeks[-3:]), "admissions"] *= 6
    frame.loc[(frame.region == "East") & frame.date.isin(last_weeks[-1:]), "admissions"] *= 2
    return frame


@pytest.fixture(scope="module")
def snapshot(frame):
    return snapshot_of(frame)


def test_the_summary_opens_with_where_things_are_worst(snapshot):
    assert re.match(r"Things are worst in (East \(.*\) and )?North \(.*very high\.", summary_of(snapshot)[0])


def test_the_epidemic_level_is_called_low_and_the_scale_is_given_in_order(snapshot):
    west = rows_of(snapshot)["West"]
    assert (west.level, west.cells["level"].text) == ("epidemic", "Low")
    assert "and low in 2." in said(snapshot) and SCALE in said(snapshot) and SCALE in header_of(snapshot).key[0]
    assert [each.mark for each in legends_of(snapshot)["level"].classes] == list("BLMHV")


def test_a_new_episode_is_told_from_one_that_goes_on(snapshot):
    rows = rows_of(snapshot)
    assert (rows["North"].cells["signal"].note, rows["East"].cells["signal"].note) == ("since 15 Nov 2025", "new")
    assert "That is new in East." in said(snapshot)


def test_a_warning_stands_beside_its_verdict(snapshot):
    rows = rows_of(snapshot)
    assert "odd seasons left out" in rows["South"].cells["level"].caution and not rows["West"].cells["level"].caution
    (levels,) = (paragraph for paragraph in summary_of(snapshot) if paragraph.startswith("The level is"))
    assert "In South, the levels leave out odd past seasons." in levels
    assert "South: The levels leave out 2020/21 (far below the others)." in header_of(snapshot).cautions


def test_a_peak_comes_with_its_chance(snapshot):
    assert re.search(r"\d+% likely to be still to come", rows_of(snapshot)["West"].cells["peak"].note)
    assert re.search(r"probably means (over )?\d+% likely", said(snapshot))


def test_a_report_has_the_cautions_and_none_of_the_services_words(frame, tmp_path):
    (tmp_path / "flu.csv").write_text(as_csv(frame) + "2025-11-29,New town,4\n")
    table = epifit.report(tmp_path / "flu.csv", tmp_path / "flu.html")
    assert any("`" in warning.message for warning in table.attrs["warnings"])
    text = re.sub(r"<style>.*</style>|<[^>]*>", " ", (tmp_path / "flu.html").read_text(), flags=re.DOTALL)
    assert "odd seasons left out" in text and "A forecast needs" in text
    assert not re.findall(r"(?i)\b(auto|paths?|alarms?|(?:row|line) \d+)\b|[`_]", text)


def test_a_note_on_the_files_rows_is_mentioned_without_them():
    note = Notice(code="week_year_corrected", message="Row 3670 has the week '2020-53'.")
    (caution,) = in_plain_words([note])
    assert "in reading the data" in caution.message and "3670" not in caution.message


def test_a_fall_that_holidays_bring_says_so():
    frame = winters(regions=["Town"], end="2025-12-20", years=6, size=3000)
    frame.loc[frame.date.dt.strftime("%m%d").between("1225", "1231"), "admissions"] //= 3
    frame.loc[frame.date.dt.strftime("%m%d").between("0101", "0107"), "admissions"] //= 2
    (before_christmas,), (in_autumn,) = (rows_of(snapshot_of(frame, end=end)).values() for end in (None, "2025-10-18"))
    assert before_christmas.trend == "falling" and "holidays" in before_christmas.cells["trend"].caution
    assert in_autumn.trend == "rising" and in_autumn.cells["trend"].caution is None


def test_one_regions_level_leads_neither_the_summary_nor_the_maps():
    frame = winters(regions=["Old", "New", "Newer"], end="2025-01-25")
    snapshot = snapshot_of(frame[(frame.region == "Old") | (frame.date > "2024-06-01")], end="2025-01-25")
    assert [each.region for each in snapshot.figures if each.level] == ["Old"]
    assert "where the level is" not in said(snapshot) and list(legends_of(snapshot))[-1] == "level"


def test_only_a_forecast_of_nothing_is_said_to_stay_at_0():
    steady = {"region": "Town", "name": "Town", "period": "week", "observed": 0, "trend": "steady", "trend_chance": 0.9}
    assert likelihood_of(Figures(**steady, next_median=0)) == "90% likely to stay at 0"
    assert likelihood_of(Figures(**steady, next_median=500)) == "90% likely to stay within 10%"


def test_the_command_leaves_out_a_season(tmp_path):
    (tmp_path / "flu.csv").write_text(as_csv(winters(regions=["Town"])))
    command = ["report", str(tmp_path / "flu.csv"), "-o", str(tmp_path / "flu.html"), "--exclude", "2023-01-15"]
    CliRunner().invoke(app, command, catch_exceptions=False)
    assert "2022/23 (excluded by choice)" in (tmp_path / "flu.html").read_text()
