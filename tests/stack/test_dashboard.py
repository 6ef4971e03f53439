import json
import os
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from tests.support.deployments import Embedded
from tests.support.documents import SEIR, with_rate
from tests.support.inprocess import ENDLESS, counts_csv
from tests.support.source import Source

pytestmark = pytest.mark.slow
sync_api = pytest.importorskip("playwright.sync_api", reason="Playwright is absent: make test-all installs it")
expect = sync_api.expect

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
HOSTILE = "<script>window.hacked=1</script><img src=x onerror='window.hacked=1'>"

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    program = os.environ.get("EPIFIT_TEST_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("Chromium is not on PATH, and EPIFIT_TEST_CHROMIUM is not set")
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture(scope="module")
def site(browser, tmp_path_factory):
    with Source() as source, Embedded(tmp_path_factory.mktemp("site"), dpc_source=source.url, workers=1) as running:
        yield running


@pytest.fixture
def page(browser, site):
    """Any script error, blocked resource, or request to another host fails the test."""
    context, faults = browser.new_context(base_url=site.url), []
    context.route(
        lambda url: not url.startswith(site.url), lambda route: (faults.append(route.request.url), route.abort())
    )
    page = context.new_page()
    page.on("pageerror", lambda error: faults.append(error))
    page.on(
        "console", lambda line: line.type == "error" and "Failed to load" not in line.text and faults.append(line.text)
    )
    yield page
    context.close()
    assert faults == []


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def test_a_first_visit_leads_from_no_data_to_every_regions_forecast(page):
    page.goto("/")
    press(page, "Try the synthetic demo")
    expect(page.get_by_text("Synthetic data", exact=True)).to_be_visible()
    page.get_by_role("link", name="Overview").click()
    press(page, "Pull the Italian data")
    press(page, "Forecast every region")
    expect(page.locator("article canvas")).to_have_count(22)
    expect(page.locator("article").first).to_contain_text(re.compile(r"Italia.*a week.*Rt \d.*days old"))
    page.get_by_role("link", name="Lazio").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Lazio · auto")


def test_the_form_shows_errors_by_their_fields_and_the_result_has_a_link(page):
    page.goto("/#/new?dataset=demo")
    page.get_by_label("Model", exact=True).select_option("seird_piecewise")
    page.get_by_label("End", exact=True).fill("2030-01-01")
    press(page, "Calibrate")
    expect(page.get_by_label("End", exact=True)).to_be_focused()
    expect(page.get_by_label("End", exact=True)).to_have_accessible_description(re.compile("outside the data"))
    page.get_by_label("End", exact=True).fill("2024-09-01")
    page.get_by_label("Interval days").fill("14, 28")
    page.keyboard.press("Enter")
    expect(page.get_by_role("region", name="Candidates").get_by_role("row")).to_have_count(3)
    press(page, "Log")
    press(page, "Week")
    page.reload()
    expect(page.get_by_role("button", name="Log")).to_have_attribute("aria-pressed", "true")
    page.get_by_role("img", name="Active by week").focus()
    page.keyboard.press("ArrowRight")
    expect(page.locator(".key").first).to_contain_text(re.compile(r"Reported later \d.*90% [\d,]+ to [\d,]+2024-09-08"))
    press(page, "Run the scenario")
    expect(page.get_by_role("row", name="Cases by the horizon")).to_contain_text(re.compile(r"-\d"))
    with page.expect_download() as download:
        press(page, "Weekly forecast, CSV")
    assert download.value.path().read_text().startswith("date,series,horizon,quantile,value")


def test_an_uploaded_name_stays_text_in_pages_and_in_curl(page, tmp_path):
    page.goto("/#/new")
    upload = page.get_by_label("Drop your own file")
    upload.set_input_files({"name": "my flu.csv", "mimeType": "text/csv", "buffer": b"date,new_cases\n01/02/2024,1\n"})
    expect(page.get_by_label("Order of dates")).to_have_attribute("aria-invalid", "true")
    upload.set_input_files(
        {"name": "my flu.csv", "mimeType": "text/csv", "buffer": counts_csv(region=HOSTILE).encode()}
    )
    press(page, "Store it")
    expect(page.get_by_label("Region", exact=True)).to_have_value(HOSTILE)
    command = page.locator("pre").text_content()
    assert (
        '"status":"succeeded"'
        in subprocess.run(["sh", "-c", command], capture_output=True, text=True, cwd=tmp_path).stdout
    )
    press(page, "Calibrate")
    expect(page.get_by_role("heading", level=1)).to_have_text(f"{HOSTILE} · auto")
    for view in ("/#/?dataset=my-flu", "/#/jobs", "/#/datasets/my-flu"):
        page.goto(view)
        expect(page.get_by_role("link", name=HOSTILE).first).to_be_visible()
    assert page.evaluate("window.hacked") is None


def test_progress_cancellation_and_failure_are_shown(page, site):
    page.goto(f"/#{site.submit(ENDLESS)}")
    expect(page.get_by_role("status")).to_contain_text("fitting")
    press(page, "Cancel")
    expect(page.get_by_role("alert")).to_contain_text("cancelled")
    page.goto("/#/calibrations/absent")
    expect(page.get_by_role("alert")).to_contain_text("There is no calibration")
    page.goto("/#/new")
    press(page, "gseir")  # the example's dates are not in this source
    expect(page.get_by_role("alert").filter(has_text="outside the data")).to_be_visible()


def test_backtests_and_schedules_can_be_made_and_read_on_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto("/#/backtests")
    page.get_by_label("Dataset").select_option("demo")
    expect(page.get_by_label("Region")).to_have_value("Synthetic region")
    press(page, "Run the backtest")
    expect(page.get_by_role("region", name="Coverage").get_by_role("row")).to_have_count(6)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.goto("/#/schedules")
    press(page, "Create the schedule")
    press(page, "Pause")
    expect(page.get_by_role("cell", name="Paused")).to_be_visible()
    for view in ("", "new", "jobs", "schedules", "datasets", "datasets/demo"):
        page.goto("about:blank")
        page.goto(f"/#/{view}")
        expect(page.get_by_role("heading", level=1)).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, view


def file_of(period, header="value", regions=(), gap=(), scale=1):
    days = pd.date_range(end="2025-11-30", periods={"D": 200, "W-SAT": 170, "ME": 60}[period], freq=period)
    wave = (
        np.random.default_rng(0).poisson(300 * np.exp(1.5 * np.cos(2 * np.pi * (days.day_of_year - 20) / 365))) * scale
    )
    lines = [
        f"{day:%Y-%m-%d},{region + ',' if region else ''}{value * (1 + k % 5):g}"
        for k, region in enumerate(regions or [""])
        for row, (day, value) in enumerate(zip(days, wave, strict=True))
        if k or row not in gap
    ]
    return "\n".join([f"date,{'region,' if regions else ''}{header}", *lines]).encode()


def drop(page, name, content):
    page.goto("/#/datasets")
    page.get_by_label("Drop your own file").set_input_files({"name": name, "mimeType": "text/csv", "buffer": content})


@pytest.fixture
def check(page, tools, request):
    """Run axe on the page. With EPIFIT_TEST_PICTURES, also keep a screenshot there."""

    def run(name):
        expect(page.get_by_text("Loading…")).to_have_count(0)
        page.evaluate((tools / "node_modules/axe-core/axe.min.js").read_text())
        found = page.evaluate("axe.run()")["violations"]
        if folder := os.environ.get("EPIFIT_TEST_PICTURES"):
            page.screenshot(path=f"{folder}/{name}.png", full_page=True)
        assert [(each["id"], each["nodes"][0]["html"]) for each in found] == [], name

    return run


@pytest.mark.parametrize(
    ("period", "kind", "title", "more"),
    [
        ("W-SAT", "count", "Admissions a week", {"gap": range(140, 150)}),
        ("W-SAT", "rate", "Admissions a week", {"scale": 0.013}),
        ("D", "count", "Admissions a day", {}),
        ("ME", "count", "Admissions a month", {}),
    ],
)
def test_a_file_becomes_a_forecast_and_a_what_if_with_no_typing(page, check, period, kind, title, more):
    name = f"{period}-{kind}"
    drop(page, f"{name}.csv", file_of(period, **more))
    page.get_by_label("Meaning of value").select_option("admissions")
    expect(page.get_by_role("img", name=title)).to_be_visible()
    page.get_by_label("Kind of value").select_option(kind)
    expect(page.get_by_label("Kind of value")).to_have_value(kind)
    check(f"{name}-preview")
    press(page, "Store and forecast")
    expect(page.get_by_role("heading", name=title)).to_be_visible()
    page.get_by_label("Earlier seasons").check()
    press(page, "Run the scenario")
    expect(page.get_by_role("row", name="Admissions by the horizon")).to_contain_text(re.compile(r"-[\d,.]+ \(-"))
    check(f"{name}-result")
    with page.expect_download() as download:
        press(page, "Chart, SVG")
    assert "Admissions" in download.value.path().read_text()
    drop(page, f"{name}.csv", file_of(period, **more))
    expect(page.get_by_label("Meaning of value")).to_have_value("admissions")


def test_the_overview_a_schedule_and_its_record_on_a_phone(page, site, check):
    content = file_of("W-SAT", "admissions", [f"County {k}" for k in range(30)])
    earlier = b"\n".join(line for line in content.split(b"\n") if not line.startswith(b"2025-11"))
    page.set_viewport_size({"width": 390, "height": 800})
    site.client.put("/datasets/counties", content=earlier).raise_for_status()
    page.goto("/#/schedules")
    page.get_by_label("Dataset").select_option("counties")
    page.get_by_label("Repeat").select_option("3")
    press(page, "Create the schedule")
    row = page.get_by_role("row").filter(has_text="Every Wednesday at 19:30")
    row.get_by_role("button", name="Run now").click()
    expect(row).to_contain_text("30 of 30 fitted")
    assert row.get_by_role("button", name="Delete").bounding_box()["x"] < 330
    check("schedules")
    site.client.put("/datasets/counties", content=content).raise_for_status()
    page.goto("/#/?dataset=counties&start=1")
    expect(page.locator("article").first).to_contain_text("Data to 2025-11-29")
    expect(page.locator("article canvas")).to_have_count(6)
    assert page.evaluate("document.documentElement.scrollHeight") < 2500
    check("overview")
    page.get_by_label("Order").select_option("growth")
    page.get_by_label("Find a region").fill("county 17")
    expect(page.get_by_label("Find a region")).to_be_focused()
    page.get_by_role("link", name="County 17").click()
    page.get_by_label("Past forecasts").fill("0")
    expect(page.locator(".key").first).to_contain_text("Forecast of 2025-10-25")
    check("past")
    page.goto("/#/record?dataset=counties")
    expect(page.get_by_role("region", name="Coverage").get_by_role("row")).to_have_count(6)
    check("record")
    page.goto("/#/jobs")
    expect(page.get_by_role("heading", name="Jobs")).to_be_visible()
    check("jobs")


def test_a_model_is_edited_with_its_errors_in_place_and_fitted(page, site, check):
    site.client.put("/datasets/town?population=9000000", content=counts_csv()).raise_for_status()
    page.goto("/#/models")
    page.get_by_label("Document").fill(json.dumps(with_rate("beta * J")))
    expect(page.get_by_label("Document")).to_have_accessible_description(re.compile("flows.0.rate: At character 8"))
    page.get_by_label("Document").fill(json.dumps(SEIR))
    expect(page.get_by_text("E → I: 1 / 2 * E")).to_be_visible()
    check("models")
    press(page, "Save and fit")
    page.get_by_label("Dataset", exact=True).select_option("town")
    expect(page.get_by_label("Region", exact=True)).to_have_value("all")
    page.get_by_label("Posterior draws").fill("200")
    check("new")
    press(page, "Calibrate")
    expect(page.get_by_role("row", name="beta")).to_contain_text("uniform, 0 to 3")
    check("posterior")


def test_the_reference_loads_from_the_service_alone(page):
    page.goto("/docs")
    expect(page.get_by_text("/forecasts/latest")).to_be_visible()


def test_a_key_is_asked_for_where_one_is_needed(page, site):
    key = site.run("epifit", "keys", "create").stdout.strip()
    page.goto("/#/datasets")
    page.get_by_label("API key").fill(key)
    press(page, "Use this key")
    expect(page.get_by_role("link", name="demo")).to_be_visible()
