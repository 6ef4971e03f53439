"""The figures of a bulletin, and what its sentences and cells say of them."""

from datetime import date

import pandas as pd
import pytest

from epifit.data.named import NamedData
from epifit.reporting.bulletin.figures import figures_of
from epifit.reporting.bulletin.header import header_of
from epifit.reporting.bulletin.legends import legends_of
from epifit.reporting.bulletin.request import BulletinRequest
from epifit.reporting.bulletin.rows import in_order, row_of
from epifit.reporting.bulletin.schemas import BulletinQuestion
from epifit.reporting.bulletin.snapshot import BulletinSnapshot
from epifit.reporting.bulletin.summary import summary_of
from epifit.reporting.words import unit_of
from epifit.support.limits import DEFAULT_LIMITS
from tests.support.files import read
from tests.support.seasons import as_csv, winters

MONDAY = date(2025, 12, 1)  # after the last week of `winters`


def snapshot_of(frame, clock=MONDAY, **question):
    source = NamedData(name="flu", version="1", data=read(as_csv(frame)))
    request = BulletinRequest(source, BulletinQuestion(**question), DEFAULT_LIMITS)
    return BulletinSnapshot(
        request,
        sorted(figures_of(request, request.regions), key=lambda each: request.regions.index(each.region)),
        clock,
    )


def rows_of(snapshot):
    return {each.region: row_of(snapshot, each) for each in snapshot.figures}


def said(snapshot):
    return " ".join(summary_of(snapshot))


@pytest.mark.parametrize(
    ("period", "end", "trend", "level", "peak"),
    [
        ("week", "2025-10-18", "rising", "baseline", "ahead"),
        ("week", "2025-03-15", "falling", "epidemic", "passed"),
        ("month", "2025-10-31", "rising", "baseline", "ahead"),
    ],
)
def test_it_follows_the_season(period, end, trend, level, peak):
    (row,) = rows_of(snapshot_of(winters(period, ["Town"]), end=end)).values()
    assert (row.trend, row.level, row.peak, row.stale) == (trend, level, peak, False)
    assert row.peak_date.month == 1
    assert (row.next_median > row.observed) == (trend == "rising")


def test_an_earlier_days_bulletin_knows_nothing_that_came_after():
    frame = winters(regions=["Town"])
    assert snapshot_of(frame, end="2025-01-04").figures == snapshot_of(frame[frame.date <= "2025-01-04"]).figures


def test_the_whole_leads_and_what_is_unusual_behind_or_too_new_is_named():
    frame = winters(regions=["North", "South", "East", "West"], years=4)
    last = frame.date == frame.date.max()
    frame.loc[last & (frame.region == "North"), "admissions"] *= 4
    frame = frame[~(last & (frame.region == "West"))]
    frame = pd.concat([frame, frame[last[frame.index]].tail(1).assign(region="New town", admissions=7)])
    whole = frame.groupby("date", as_index=False).admissions.sum().assign(region="Land")
    snapshot = snapshot_of(pd.concat([frame, whole]))
    rows, text = rows_of(snapshot), said(snapshot)
    assert f"Land as a whole reported {whole.admissions.iloc[-1]:,}" in text
    assert "unusually high in 1 of 3 regions with enough history: North." in text
    assert "The last report is the highest in these data in 1 region." in text
    assert "with no recent report: West" in text and "cannot be forecast: New town" in text
    assert (rows["New town"].observed, rows["New town"].cells["next"].text) == (7, "No forecast")
    assert "next week" in rows["South"].cells["next"].note
    assert rows["West"].stale and "next week" not in rows["West"].cells["next"].note
    assert legends_of(snapshot)["trend"].by_region["West"] == "behind"
    by_size = [each.region for each in in_order(snapshot, snapshot.figures, "observed", descending=True)]
    assert by_size == ["Land", "North", "East", "South", "New town", "West"]


def test_old_data_say_so_first_and_never_speak_of_next_week():
    snapshot = snapshot_of(winters(regions=["Town"], years=1), clock=date(2026, 3, 1))
    (row,) = rows_of(snapshot).values()
    assert summary_of(snapshot)[0].startswith("The data are stale: they end on 29 Nov 2025")
    assert "next" not in said(snapshot) + row.cells["next"].note


def test_days_are_summed_by_week_and_those_that_are_filled_in_are_counted():
    frame = winters("day", ["Town"], years=1)
    (whole,) = rows_of(snapshot_of(frame)).values()
    (holed,) = rows_of(snapshot_of(frame.drop(frame.index[[-3, -4]]))).values()
    assert (whole.observed, whole.days_missing) == (frame.admissions[-7:].sum(), 0)
    assert holed.observed == pytest.approx(whole.observed, rel=0.03)
    assert "2 days filled in" in holed.cells["observed"].note


def test_a_wave_that_ended_months_ago_is_not_the_present_one_and_noise_has_no_peak():
    summer = winters(regions=["Town"], end="2025-08-31", years=1)
    assert snapshot_of(summer).figures[0].peak not in ("passed", "now")
    assert snapshot_of(summer.assign(admissions=[3, 5, 4, 2] * 13 + [4])).figures[0].peak == "unclear"


def test_a_region_whose_zeros_are_taken_for_late_reports_is_named_in_a_caution():
    frame = winters("day", ["North", "South"], years=1)
    last_days = frame.date.isin(frame.date.drop_duplicates().sort_values()[-4:])
    frame.loc[last_days & (frame.region == "South"), "admissions"] = 0
    (caution,) = (each for each in header_of(snapshot_of(frame)).warnings if each.code == "reports_overdue")
    assert caution.message.startswith("South: admissions has been 0 since")


def test_a_share_names_its_unit_once_and_has_no_caution_about_rt():
    frame = winters(regions=["Town"])
    shares = (30 * frame.admissions / frame.admissions.max()).round(1)
    header = header_of(snapshot_of(frame[["date", "region"]].assign(positivity=shares)))
    assert header.unit == "Percent"
    assert unit_of("positive", "percent", "week") == "Positive, in %"
    assert not [warning for warning in header.warnings if "Rt" in warning.message]
