import re
from datetime import UTC, datetime, timedelta

import pandas as pd
import pytest

from tests.support.browser import DESKTOP, HOSTILE, PHONE, choose, drop, press, saved
from tests.support.seasons import as_csv, squares, winters

pytestmark = pytest.mark.slow
expect = pytest.importorskip("playwright.sync_api", reason="Playwright is absent: make test-all installs it").expect
expect.set_options(timeout=30_000)

YESTERDAY = datetime.now(UTC).date() - timedelta(days=1)


def summary(page):
    return page.get_by_role("region", name="Summary")


def row(page, name):
    return page.get_by_role("region", name="Regions").get_by_role("row").filter(has_text=name)


def tile(page, name):
    return page.locator(".tiles > div").filter(has=page.locator("dt", has_text=name)).locator("dd")


def up_to_yesterday(frame):
    """Move the same reports to fresh dates, so that no verdict depends on the season in which the test is run."""
    dates = pd.DatetimeIndex(frame["date"].unique(), freq="infer")
    fresh = pd.date_range(end=YESTERDAY, periods=len(dates), freq=dates.freq)
    return frame.assign(date=frame["date"].map(dict(zip(dates, fresh, strict=True))))


def at_both_widths(page, check, name):
    for device, size in (("phone", PHONE), ("desktop", DESKTOP)):
        page.set_viewport_size(size)
        page.wait_for_function("() => document.documentElement.scrollWidth <= innerWidth")  # charts follow the window
        check(f"{name}-{device}")


@pytest.mark.parametrize(("step", "period", "years"), [("week", "week", 5), ("month", "month", 6), ("day", "week", 1)])
def test_a_file_leads_to_this_week_a_what_if_and_the_report(page, check, step, period, years):
    drop(page, f"by-{step}.csv", as_csv(up_to_yesterday(winters(step, years=years))))
    expect(page.get_by_role("button", name="Store and forecast")).to_be_visible()
    expect(page.get_by_label("Disease")).to_have_value("")
    page.get_by_label("Disease").select_option("influenza")
    press(page, "Store and forecast")
    expect(row(page, "South")).to_contain_text("Not unusual")
    expect(page.get_by_role("progressbar")).to_have_count(0)
    expect(page.locator("article canvas")).to_have_count(3)
    at_both_widths(page, check, f"{step}-this-week")
    sentences = summary(page).locator("p").all_text_contents()
    _, observed, _, _, trend, ahead, peak = row(page, "South").locator("td > :first-child").all_text_contents()
    assert f"next {period}" in row(page, "South").text_content() or step == "week"  # which may have ended by now
    assert saved(page, "Report, PDF").read_bytes().startswith(b"%PDF")
    assert len(pd.read_csv(saved(page, "Table, CSV"))) == 3

    row(page, "South").get_by_role("link").click()
    expect(tile(page, "Admissions,")).to_have_text(observed)
    expect(tile(page, "Trend")).to_contain_text(trend)
    expect(tile(page, "Likely peak")).to_contain_text(peak)
    expect(page.locator(".tiles")).to_contain_text(f"90%: {ahead}")
    expect(page.get_by_role("img", name=f"Chance that each {period} is the highest")).to_be_visible()
    expect(page.get_by_text("assumes influenza's generation interval")).to_be_visible()
    page.get_by_label("Chance of more than …").fill("1")
    press(page, "Give the chance")
    expect(page.get_by_text(f"Over 99% that some {period}")).to_be_visible()
    page.get_by_label("Multiply transmission by").fill("0.3")
    press(page, "Run the scenario")
    expect(page.get_by_text(re.compile(r"Admissions averted: (9\d|100)%"))).to_be_visible()
    expect(page.get_by_role("row", name=f"Top of the line, a {step}")).to_be_visible()
    at_both_widths(page, check, f"{step}-region")
    assert all(text in saved(page, "Chart, SVG").read_text() for text in ("South", f"Admissions per {step}", "Data: "))

    page.goto(f"/datasets/by-{step}/report.html")
    assert all(sentence in page.locator("main").text_content() for sentence in sentences)
    expect(page.get_by_role("row").filter(has_text="South")).to_contain_text(ahead)
    assert page.evaluate("[...document.images].map((image) => image.naturalWidth > 0)") == [True] * 4
    at_both_widths(page, check, f"{step}-report")


def test_outlines_give_a_map_and_the_table_sorts_whatever_one_region_does(page, site, check):
    names = ["Alder", "Birch", HOSTILE, "Yew"]
    frame = winters(regions=names, end=YESTERDAY)
    is_late = (frame.region == "Alder") & (frame.date > frame.date.max() - pd.Timedelta(weeks=5))
    newcomer = frame.tail(1).assign(region="New town", admissions=7)
    site.client.put("/datasets/woods", content=as_csv(pd.concat([frame[~is_late], newcomer]))).raise_for_status()
    page.goto("/#/datasets/woods")
    choose(page, "GeoJSON of the regions", "woods.geojson", squares(names, across=2))
    press(page, "Add the outlines")
    expect(page.get_by_text("4 region(s) have an outline")).to_contain_text("New town")
    check("dataset")

    page.goto("/#/?dataset=woods")
    expect(page.get_by_role("img", name="Map. Level")).to_be_visible()
    expect(page.get_by_role("list", name="Legend")).to_contain_text("No recent report")
    expect(row(page, "New town")).to_contain_text("No forecast")
    expect(row(page, "Alder")).to_contain_text("Stale")
    expect(row(page, "Alder")).not_to_contain_text("next week")
    links = page.get_by_role("region", name="Regions").get_by_role("link")
    expect(links).to_have_text(["Yew", HOSTILE, "Birch", "Alder"])
    page.get_by_role("columnheader", name="Region").get_by_role("button").click()
    expect(links).to_have_text([HOSTILE, "Alder", "Birch", "Yew"])
    page.get_by_role("group", name="Map of").get_by_role("button", name="Trend").click()
    at_both_widths(page, check, "map")
    page.get_by_label("Find a region").fill("bir")
    expect(links).to_have_text(["Birch"])
    expect(page.get_by_label("Find a region")).to_be_focused()
    page.goto("/datasets/woods/report.html")
    expect(page.get_by_role("row").filter(has_text=HOSTILE)).to_be_visible()
    assert page.evaluate("window.hacked") is None


def test_a_file_is_added_as_this_weeks_revision(page, site, check):
    frame = winters(regions=["all"], years=2)
    site.client.put("/datasets/town?as_of=2025-11-24", content=as_csv(frame[:-1])).raise_for_status()
    page.goto("/#/?dataset=town")
    page.get_by_role("link", name="Add this week's file").click()
    choose(page, "Drop your own file", "export (7).csv", as_csv(frame[-2:].assign(admissions=[900, 950])))
    page.get_by_label("The file was published on").fill("2025-12-01")
    check("revision")
    press(page, "Store and forecast")
    expect(summary(page)).to_contain_text("The last report is 950")
    as_it_stood = site.client.get("/datasets/town/bulletin?as_of=2025-11-25").json()["rows"][0]
    assert (as_it_stood["date"], as_it_stood["observed"]) == ("2025-11-22", frame.admissions.iloc[-2])


@pytest.mark.parametrize("button", ["View by age", "Add them up"])
def test_a_file_by_age_is_viewed_by_age_or_summed_in_one_step(page, check, button):
    frame = winters(regions=["0-17", "18-64", "65+"], years=1).rename(columns={"region": "age"})
    last = frame[frame.date == frame.date.max()].admissions
    drop(page, f"{button}.csv", as_csv(frame))
    press(page, button)
    press(page, "Store and forecast")
    expect(summary(page)).to_contain_text(f"The last report is {last.sum():,}")
    if button == "View by age":
        page.get_by_label("Series").select_option(index=3)
        expect(summary(page)).to_contain_text(f"The last report is {last.iloc[-1]:,}")
        check("by-age")


def test_the_requests_are_as_few_with_many_regions(page, site):
    names = [f"County {number}" for number in range(160)]
    site.client.put("/datasets/many", content=as_csv(winters(regions=names, years=1))).raise_for_status()
    site.client.put("/datasets/many/outlines", content=squares(names, across=15)).raise_for_status()
    asked = []
    page.on("request", lambda request: request.resource_type == "fetch" and asked.append(request.url))
    page.goto("/#/?dataset=many")
    expect(page.locator(".map .place")).to_have_count(160)
    expect(page.get_by_text("60 of 160 regions")).to_be_visible()
    assert len(asked) <= 4


def test_a_season_is_left_out_on_the_datasets_page_and_each_level_says_so(page, check):
    drop(page, "odd.csv", as_csv(winters(end="2025-11-30", years=6)))
    press(page, "Store and forecast")
    expect(row(page, "South")).to_contain_text("Low")
    expect(summary(page)).to_contain_text("baseline, low, medium, high and very high")
    page.goto("/#/datasets/odd")
    page.get_by_label("Seasons to leave out").fill("2021-01-15, 2022-01-15")
    press(page, "Save the seasons")
    expect(page.get_by_text("Saved.")).to_be_visible()
    page.goto("/#/?dataset=odd")
    expect(row(page, "South")).to_contain_text("odd seasons left out")
    at_both_widths(page, check, "odd-seasons")
    row(page, "South").get_by_role("link").click()
    expect(tile(page, "Level")).to_contain_text(re.compile(r"Low.*baseline, low, medium.*2020/21 and 2021/22"))
    at_both_widths(page, check, "odd-seasons-region")
