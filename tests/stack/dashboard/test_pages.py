import json
import re
import subprocess

import pytest

from tests.support.browser import HOSTILE, PHONE, choose, drop, press, saved
from tests.support.documents import SEIR, by_age, with_rate
from tests.support.inprocess import ENDLESS, counts_csv
from tests.support.seasons import as_csv, winters

pytestmark = pytest.mark.slow
expect = pytest.importorskip("playwright.sync_api", reason="Playwright is absent: make test-all installs it").expect
expect.set_options(timeout=30_000)


def test_a_first_visit_leads_from_no_data_to_every_regions_forecast(page):
    page.goto("/")
    press(page, "Try the synthetic demo")
    expect(page.get_by_text("Synthetic data", exact=True)).to_be_visible()
    page.goto("/#/?dataset=dpc")
    press(page, "Pull the Italian data")
    expect(page.get_by_role("region", name="Summary")).to_contain_text(re.compile("data are stale.*Italia as a whole"))
    expect(page.get_by_role("region", name="Regions").get_by_role("link")).to_have_count(22)
    expect(page.get_by_role("region", name="Regions")).not_to_contain_text("next week")
    page.locator(".map .place").filter(has_text="Lazio").last.click()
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
    expect(page.get_by_role("row", name="Cases ahead")).to_contain_text(re.compile(r"-\d"))
    assert saved(page, "Weekly forecast, CSV").read_text().startswith("date,series,horizon,quantile,value")


def test_an_uploaded_name_stays_text_in_pages_and_in_curl(page, tmp_path):
    page.goto("/#/new")
    choose(page, "Drop your own file", "my flu.csv", "date,new_cases\n01/02/2024,1\n")
    expect(page.get_by_label("Order of dates")).to_have_attribute("aria-invalid", "true")
    choose(page, "Drop your own file", "my flu.csv", counts_csv(region=HOSTILE))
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


def test_backtests_and_schedules_can_be_made_and_read_on_a_phone(page, check):
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto("/#/backtests")
    page.get_by_label("Dataset").select_option("demo")
    expect(page.get_by_label("Region")).to_have_value("Synthetic region")
    press(page, "Run the backtest")
    expect(page.get_by_role("region", name="Coverage").get_by_role("row")).to_have_count(6)
    expect(page.get_by_role("img", name="Error over time")).to_be_visible()
    check("backtest")
    page.goto("/#/schedules")
    press(page, "Create the schedule")
    press(page, "Pause")
    expect(page.get_by_role("cell", name="Paused")).to_be_visible()
    for view in ("", "new", "jobs", "schedules", "alerts", "datasets", "datasets/demo"):
        page.goto("about:blank")
        page.goto(f"/#/{view}")
        expect(page.get_by_role("heading", level=1)).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, view


def test_the_menus_of_a_preview_correct_a_file_and_are_remembered(page, check):
    frame = winters(regions=["all"], years=3).drop(index=range(140, 150), columns="region")
    content = as_csv(frame.assign(value=0.013 * frame.pop("admissions")))
    drop(page, "rates.csv", content)
    page.get_by_label("Meaning of value").select_option("admissions")
    expect(page.get_by_role("img", name="Admissions a week")).to_be_visible()
    page.get_by_label("Kind of value").select_option("rate")
    page.get_by_label("Population of the file's region").evaluate("field => field.closest('details').open = true")
    page.get_by_label("Population of the file's region").fill("0")
    page.keyboard.press("Tab")
    check("preview")
    press(page, "Store and forecast")
    expect(page.get_by_role("region", name="Summary")).to_contain_text("The forecast for the week to 6 Dec 2025")
    drop(page, "rates.csv", content)
    expect(page.get_by_label("Kind of value")).to_have_value("rate")


def test_a_schedule_its_alerts_and_its_record_on_a_phone(page, site, check):
    frame = winters(regions=[f"County {number}" for number in range(12)], years=3)
    page.set_viewport_size(PHONE)
    site.client.put("/datasets/counties", content=as_csv(frame[frame.date < "2025-11"])).raise_for_status()
    page.goto("/#/schedules")
    page.get_by_label("Dataset").select_option("counties")
    page.get_by_label("Repeat").select_option("3")
    page.get_by_label("Limit", exact=True).fill("1500")
    press(page, "Create the schedule")
    row = page.get_by_role("row").filter(has_text="Every Wednesday at 19:30")
    row.get_by_role("button", name="Run now").click()
    expect(row).to_contain_text("12 of 12 fitted")
    assert row.get_by_role("button", name="Delete").bounding_box()["x"] < 330
    row.get_by_role("button", name="Set alerts").click()
    page.get_by_label("A run fails").first.check()
    check("schedules")
    press(page, "Save the alerts")
    row.get_by_role("link", name="50% likely to pass 1,500; A failure").click()
    expect(page.get_by_role("row").filter(has_text="counties: County 4")).to_contain_text("Forecast above a limit")
    check("alerts")
    page.goto("/#/jobs")
    expect(page.get_by_role("heading", name="Jobs")).to_be_visible()
    check("jobs")

    site.client.put("/datasets/counties", content=as_csv(frame)).raise_for_status()
    page.goto("/#/regions/counties?region=County 7")
    page.get_by_label("Past forecasts").fill("0")
    expect(page.locator(".key").first).to_contain_text("Forecast of 2025-10-25")
    check("past")
    page.goto("/#/record?dataset=counties")
    expect(page.get_by_role("region", name="Coverage").get_by_role("row")).to_have_count(6)
    expect(page.get_by_role("img", name="Error over time")).to_be_visible()
    check("record")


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


def test_a_scenario_in_the_past_names_its_days_and_each_group(page, site, check):
    model = by_age(2) | {"parameters": by_age(2)["parameters"] | {"beta": {"min": 0.01, "max": 2}}}
    site.client.put("/datasets/ages?population=1000000", content=counts_csv()).raise_for_status()
    job = site.finish({"dataset": "ages", "model": model, "likelihood": "negative_binomial", "draws": 100})
    page.goto(f"/#/calibrations/{job['id']}")
    page.get_by_label("From", exact=True).fill("2024-01-20")
    press(page, "Run the scenario")
    expect(page.get_by_text(re.compile("of those after 20 Jan 2024, up to 9 Apr 2024"))).to_be_visible()
    expect(page.get_by_role("region", name="Averted in each group").get_by_role("row")).to_have_count(4)
    check("scenario-by-group")


def test_a_run_shows_as_running_while_its_fits_do_and_is_cancelled_as_a_whole(page, site):
    template = {name: value for name, value in ENDLESS.items() if name != "dataset"}
    definition = {"cron": "0 3 29 2 *", "name": "Endless", "dataset": "demo", "calibrations": [template]}
    schedule = site.client.post("/schedules", json=definition).headers["Location"]
    site.reach(site.submit(None, f"{schedule}/run"))
    page.goto("/#/jobs")
    row = page.get_by_role("row").filter(has_text="Scheduled run").first
    expect(row).to_contain_text(re.compile("running.*0 of 1 fitted", re.IGNORECASE))
    page.goto("/#/schedules")
    press(page, "Cancel the run")
    expect(page.get_by_role("row").filter(has_text="Endless")).to_contain_text(re.compile("cancelled", re.IGNORECASE))
    site.client.delete(schedule).raise_for_status()


def test_every_region_is_forecast_in_one_job_and_each_leads_to_its_calibration(page, site, check):
    frame = winters("month", regions=["North", HOSTILE, "New"])
    site.client.put("/datasets/months", content=as_csv(frame.iloc[:-59])).raise_for_status()
    page.goto("/#/new?dataset=months")
    press(page, "Forecast every region")
    forecasts = page.get_by_role("region", name="Forecasts")
    expect(forecasts.get_by_role("row")).to_have_count(3)
    expect(forecasts).to_contain_text("28 Feb 2026")
    expect(page.get_by_text("New has no forecast")).to_be_visible()
    check("forecasts")
    page.get_by_label("Search the regions").fill("nor")
    expect(forecasts.get_by_role("row")).to_have_count(2)
    press(page, "North")
    expect(page.get_by_role("heading", level=1)).to_have_text("North · auto")
    (job,) = site.client.get("/calibrations", params={"dataset": "months"}).json()["items"]
    assert job["request"]["horizon_days"] >= 90
    page.goto("/#/jobs")
    page.get_by_role("link", name="Forecast · auto").first.click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Forecast of months by auto")


def test_a_key_is_asked_for_where_one_is_needed(page, site):
    key = site.run("epifit", "keys", "create").stdout.strip()
    page.goto("/#/datasets")
    page.get_by_label("API key").fill(key)
    press(page, "Use this key")
    expect(page.get_by_role("link", name="demo", exact=True)).to_be_visible()
